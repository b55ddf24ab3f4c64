"""Stacks of 5×5 covariance matrices: their inverses, largest eigenvalues, errors and correlations.

A symmetric 5×5 matrix has 15 independent *elements*. The *components* of a covariance are the 15 numbers that the Gaia
archive gives in their place: five standard errors and ten correlations.
"""

from typing import NamedTuple

import numpy as np

from gaia_asf._numerics.jit import for_blocks, kernel, part

PARAMETERS = ("ra", "dec", "parallax", "pmra", "pmdec")
SYMBOLS = ("α*", "δ", "ϖ", "μα*", "μδ")
PARAMETER_UNITS = ("mas", "mas", "mas", "mas/yr", "mas/yr")
# The (row, column) of each element in the archive's order, the diagonal first, and the name of each component.
ELEMENTS = tuple((i, i) for i in range(5)) + tuple((i, j) for i in range(5) for j in range(i + 1, 5))
COMPONENTS = tuple(f"{PARAMETERS[i]}_error" if i == j else f"{PARAMETERS[i]}_{PARAMETERS[j]}_corr" for i, j in ELEMENTS)
# The archive's units for the parameters and their errors.
COLUMN_UNITS = {
    "ra": "deg",
    "dec": "deg",
    "parallax": "mas",
    "pmra": "mas/yr",
    "pmdec": "mas/yr",
    **{f"{name}_error": unit for name, unit in zip(PARAMETERS, PARAMETER_UNITS, strict=True)},
}
# `matrix[ROWS, COLUMNS]` packs a matrix into its 15 elements, and `elements[PLACES]` unpacks them again.
ROWS, COLUMNS = np.array(ELEMENTS).T.copy()
PLACES = np.array([[ELEMENTS.index((min(i, j), max(i, j))) for j in range(5)] for i in range(5)])

# A matrix counts as singular if a parameter keeps less than this share of its precision once the others are fitted.
_LEAST_PIVOT = 1e-7
_INVERTED_AT_ONCE = 64
_SQUARED_AT_ONCE = 32
_MOST_SQUARINGS = 36


@kernel
def invert_into(matrices: np.ndarray, scales: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` (n, 5, 5) with the inverses of symmetric `matrices`, each multiplied by its one of `scales` (n,).

    Only the lower triangles are read. A matrix that is not positive definite gives NaN. `out` may be `matrices`.

    The factorisation A = L D Lᵀ is written out in full, for speed. `lij` is an element of L, `dj` is a pivot of D,
    `rj` is 1 / dj, and `eij` is lij dj.
    """
    for n in range(len(matrices)):
        a = matrices[n]
        r0 = 1 / a[0, 0]
        l10, l20, l30, l40 = a[1, 0] * r0, a[2, 0] * r0, a[3, 0] * r0, a[4, 0] * r0
        d1 = a[1, 1] - l10 * a[1, 0]
        e21, e31, e41 = a[2, 1] - l20 * a[1, 0], a[3, 1] - l30 * a[1, 0], a[4, 1] - l40 * a[1, 0]
        r1 = 1 / d1
        l21, l31, l41 = e21 * r1, e31 * r1, e41 * r1
        d2 = a[2, 2] - l20 * a[2, 0] - l21 * e21
        e32, e42 = a[3, 2] - l30 * a[2, 0] - l31 * e21, a[4, 2] - l40 * a[2, 0] - l41 * e21
        r2 = 1 / d2
        l32, l42 = e32 * r2, e42 * r2
        d3 = a[3, 3] - l30 * a[3, 0] - l31 * e31 - l32 * e32
        e43 = a[4, 3] - l40 * a[3, 0] - l41 * e31 - l42 * e32
        r3 = 1 / d3
        l43 = e43 * r3
        d4 = a[4, 4] - l40 * a[4, 0] - l41 * e41 - l42 * e42 - l43 * e43
        definite = (
            a[0, 0] > 0
            and d1 > _LEAST_PIVOT * abs(a[1, 1])
            and d2 > _LEAST_PIVOT * abs(a[2, 2])
            and d3 > _LEAST_PIVOT * abs(a[3, 3])
            and d4 > _LEAST_PIVOT * abs(a[4, 4])
        )
        scale = scales[n] if definite else np.nan
        r0, r1, r2, r3, r4 = r0 * scale, r1 * scale, r2 * scale, r3 * scale, scale / d4
        # `mij` is an element of M = L⁻¹, and A⁻¹ = Mᵀ D⁻¹ M.
        m10, m21, m32, m43 = -l10, -l21, -l32, -l43
        m20, m31, m42 = -l20 - l21 * m10, -l31 - l32 * m21, -l42 - l43 * m32
        m30, m41 = -l30 - l31 * m10 - l32 * m20, -l41 - l42 * m21 - l43 * m31
        m40 = -l40 - l41 * m10 - l42 * m20 - l43 * m30
        c = out[n]
        c[0, 0] = r0 + r1 * m10 * m10 + r2 * m20 * m20 + r3 * m30 * m30 + r4 * m40 * m40
        c[0, 1] = c[1, 0] = r1 * m10 + r2 * m20 * m21 + r3 * m30 * m31 + r4 * m40 * m41
        c[0, 2] = c[2, 0] = r2 * m20 + r3 * m30 * m32 + r4 * m40 * m42
        c[0, 3] = c[3, 0] = r3 * m30 + r4 * m40 * m43
        c[0, 4] = c[4, 0] = r4 * m40
        c[1, 1] = r1 + r2 * m21 * m21 + r3 * m31 * m31 + r4 * m41 * m41
        c[1, 2] = c[2, 1] = r2 * m21 + r3 * m31 * m32 + r4 * m41 * m42
        c[1, 3] = c[3, 1] = r3 * m31 + r4 * m41 * m43
        c[1, 4] = c[4, 1] = r4 * m41
        c[2, 2] = r2 + r3 * m32 * m32 + r4 * m42 * m42
        c[2, 3] = c[3, 2] = r3 * m32 + r4 * m42 * m43
        c[2, 4] = c[4, 2] = r4 * m42
        c[3, 3] = r3 + r4 * m43 * m43
        c[3, 4] = c[4, 3] = r4 * m43
        c[4, 4] = r4


@kernel
def scale_in_place(matrices: np.ndarray, scales: np.ndarray) -> None:
    """Multiply each of `matrices` (n, 5, 5) by its one of `scales` (n,). NumPy is slower at so short a broadcast."""
    for n in range(len(matrices)):
        scale = scales[n]
        for i in range(5):
            for j in range(5):
                matrices[n, i, j] *= scale


@kernel
def blended_components(
    lower: np.ndarray, upper: np.ndarray, share: float, scales: np.ndarray, start: int, stop: int, out: np.ndarray
) -> None:
    """Interpolate between two precision matrices, invert the result, and give its errors and correlations.

    `lower` and `upper` hold a matrix's 15 elements at the start of each of their n rows. The covariance of row i is
    `scales[i]` times the inverse of lower + share × (upper - lower). Its components fill column i of `out` (15, n),
    for i from `start` up to `stop`.
    """
    blend = np.empty((_INVERTED_AT_ONCE, 5, 5))
    covariance = np.empty((_INVERTED_AT_ONCE, 5, 5))
    sigma = np.empty(5)
    for first in range(start, stop, _INVERTED_AT_ONCE):
        count = min(_INVERTED_AT_ONCE, stop - first)
        for n in range(count):
            for i in range(5):
                for j in range(i + 1):
                    low = np.float64(lower[first + n, PLACES[i, j]])
                    blend[n, i, j] = low + share * (upper[first + n, PLACES[i, j]] - low)
        invert_into(blend[:count], scales[first : first + count], covariance)
        for n in range(count):
            for i in range(5):
                sigma[i] = np.sqrt(covariance[n, i, i])
                out[i, first + n] = sigma[i]
                for j in range(i):
                    out[PLACES[i, j], first + n] = covariance[n, i, j] / (sigma[i] * sigma[j])


@part
def _dot(a: tuple, b: tuple) -> float:
    """The scalar product of two rows of five numbers."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4]


@kernel
def _largest_eigenvalues(matrices: np.ndarray, scale: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` (n,) with the largest eigenvalue of A = S C S, for each C in `matrices` and S = diag(`scale`).

    Starting from P = A, the step P → P² / (tr P)² is repeated until only the leading eigenvector is left in P. The
    trace of P is then 1, and the eigenvalue is tr(A P) / tr P.

    The step is vectorised over a batch of matrices. Each stops changing once it has converged, so that its result
    does not depend on the others in the batch.
    """
    # A column for each matrix of the batch: the 15 elements of P, and then 1 until it converges and 0 afterwards.
    p = np.empty((16, _SQUARED_AT_ONCE))
    # The compiler would unroll a loop of constant length, and then not vectorise it.
    batch_length = _SQUARED_AT_ONCE * (len(out) > 0)
    for first in range(0, len(out), _SQUARED_AT_ONCE):
        count = min(_SQUARED_AT_ONCE, len(out) - first)
        for n in range(_SQUARED_AT_ONCE):
            source = first + min(n, count - 1)  # a short batch is filled up with copies of its last matrix
            for element in range(15):
                i, j = ROWS[element], COLUMNS[element]
                p[element, n] = matrices[source, i, j] * scale[i] * scale[j]
            p[15, n] = 1
        for _ in range(_MOST_SQUARINGS):
            n_unconverged = 0.0
            for n in range(batch_length):
                row0 = p[0, n], p[5, n], p[6, n], p[7, n], p[8, n]
                row1 = row0[1], p[1, n], p[9, n], p[10, n], p[11, n]
                row2 = row0[2], row1[2], p[2, n], p[12, n], p[13, n]
                row3 = row0[3], row1[3], row2[3], p[3, n], p[14, n]
                row4 = row0[4], row1[4], row2[4], row3[4], p[4, n]
                # With no branch: `factor` is 0 once the matrix has converged, and `keep` is 0 until then.
                factor = p[15, n] / (row0[0] + row1[1] + row2[2] + row3[3] + row4[4]) ** 2
                keep = 1 - p[15, n]
                p[0, n] = factor * _dot(row0, row0) + keep * row0[0]
                p[1, n] = factor * _dot(row1, row1) + keep * row1[1]
                p[2, n] = factor * _dot(row2, row2) + keep * row2[2]
                p[3, n] = factor * _dot(row3, row3) + keep * row3[3]
                p[4, n] = factor * _dot(row4, row4) + keep * row4[4]
                p[5, n] = factor * _dot(row0, row1) + keep * row0[1]
                p[6, n] = factor * _dot(row0, row2) + keep * row0[2]
                p[7, n] = factor * _dot(row0, row3) + keep * row0[3]
                p[8, n] = factor * _dot(row0, row4) + keep * row0[4]
                p[9, n] = factor * _dot(row1, row2) + keep * row1[2]
                p[10, n] = factor * _dot(row1, row3) + keep * row1[3]
                p[11, n] = factor * _dot(row1, row4) + keep * row1[4]
                p[12, n] = factor * _dot(row2, row3) + keep * row2[3]
                p[13, n] = factor * _dot(row2, row4) + keep * row2[4]
                p[14, n] = factor * _dot(row3, row4) + keep * row3[4]
                p[15, n] *= p[0, n] + p[1, n] + p[2, n] + p[3, n] + p[4, n] < 1 - 1e-5
                n_unconverged += p[15, n]
            if n_unconverged == 0:
                break
        for n in range(count):
            trace_of_product = 0.0
            for element in range(15):
                i, j = ROWS[element], COLUMNS[element]
                scaled = matrices[first + n, i, j] * scale[i] * scale[j]
                trace_of_product += (1 if element < 5 else 2) * scaled * p[element, n]
            out[first + n] = trace_of_product / (p[0, n] + p[1, n] + p[2, n] + p[3, n] + p[4, n])


@kernel
def _to_components(covariance: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` (n, 15) with the errors and correlations of `covariance` (n, 5, 5)."""
    for n in range(len(out)):
        for i in range(5):
            out[n, i] = np.sqrt(covariance[n, i, i])
        for element in range(5, 15):
            i, j = ROWS[element], COLUMNS[element]
            out[n, element] = covariance[n, i, j] / (out[n, i] * out[n, j])


@kernel
def _from_components(components: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` (n, 5, 5) with the covariances that have these errors and correlations (n, 15)."""
    for n in range(len(out)):
        for element in range(15):
            i, j = ROWS[element], COLUMNS[element]
            correlation = components[n, element] if element >= 5 else 1.0
            out[n, i, j] = out[n, j, i] = correlation * components[n, i] * components[n, j]


@kernel
def _correlate(covariance: np.ndarray, deviates: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` (n, 5) with each row of `deviates` multiplied by the Cholesky factor of its covariance."""
    factor = np.empty((5, 5))
    for n in range(len(out)):
        for i in range(5):
            out[n, i] = 0
            for j in range(i + 1):
                total = covariance[n, i, j]
                for k in range(j):
                    total -= factor[i, k] * factor[j, k]
                factor[i, j] = np.sqrt(total) if i == j else total / factor[j, j]
                out[n, i] += factor[i, j] * deviates[n, j]


def _flat(matrices: np.ndarray) -> np.ndarray:
    """The matrices as (n, 5, 5), in the one type and memory layout for which the kernels are compiled."""
    return np.require(matrices.reshape(-1, 5, 5), float, ("C", "W"))


def invert(matrices: np.ndarray) -> np.ndarray:
    """The inverses of symmetric matrices (..., 5, 5); NaN for any that is not positive definite."""
    flat = _flat(matrices)
    out = np.empty_like(flat)
    invert_into(flat, np.ones(len(flat)), out)
    return out.reshape(matrices.shape)


def longest_axis(covariance: np.ndarray, years: float) -> np.ndarray:
    """The longest semi-axis of the five-dimensional error ellipsoid of each covariance C (..., 5, 5), in mas.

    This is √λmax[S C S], with S = diag(1, 1, sin ξ, T/2, T/2) for the solar aspect angle ξ = 45° and T `years` of
    data. It is the archive's `astrometric_sigma5d_max`, before any factor for the degrees of freedom.
    """
    flat = covariance.reshape(-1, 5, 5)
    scale = np.array([1, 1, np.sqrt(0.5), years / 2, years / 2])
    out = np.empty(len(flat))
    for_blocks(lambda block: _largest_eigenvalues(_flat(flat[block]), scale, out[block]), len(flat))
    return np.sqrt(out).reshape(covariance.shape[:-2])


def correlated(covariance: np.ndarray, deviates: np.ndarray) -> np.ndarray:
    """Random errors (n, 5) with these covariances (n, 5, 5), from independent standard normal `deviates` (n, 5)."""
    out = np.empty((len(covariance), 5))
    _correlate(_flat(covariance), np.require(deviates, float, ("C", "W")), out)
    return out


def standard_errors(covariance: np.ndarray) -> np.ndarray:
    """The square roots of the diagonals: (..., 5) from covariances (..., 5, 5)."""
    return np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))


def to_components(covariance: np.ndarray) -> np.ndarray:
    """(..., 5, 5) covariances as (..., 15) errors and correlations, in the order of `COMPONENTS`."""
    out = np.empty((*covariance.shape[:-2], 15))
    _to_components(_flat(covariance), out.reshape(-1, 15))
    return out


def from_components(components: np.ndarray) -> np.ndarray:
    """Covariances (..., 5, 5) from errors and correlations (..., 15), in the order of `COMPONENTS`."""
    out = np.empty((*components.shape[:-1], 5, 5))
    _from_components(np.require(components.reshape(-1, 15), float, ("C", "W")), out.reshape(-1, 5, 5))
    return out


def ellipse(covariance_2d: np.ndarray, points: int = 90) -> np.ndarray:
    """The 1σ contour of a 2×2 covariance, as x and y of shape (2, points); no points if it is not finite."""
    if not np.isfinite(covariance_2d).all():
        return np.empty((2, 0))
    variances, axes = np.linalg.eigh(covariance_2d)
    angle = np.linspace(0, 2 * np.pi, points)
    return (axes * np.sqrt(np.maximum(variances, 0))) @ np.stack([np.cos(angle), np.sin(angle)])


class EllipseAxes(NamedTuple):
    """The size of a 1σ error ellipse, in the units of the errors, and its direction."""

    semi_major: float
    semi_minor: float
    position_angle_deg: float  # of the major axis, from north through east, 0 to 180


def ellipse_axes(covariance_2d: np.ndarray) -> EllipseAxes:
    """The error ellipse of a 2×2 covariance along (east, north); all NaN if that is not finite."""
    if not np.isfinite(covariance_2d).all():
        return EllipseAxes(np.nan, np.nan, np.nan)
    variances, axes = np.linalg.eigh(covariance_2d)
    semi_minor, semi_major = np.sqrt(variances)
    east, north = axes[:, 1]
    return EllipseAxes(float(semi_major), float(semi_minor), float(np.degrees(np.arctan2(east, north)) % 180))


def parallax_motion_correlation(covariance: np.ndarray) -> float:
    """The multiple correlation of the parallax with the two proper motions, from 0 to 1, for one 5×5 covariance."""
    cross = covariance[2, 3:]
    return float(np.sqrt(cross @ np.linalg.solve(covariance[3:, 3:], cross) / covariance[2, 2]))
