"""The compiled loops behind `equations.py`, whose `Block` describes the arrays.

Throughout, n counts sources, t transits, e a source's equations, p the terms of the stray light, and i and j the five
astrometric parameters. Unsigned loop counts spare numba its check for negative indices, which would stop it from
using vector instructions.
"""

import numpy as np

from gaia_asf._numerics.jit import kernel, part

EQUATIONS = 15  # of one source: the distinct elements of a symmetric 5×5 matrix
VECTOR_WIDTH = 16  # a loop over a multiple of this many elements runs wholly in vector instructions
_TRANSIT_SCATTER = 0.3  # of one transit's weight from source to source: about a tenth are lost
# The relative error of a source's overall noise level, with and without its number of good observations.
_LEVEL_KNOWN = 0.1
_LEVEL_FREE = 10.0
_MIN_TRANSITS = 8
_SOURCES_IN_TILE = 64  # few enough for the processor's cache


@kernel
def weighted_products(matrices: np.ndarray, source_weights: np.ndarray) -> np.ndarray:
    """Σ weight AᵀA over sources, for matrices A, (n, 15, width). The width must be a multiple of four.

    BLAS is not used, because its threads would compete with the workers'.
    """
    width = matrices.shape[2]
    out = np.zeros((width, width))
    tile = np.empty((width, 15 * _SOURCES_IN_TILE + 8))  # √weight Aᵀ of some sources, side by side
    for first in range(0, len(matrices), _SOURCES_IN_TILE):
        count = min(_SOURCES_IN_TILE, len(matrices) - first)
        for n in range(count):
            root = np.sqrt(source_weights[first + n])
            for p in range(width):
                for e in range(EQUATIONS):
                    tile[p, 15 * n + e] = root * matrices[first + n, e, p]
        for i in range(0, width, 2):
            for j in range(0, i + 1, 4):  # two rows by four columns of sums stay in registers
                s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = 0.0
                for k in range(np.uint64(15 * count)):
                    r0, r1 = tile[i, k], tile[i + 1, k]
                    c0, c1, c2, c3 = tile[j, k], tile[j + 1, k], tile[j + 2, k], tile[j + 3, k]
                    s00, s01, s02, s03 = s00 + r0 * c0, s01 + r0 * c1, s02 + r0 * c2, s03 + r0 * c3
                    s10, s11, s12, s13 = s10 + r1 * c0, s11 + r1 * c1, s12 + r1 * c2, s13 + r1 * c3
                for at, total in enumerate((s00, s01, s02, s03, s10, s11, s12, s13)):
                    out[i + at // 4, j + at % 4] += total
    for i in range(width):
        for j in range(i):
            out[j, i] = out[i, j]
    return out


@part
def _most_transits(starts: np.ndarray) -> int:
    """The largest number of transits that any source has."""
    most_transits = 0
    for n in range(len(starts) - 1):
        most_transits = max(most_transits, starts[n + 1] - starts[n])
    return most_transits


@kernel
def stray_light_jacobian(
    starts: np.ndarray,
    jacobian: np.ndarray,
    current: np.ndarray,
    weight: np.ndarray,
    cells: np.ndarray,
    by_background: np.ndarray,
    terms: np.ndarray,
    background_terms: int,
    out: np.ndarray,
) -> None:
    """Fill `out`, (n, 15, width), with the derivative of each equation by each coefficient of the stray light.

    By the chain rule it is Σ J w d(ln w)/d(coefficient) over transits. For each transit, `current` is its weight in
    the fitted table, `weight` its whole weight, `cells` its row of `terms`, and `by_background` is d(ln w)/d(ln B),
    which multiplies the first `background_terms`. A source's mean weight is held fixed, so the mean over its transits
    is subtracted from each derivative.
    """
    width = terms.shape[1]
    most_transits = _most_transits(starts)
    slopes = np.empty((most_transits + 3, width), np.float32)  # d(ln w)/d(coefficient)
    mean = np.empty(width, np.float32)
    scaled = np.empty((15, most_transits + 3), np.float32)  # J w
    for n in range(len(out)):
        first = starts[n]
        count = starts[n + 1] - first
        total = 1e-9
        for p in range(width):
            mean[p] = 0
        for t in range(count):
            cell = cells[first + t]
            factor = np.float32(by_background[first + t])
            w = np.float32(weight[first + t])
            for p in range(width):
                slopes[t, p] = terms[cell, p] * (factor if p < background_terms else np.float32(1))
                mean[p] += w * slopes[t, p]
            total += weight[first + t]
            for e in range(EQUATIONS):
                scaled[e, t] = jacobian[e, first + t] * current[first + t]
        for t in range(count):
            for p in range(width):
                slopes[t, p] -= mean[p] * np.float32(1 / total)
        for t in range(count, count + 3):  # zeros, because the sum below takes four transits at a time
            for p in range(width):
                slopes[t, p] = 0
            for e in range(EQUATIONS):
                scaled[e, t] = 0
        for e in range(EQUATIONS):
            for p in range(width):
                out[n, e, p] = 0
            for t in range(0, count, 4):
                a, b, c, d = scaled[e, t], scaled[e, t + 1], scaled[e, t + 2], scaled[e, t + 3]
                for p in range(width):
                    out[n, e, p] += (
                        a * slopes[t, p] + b * slopes[t + 1, p] + c * slopes[t + 2, p] + d * slopes[t + 3, p]
                    )


@part
def _cholesky(a: np.ndarray) -> bool:
    """Overwrite the lower triangle of a = L Lᵀ with L, but with reciprocals on the diagonal. False if a is singular."""
    for i in range(len(a)):
        for j in range(i + 1):
            total = a[i, j]
            for k in range(j):
                total -= a[i, k] * a[j, k]
            if i > j:
                a[i, j] = total * a[j, j]
            elif total > 1e-9 * a[i, i]:
                a[i, i] = 1 / np.sqrt(total)
            else:
                return False
    return True


@part
def _solve_lower(factor: np.ndarray, x: np.ndarray, count: int) -> None:
    """Overwrite the first `count` columns of x with L⁻¹ x, where `factor` is from `_cholesky`."""
    for i in range(len(factor)):
        row = x[i]
        for k in range(i):
            step, earlier = factor[i, k], x[k]
            for t in range(count):
                row[t] -= step * earlier[t]
        for t in range(count):
            row[t] *= factor[i, i]


@part
def _equations_of_precision(
    design: np.ndarray,
    fixed_weight: np.ndarray,
    factor: np.ndarray,
    inverse: np.ndarray,
    precision: np.ndarray,
    scale: float,
    elements: np.ndarray,
    vectors: np.ndarray,
    equations: np.ndarray,
    by_level: np.ndarray,
) -> None:
    """Fill `equations` and `by_level` for one source whose whole precision matrix is published.

    With the current Σ w m mᵀ = L Lᵀ, given as `factor` and its `inverse`, and with a = L⁻¹ m, the equations are the
    elements of L⁻¹ (scale C⁻¹) L⁻ᵀ - I = Σ Δw a aᵀ. `vectors` is scratch space for a.
    """
    count = len(design)
    for t in range(count):
        for i in range(5):
            vectors[i, t] = design[t, i]
    _solve_lower(factor, vectors, count)
    for e in range(EQUATIONS):
        i, j = elements[e, 0], elements[e, 1]
        norm = 1.0 if i == j else np.sqrt(2.0)  # an element off the diagonal stands for two
        published = 0.0
        for k in range(i + 1):
            for m in range(j + 1):
                published += inverse[i, k] * precision[k, m] * inverse[j, m]
        by_level[e] = i == j
        equations[e, count] = norm * scale * published - by_level[e]
        for t in range(count):
            equations[e, t] = norm * vectors[i, t] * vectors[j, t] * fixed_weight[t]


@part
def _equations_of_components(
    design: np.ndarray,
    fixed_weight: np.ndarray,
    inverse: np.ndarray,
    components: np.ndarray,
    elements: np.ndarray,
    vectors: np.ndarray,
    equations: np.ndarray,
    by_level: np.ndarray,
) -> int:
    """Fill `equations` and `by_level` for one source that lacks some components, and return how many it has.

    The predicted covariance Σ = L⁻ᵀ L⁻¹ changes by -Σ m mᵀ Σ Δw with a transit's weight. That gives a linear equation
    for each published ln σ² and correlation. Those of missing components are zero. `vectors` is scratch space.
    """
    count = len(design)
    covariance = np.zeros((5, 5))
    sigma = np.empty(5)
    for i in range(5):
        for j in range(5):
            for k in range(5):
                covariance[i, j] += inverse[k, i] * inverse[k, j]
        sigma[i] = np.sqrt(covariance[i, i])
    for t in range(count):
        for i in range(5):
            vectors[i, t] = 0
            for k in range(5):
                vectors[i, t] += covariance[i, k] * design[t, k] / sigma[i]

    published_count = 0
    first_log_ratio = 0.0
    for e in range(EQUATIONS):
        i, j = elements[e, 0], elements[e, 1]
        if not np.isfinite(components[e]):
            by_level[e] = 0
            for t in range(count + 1):
                equations[e, t] = 0
            continue
        published_count += 1
        by_level[e] = i == j
        if i == j:
            # The source's noise level is unknown, so each error is taken relative to the first.
            log_ratio = 2 * np.log(sigma[i] / components[e])
            if published_count == 1:
                first_log_ratio = log_ratio
            equations[e, count] = log_ratio - first_log_ratio
            half_correlation = 0.0
        else:
            correlation = covariance[i, j] / (sigma[i] * sigma[j])
            equations[e, count] = correlation - components[e]
            half_correlation = 0.5 * correlation
        for t in range(count):
            leverage = vectors[i, t] * vectors[j, t] - half_correlation * (vectors[i, t] ** 2 + vectors[j, t] ** 2)
            equations[e, t] = leverage * fixed_weight[t]
    return published_count


@kernel
def whiten(
    starts: np.ndarray,
    design: np.ndarray,
    fixed_weight: np.ndarray,
    current: np.ndarray,
    precision: np.ndarray,
    components: np.ndarray,
    n_transits: np.ndarray,
    model_error: np.ndarray,
    elements: np.ndarray,
    jacobian: np.ndarray,
    residuals: np.ndarray,
    degrees_of_freedom: np.ndarray,
) -> None:
    """Fill the last three arrays, which start as zeros, with equations whose noise is independent and of variance 1.

    For each transit, `design` is its vector m, and its weight is `fixed_weight` × `current`, of which the second is
    being fitted. For each source, `precision`, `components` and `n_transits` are published values, or NaN. `elements`
    holds the row and column of each component. A source that cannot be used keeps its zeros.
    """
    most_transits = _most_transits(starts)
    vectors = np.empty((5, most_transits))
    equations = np.empty((15, most_transits + 1))  # of one source: J, with a column for each transit, and then y
    by_level = np.empty(15)  # the derivative of y by the source's overall noise level
    factor = np.empty((5, 5))
    inverse = np.empty((5, 5))
    noise = np.empty((15, 15))
    for n in range(len(model_error)):
        first, stop = starts[n], starts[n + 1]
        count = stop - first

        # Factorise the current Σ w m mᵀ as L Lᵀ, and invert L.
        factor[:] = 0
        for t in range(first, stop):
            for i in range(5):
                for j in range(i + 1):
                    factor[i, j] += fixed_weight[t] * current[t] * design[t, i] * design[t, j]
        total_weight = factor[0, 0] + factor[1, 1]
        if count < _MIN_TRANSITS or not _cholesky(factor):
            continue
        for i in range(5):
            for j in range(5):
                inverse[i, j] = i == j
        _solve_lower(factor, inverse, 5)

        own_design, own_weight = design[first:stop], fixed_weight[first:stop]
        level_error = _LEVEL_FREE
        if np.isfinite(precision[n, 0, 0]):
            if n_transits[n] > 0:
                total_weight = n_transits[n]
                level_error = _LEVEL_KNOWN
            # The trace of the position block of Σ w m mᵀ is Σ w, which fixes the scale of C⁻¹.
            scale = total_weight / (precision[n, 0, 0] + precision[n, 1, 1])
            _equations_of_precision(
                own_design, own_weight, factor, inverse, precision[n], scale, elements, vectors, equations, by_level
            )
            independent = 14  # two elements of m mᵀ are equal
        else:
            independent = _equations_of_components(
                own_design, own_weight, inverse, components[n], elements, vectors, equations, by_level
            )

        # The noise in y comes from the source's own lost transits, its noise level, and what the model leaves out.
        for e in range(EQUATIONS):
            for f in range(e + 1):
                total = 0.0
                for t in range(count):
                    total += equations[e, t] * equations[f, t]
                noise[e, f] = _TRANSIT_SCATTER**2 * total + level_error**2 * by_level[e] * by_level[f]
            noise[e, e] += model_error[n] ** 2
        if independent < 2 or not _cholesky(noise):
            continue
        _solve_lower(noise, equations, count + 1)
        degrees_of_freedom[n] = independent - 1 if level_error == _LEVEL_FREE else independent
        for e in range(EQUATIONS):
            residuals[n, e] = equations[e, count]
            for t in range(count):
                jacobian[e, first + t] = equations[e, t]


@kernel
def add_gradient(
    starts: np.ndarray,
    slots: np.ndarray,
    jacobian: np.ndarray,
    y: np.ndarray,
    with_data: bool,
    x: np.ndarray,
    source_weights: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add Jᵀ (y - J x) of each source, times its weight, to `out`. Both x and `out` have an element for each slot."""
    misfit = np.empty(15, np.float32)  # J x, and then the weighted y - J x
    values = np.empty(
        _most_transits(starts) + VECTOR_WIDTH, np.float32
    )  # for each transit: x, and then its part of the result
    for n in range(len(y)):
        first, count = np.uint64(starts[n]), np.uint64(starts[n + 1] - starts[n])
        # The count is rounded up to whole vectors. x is 0 in the padding, so the next source's columns add nothing.
        padded = np.uint64(-((starts[n] - starts[n + 1]) // VECTOR_WIDTH) * VECTOR_WIDTH)
        for t in range(np.uint64(VECTOR_WIDTH)):
            values[count + t] = 0
        for t in range(count):
            values[t] = x[slots[first + t]]
        for e in range(0, 15, 5):  # five sums at a time stay in registers
            s0 = s1 = s2 = s3 = s4 = np.float32(0)
            for t in range(padded):
                s0 += values[t] * jacobian[e, first + t]
                s1 += values[t] * jacobian[e + 1, first + t]
                s2 += values[t] * jacobian[e + 2, first + t]
                s3 += values[t] * jacobian[e + 3, first + t]
                s4 += values[t] * jacobian[e + 4, first + t]
            misfit[e], misfit[e + 1], misfit[e + 2], misfit[e + 3], misfit[e + 4] = s0, s1, s2, s3, s4
        for e in range(EQUATIONS):
            misfit[e] = source_weights[n] * ((y[n, e] if with_data else np.float32(0)) - misfit[e])
        for t in range(padded):
            total = np.float32(0)
            for e in range(EQUATIONS):
                total += jacobian[e, first + t] * misfit[e]
            values[t] = total
        for t in range(count):
            out[slots[first + t]] += values[t]


@kernel
def add_diagonal(
    starts: np.ndarray, slots: np.ndarray, jacobian: np.ndarray, source_weights: np.ndarray, out: np.ndarray
) -> None:
    """Add the diagonal of JᵀJ of each source, times its weight, to `out`, which has an element for each slot."""
    summed = np.zeros(15)  # the columns of a source's transits in one slot, which share an unknown
    for n in range(len(source_weights)):
        for t in range(starts[n], starts[n + 1]):
            is_last_in_slot = t + 1 == starts[n + 1] or slots[t + 1] != slots[t]
            for e in range(EQUATIONS):
                summed[e] += jacobian[e, t]
                if is_last_in_slot:
                    out[slots[t]] += source_weights[n] * summed[e] ** 2
                    summed[e] = 0
