"""The equations that published covariances give on the weights of the scans.

A precision matrix is linear in the weights of its transits, C⁻¹ σ² / υ = Σ w m mᵀ, so a row with all its
correlations gives fifteen equations. A row with fewer gives one for each error and correlation that it has,
linearised about the current weights. Each source also loses transits of its own at random; whitening by the
covariance that this causes (generalised least squares) is what lets a few thousand rows resolve one revolution.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from gaia_asf._numerics import matrices
from gaia_asf._numerics.jit import for_blocks, kernel, part
from gaia_asf.fitting.observed import Observed
from gaia_asf.io.rows import Rows
from gaia_asf.paper import CCDS_PER_TRANSIT
from gaia_asf.releases import Release
from gaia_asf.scanning import stray_light
from gaia_asf.scanning.stray_light import StrayLight
from gaia_asf.scanning.weights import ScanWeights

OWN_SCATTER = 0.3  # of one transit's weight from source to source: about a tenth are lost
# What the linear model leaves out, in each whitened equation: little for a faint source, the across-scan
# measurements for a bright one, and the second order for a row without correlations.
_FLOOR_FAINT, _FLOOR_BRIGHT, _FLOOR_PARTIAL = 0.003, 0.03, 0.02
# How well a source's overall noise level is known, with and without its number of good observations.
_LEVEL_KNOWN, _LEVEL_FREE = 0.1, 10.0
_STUDENT_DEGREES = 8.0
_SOURCES_IN_CACHE = 64
_TERMS = -(-(stray_light.TERMS + 1) // 8) * 8  # with room for y, in whole vectors
_LANES = 16  # loops over a whole number of these are vectorised throughout


class Block(NamedTuple):
    """The whitened equations J x = y of some sources, where x is the change to the weight of each slot."""

    starts: np.ndarray  # where each source's transits start; n + 1 of them
    slots: np.ndarray  # of each transit, in the flattened table of weights
    columns: np.ndarray  # of J: (15, transits and then `_LANES` of padding)
    residuals: np.ndarray  # y: (n, 15)
    degrees: np.ndarray  # of freedom of each source; 0 if it could not be used
    trust: np.ndarray  # the weight of each source in the fit
    by_stray_light: np.ndarray  # the derivatives of y by its coefficients: (n, 15, terms and padding)
    light_products: np.ndarray  # AᵀA, weighted by `trust`, where A is those derivatives and then y


class NormalEquations(NamedTuple):
    """JᵀJ x = Jᵀ y, as a sum over the blocks that workers return.

    JᵀJ is kept in this factored form: formed, it would have an element for every pair of revolutions.
    """

    blocks: list[Block]

    def pull(self, x: np.ndarray, data: bool = True) -> np.ndarray:
        """Jᵀ (y - J x), in the shape of x; without `data`, y is left out."""
        flat = x.astype(np.float32).ravel()
        return self._summed(
            lambda b, out: _pull(b.starts, b.slots, b.columns, b.residuals, data, flat, b.trust, out), x.shape
        )

    def diagonal(self, shape: tuple[int, ...]) -> np.ndarray:
        """The diagonal of JᵀJ."""
        return self._summed(lambda b, out: _diagonal(b.starts, b.slots, b.columns, b.trust, out), shape)

    def refit(self, light: StrayLight, prior: StrayLight) -> StrayLight:
        """The stray light that best fits y, from which its change is then taken."""
        precision = stray_light.terms()[1] ** -2.0
        count, products = stray_light.TERMS, np.sum([block.light_products for block in self.blocks], axis=0)
        pull = precision * (prior.coefficients - light.coefficients) + products[count, :count]
        step = np.linalg.solve(np.diag(precision) + products[:count, :count], pull)
        change = step.round(6).astype(np.float32)

        def take_from(at: slice) -> None:
            block = self.blocks[at.start]
            explained = np.einsum("nep,p->ne", block.by_stray_light[..., :count], change)
            self.blocks[at.start] = block._replace(residuals=block.residuals - explained)

        for_blocks(take_from, len(self.blocks), block=1)
        return StrayLight(light.coefficients + step.round(6))

    def _summed(self, term: Callable[[Block, np.ndarray], None], shape: tuple[int, ...]) -> np.ndarray:
        terms = np.zeros((len(self.blocks), math.prod(shape)))
        for_blocks(lambda at: term(self.blocks[at.start], terms[at.start]), len(terms), block=1)
        return terms.sum(axis=0).reshape(shape)


def build_block(rows: Rows, release: Release, known: ScanWeights, current: ScanWeights, light: StrayLight) -> Block:
    """The equations of five-parameter rows, about the weights `known` × `current` × `light`.

    The rows have a column `independence`: how far each is news, given its neighbours.
    """
    transits = release.scanning.transits(rows.vectors)
    source = transits.source
    base = known.at(transits.obmt, rows.g[source]).astype(float)
    used = base > 0
    source, obmt = source[used], transits.obmt[used]
    slots = current.g_bin(rows.g)[source] * current.values.shape[1] + np.searchsorted(current.edges_obmt, obmt, "right")
    starts = np.searchsorted(source, np.arange(len(rows) + 1))
    observed = Observed(rows, release)
    full = np.isfinite(observed.precision[:, 0, 0])
    floor = np.where(full, np.where(rows.g < 13.2, _FLOOR_BRIGHT, _FLOOR_FAINT), _FLOOR_PARTIAL)
    cells, now = transits.cells[used], current.values.ravel()[slots].astype(float)
    lit, by_background = light.at(cells, rows.g[source])
    # Stray light changes a transit's precision, and not the count of observations that sets a source's level.
    counted = base[used] * now
    lit /= (np.bincount(source, counted * lit, len(rows)) / np.bincount(source, counted, len(rows)).clip(1e-9))[source]
    columns = np.zeros((15, len(slots) + _LANES), np.float32)
    out = columns, np.zeros((len(rows), 15), np.float32), np.zeros(len(rows))
    _whiten(
        starts,
        np.ascontiguousarray(transits.design(release.epoch)[used]),
        base[used] * lit,
        now,
        observed.precision,
        np.where(observed.indefinite[:, None], np.nan, observed.components),
        observed.n_good / CCDS_PER_TRANSIT,
        floor,
        np.array(matrices.ELEMENTS),
        *out,
    )
    _, residuals, degrees = out
    # Student's t weights: a binary, whose matrix no scan weights explain, counts for little.
    robust = (_STUDENT_DEGREES + degrees) / (_STUDENT_DEGREES + np.sum(residuals.astype(float) ** 2, axis=1))
    trust = rows["independence"] * np.minimum(robust, 1) * (degrees > 0)
    by_light, terms = np.empty((len(rows), 15, _TERMS), np.float32), _padded_terms()
    _by_stray_light(
        starts, out[0], now, counted * lit, cells, by_background, terms, stray_light.BACKGROUND_TERMS, by_light
    )
    by_light[..., stray_light.TERMS] = residuals
    return Block(starts, slots.astype(np.uint32), *out, trust, by_light, _products(by_light, trust))


@cache
def _padded_terms() -> np.ndarray:
    return np.pad(stray_light.terms()[0], ((0, 0), (0, _TERMS - stray_light.TERMS)))


@kernel
def _products(rows: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """Σ trust AᵀA over sources. BLAS is not used, as its threads would compete with the workers'."""
    width = rows.shape[2]
    out, tile = np.zeros((width, width)), np.empty((width, 15 * _SOURCES_IN_CACHE + 8))
    for first in range(0, len(rows), _SOURCES_IN_CACHE):
        count = min(_SOURCES_IN_CACHE, len(rows) - first)
        for n in range(count):
            root = np.sqrt(trust[first + n])
            for p in range(width):
                for e in range(15):
                    tile[p, 15 * n + e] = root * rows[first + n, e, p]
        for i in range(0, width, 2):
            for j in range(0, i + 1, 4):  # two rows by four columns of sums stay in registers
                a = b = c = d = f = g = h = m = 0.0
                for k in range(np.uint64(15 * count)):
                    u, v = tile[i, k], tile[i + 1, k]
                    w, x, y, z = tile[j, k], tile[j + 1, k], tile[j + 2, k], tile[j + 3, k]
                    a, b, c, d = a + u * w, b + u * x, c + u * y, d + u * z
                    f, g, h, m = f + v * w, g + v * x, h + v * y, m + v * z
                for at, total in enumerate((a, b, c, d, f, g, h, m)):
                    out[i + at // 4, j + at % 4] += total
    for i in range(width):
        for j in range(i):
            out[j, i] = out[i, j]
    return out


@part
def _longest(starts: np.ndarray) -> int:
    longest = 0
    for n in range(len(starts) - 1):
        longest = max(longest, starts[n + 1] - starts[n])
    return longest


@kernel
def _by_stray_light(
    starts: np.ndarray,
    columns: np.ndarray,
    current: np.ndarray,
    weight: np.ndarray,
    cells: np.ndarray,
    by_background: np.ndarray,
    terms: np.ndarray,
    background_terms: int,
    out: np.ndarray,
) -> None:
    """A source's mean is taken from each derivative of ln w, as its mean weight is held."""
    width, longest = terms.shape[1], _longest(starts)
    slopes, mean = np.empty((longest + 3, width), np.float32), np.empty(width, np.float32)
    scaled = np.empty((15, longest + 3), np.float32)
    for n in range(len(out)):
        first, count, total = starts[n], starts[n + 1] - starts[n], 1e-9
        for p in range(width):
            mean[p] = 0
        for t in range(count):
            cell, factor, w = cells[first + t], np.float32(by_background[first + t]), np.float32(weight[first + t])
            for p in range(width):
                slopes[t, p] = terms[cell, p] * (factor if p < background_terms else np.float32(1))
                mean[p] += w * slopes[t, p]
            total += weight[first + t]
            for e in range(15):
                scaled[e, t] = columns[e, first + t] * current[first + t]
        for t in range(count):
            for p in range(width):
                slopes[t, p] -= mean[p] * np.float32(1 / total)
        for t in range(count, count + 3):  # padding, for the steps of four
            for p in range(width):
                slopes[t, p] = 0
            for e in range(15):
                scaled[e, t] = 0
        for e in range(15):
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
    """Overwrite the lower triangle with L, but with the reciprocals on its diagonal."""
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
    """Overwrite the first `count` columns of x with L⁻¹ x."""
    for i in range(len(factor)):
        row = x[i]
        for k in range(i):
            step, earlier = factor[i, k], x[k]
            for t in range(count):
                row[t] -= step * earlier[t]
        for t in range(count):
            row[t] *= factor[i, i]


@kernel
def _whiten(
    starts: np.ndarray,
    design: np.ndarray,
    base: np.ndarray,
    current: np.ndarray,
    precision: np.ndarray,
    components: np.ndarray,
    n_transits: np.ndarray,
    floor: np.ndarray,
    elements: np.ndarray,
    columns: np.ndarray,
    residuals: np.ndarray,
    degrees: np.ndarray,
) -> None:
    longest = _longest(starts)
    a, features = np.empty((5, longest)), np.empty((15, longest + 1))
    factor, inverse, sigma = np.empty((5, 5)), np.empty((5, 5)), np.empty(5)
    noise, level = np.empty((15, 15)), np.empty(15)
    for n in range(len(floor)):
        first, count = starts[n], starts[n + 1] - starts[n]
        factor[:] = 0
        for t in range(first, first + count):
            for i in range(5):
                for j in range(i + 1):
                    factor[i, j] += base[t] * current[t] * design[t, i] * design[t, j]
        expected = factor[0, 0] + factor[1, 1]
        if count < 8 or not _cholesky(factor):
            continue
        for i in range(5):
            for j in range(5):
                inverse[i, j] = i == j
        _solve_lower(factor, inverse, 5)  # L⁻¹

        level_error, used = _LEVEL_FREE, 0
        if np.isfinite(precision[n, 0, 0]):
            for t in range(count):
                for i in range(5):
                    a[i, t] = design[first + t, i]
            _solve_lower(factor, a, count)
            if n_transits[n] > 0:
                expected, level_error = n_transits[n], _LEVEL_KNOWN
            scale = expected / (precision[n, 0, 0] + precision[n, 1, 1])
            for e in range(15):
                i, j = elements[e, 0], elements[e, 1]
                norm = 1.0 if i == j else np.sqrt(2.0)
                total = 0.0
                for k in range(i + 1):
                    for m in range(j + 1):
                        total += inverse[i, k] * precision[n, k, m] * inverse[j, m]
                level[e] = i == j
                features[e, count] = norm * scale * total - level[e]
                for t in range(count):
                    features[e, t] = norm * a[i, t] * a[j, t] * base[first + t]
            used = 14  # two elements of m mᵀ are equal
        else:
            for i in range(5):  # `factor` becomes the predicted covariance
                for j in range(5):
                    factor[i, j] = 0
                    for k in range(5):
                        factor[i, j] += inverse[k, i] * inverse[k, j]
                sigma[i] = np.sqrt(factor[i, i])
            for t in range(count):
                for i in range(5):
                    a[i, t] = 0
                    for k in range(5):
                        a[i, t] += factor[i, k] * design[first + t, k] / sigma[i]
            offset = 0.0
            for e in range(15):
                i, j = elements[e, 0], elements[e, 1]
                present = np.isfinite(components[n, e])
                used += present
                level[e] = present and i == j
                correlation = factor[i, j] / (sigma[i] * sigma[j])
                if i == j and present:
                    ratio = 2 * np.log(sigma[i] / components[n, e])
                    offset = ratio if used == 1 else offset
                    features[e, count] = ratio - offset
                else:
                    features[e, count] = correlation - components[n, e] if present else 0.0
                own = 0.0 if i == j else 0.5 * correlation
                for t in range(count):
                    leverage = a[i, t] * a[j, t] - own * (a[i, t] ** 2 + a[j, t] ** 2)
                    features[e, t] = leverage * base[first + t] * present

        for e in range(15):
            for f in range(e + 1):
                total = 0.0
                for t in range(count):
                    total += features[e, t] * features[f, t]
                noise[e, f] = OWN_SCATTER**2 * total + level_error**2 * level[e] * level[f]
            noise[e, e] += floor[n] ** 2
        if used < 2 or not _cholesky(noise):
            continue
        _solve_lower(noise, features, count + 1)
        degrees[n] = used - (level_error == _LEVEL_FREE)
        for e in range(15):
            residuals[n, e] = features[e, count]
            for t in range(count):
                columns[e, first + t] = features[e, t]


@kernel
def _pull(
    starts: np.ndarray,
    slots: np.ndarray,
    columns: np.ndarray,
    y: np.ndarray,
    data: bool,
    x: np.ndarray,
    trust: np.ndarray,
    out: np.ndarray,
) -> None:
    left, values = np.empty(15, np.float32), np.empty(_longest(starts) + _LANES, np.float32)
    for n in range(len(y)):
        first, count = np.uint64(starts[n]), np.uint64(starts[n + 1] - starts[n])
        padded = np.uint64(-((starts[n] - starts[n + 1]) // _LANES) * _LANES)
        for t in range(np.uint64(_LANES)):
            values[count + t] = 0
        for t in range(count):
            values[t] = x[slots[first + t]]
        for e in range(0, 15, 5):  # five sums at a time stay in registers
            a = b = c = d = f = np.float32(0)
            for t in range(padded):
                value, at = values[t], first + t
                a, b, c = a + value * columns[e, at], b + value * columns[e + 1, at], c + value * columns[e + 2, at]
                d, f = d + value * columns[e + 3, at], f + value * columns[e + 4, at]
            left[e], left[e + 1], left[e + 2], left[e + 3], left[e + 4] = a, b, c, d, f
        for e in range(15):
            left[e] = trust[n] * (data * y[n, e] - left[e])
        for t in range(padded):
            total = np.float32(0)
            for e in range(15):
                total += columns[e, first + t] * left[e]
            values[t] = total
        for t in range(count):
            out[slots[first + t]] += values[t]


@kernel
def _diagonal(starts: np.ndarray, slots: np.ndarray, columns: np.ndarray, trust: np.ndarray, out: np.ndarray) -> None:
    summed = np.zeros(15)
    for n in range(len(trust)):
        for t in range(starts[n], starts[n + 1]):
            last = t + 1 == starts[n + 1] or slots[t + 1] != slots[t]  # of this source's transits in the slot
            for e in range(15):
                summed[e] += columns[e, t]
                if last:
                    out[slots[t]] += trust[n] * summed[e] ** 2
                    summed[e] = 0
