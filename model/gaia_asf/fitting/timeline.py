"""Scan weight against time and magnitude, fitted to published covariances."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from gaia_asf.errors import InputError
from gaia_asf.fitting.equations import Block, NormalEquations, build_block
from gaia_asf.fitting.intervals import Finding, find_dips, known_match
from gaia_asf.io.rows import Rows, Status
from gaia_asf.releases import Release
from gaia_asf.scanning.smooth_weights import SmoothWeights
from gaia_asf.scanning.stray_light import StrayLight
from gaia_asf.scanning.weights import LOW_WEIGHT, Interval, ScanWeights
from gaia_asf.sky import healpix

# Edges of the bins in which Gaia sends its data down, chosen to hold similar numbers of sources.
G_EDGES = np.array([16.0, 18.1, 19.05, 20.0])
G_NODES = np.array([14.5, 17.1, 18.5, 19.5, 20.35])  # where each band's weights hold in a prediction
# A weight changes by at most this many times itself in a magnitude: 5% in 0.02 mag, and so half that in any error.
_STEEPEST = 2.5
LEAST_SOURCES = 200
LEAST_WEIGHT = 0.02  # so that only a listed gap removes a transit altogether
# The prior on a weight, outside the dips: scatter from bin to bin and slow drift, for all bands and for each.
_SCATTER, _DRIFT, _BAND_SCATTER, _BAND_DRIFT, _DRIFT_REVOLUTIONS = 0.15, 0.08, 0.08, 0.04, 12.0
_TRANSITS_PER_BIN = 20
_SHARED_IN_CELL = 0.1  # the share of their noise that sources in one 0.9° cell have in common
_ENOUGH_SOURCES = 25_000  # noise is then below the ordinary scatter of the weights, and more would only cost time
_MOST_ROUNDS, _SETTLED = 4, 0.03
_MOST_STEPS, _TOLERANCE = 100, 0.01  # of each round's linear solution

Mapper = Callable[[Callable[[Rows], Block], list[Rows]], Iterable[Block]]


@dataclass(frozen=True, eq=False)
class Timeline:
    """Weights relative to the known gaps, where 1 is the typical scan. Arrays are (bands, bins)."""

    edges_obmt: np.ndarray
    g_edges: np.ndarray
    fitted: np.ndarray  # the posterior mean, for prediction
    measured: np.ndarray  # what each bin says by itself
    precision: np.ndarray  # of `measured`; 0 where there is no data
    findings: list[Finding]
    sources: int
    stray_light: StrayLight = field(default_factory=StrayLight)  # fitted with it; a summary's file does not keep it

    def scan_weights(self) -> ScanWeights:
        """The fit as weights; beyond its ends, as in a forecast, each band keeps its mean."""
        values = np.maximum(self.fitted, LEAST_WEIGHT)
        mean = np.average(values, axis=1, weights=(self.precision > 0) + 1e-9)[:, None]
        return ScanWeights(self.edges_obmt, self.g_edges, np.hstack([mean, values, mean]).round(3))

    def smooth_weights(self) -> SmoothWeights:
        values, ratios = self.scan_weights().values.astype(float), 1 + _STEEPEST * np.diff(G_NODES)
        for at in (*range(len(ratios)), *reversed(range(len(ratios)))):
            values[at : at + 2] = np.maximum(values[at : at + 2], values[at : at + 2].max(axis=0) / ratios[at])
        return SmoothWeights(
            G_NODES, self.edges_obmt, values.round(3), StrayLight(self.stray_light.coefficients.round(4))
        )

    def combined(self, g_min: float = -np.inf, g_max: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
        """The measured weight in a range of magnitudes, and its error; NaN where there is no data."""
        bands = (np.r_[self.g_edges, np.inf] > g_min + 0.1) & (np.r_[-np.inf, self.g_edges] < g_max - 0.1)
        precision = self.precision[bands].sum(axis=0)
        precision = np.where(precision > 1, precision, np.nan)
        return (self.measured * self.precision)[bands].sum(axis=0) / precision, precision**-0.5

    def weight_in(self, interval: Interval) -> tuple[float, float]:
        """The mean measured weight of an interval's times and magnitudes, and its error."""
        weight, error = self.combined(interval.g_min, interval.g_max)
        inside = (self.edges_obmt[1:] > interval.start) & (self.edges_obmt[:-1] < interval.end) & np.isfinite(weight)
        precision = np.sum(error[inside] ** -2)
        return (
            (float(np.sum(weight[inside] / error[inside] ** 2) / precision), precision**-0.5)
            if precision
            else (1.0, np.inf)
        )


def fit_timeline(
    sample: Rows, release: Release, known: ScanWeights, mapper: Mapper = map, expected: StrayLight | None = None
) -> Timeline:
    """Fit the weights that remain once those `known` are applied. `mapper` spreads the work over workers.

    Stray light is fitted with them, about that `expected`, so that it is never taken for a bad scan.
    """
    light = expected = expected or StrayLight()
    rows = sample.take((sample["status"] == Status.USED) & (np.isfinite(sample.components).sum(axis=1) >= 3))
    if len(rows) < LEAST_SOURCES:
        raise InputError(
            f"A scan timeline needs {LEAST_SOURCES} sources with three or more of the five errors; "
            f"found {len(rows)}, once those close together are thinned."
        )
    _, cell, crowd = np.unique(healpix.pixels(6, rows.vectors), return_inverse=True, return_counts=True)
    independence = 1 / (1 + _SHARED_IN_CELL * (crowd[cell] - 1))
    rows = Rows(rows.columns | {"independence": independence})
    # A row without correlations is worth a quarter as much. The sample is in random order, so it can be cut anywhere.
    worth = np.cumsum(independence * np.where(np.isfinite(rows["ra_dec_corr"]), 1, 0.25))
    rows = rows.take(worth <= _ENOUGH_SOURCES)
    per_revolution = 0.012 * worth[len(rows) - 1]  # transits
    width = 2.0 ** np.clip(np.ceil(np.log2(_TRANSITS_PER_BIN / per_revolution)), 0, 5)
    edges = np.arange(np.floor(release.start_obmt / width), np.ceil(release.end_obmt / width) + 1) * width

    # The tables have a spare bin at each end, as ScanWeights does.
    weights = np.ones((len(G_EDGES) + 1, len(edges) + 1))
    prior_mean, latent = weights.copy(), np.zeros(2 * weights.size)
    blocks = [rows.take(slice(start, start + 4096)) for start in range(0, len(rows), 4096)]
    equations = NormalEquations([])
    located: set[tuple[int, ...]] = set()
    for _ in range(_MOST_ROUNDS):
        weights = np.maximum(weights, LEAST_WEIGHT)
        build = partial(
            build_block, release=release, known=known, current=ScanWeights(edges, G_EDGES, weights), light=light
        )
        equations.blocks.clear()
        equations.blocks.extend(mapper(build, blocks))
        former, light = light, equations.refit(light, expected)
        step, latent = _posterior_step(equations, prior_mean - weights, _DRIFT_REVOLUTIONS / width, latent)
        weights = weights + step

        precision = equations.diagonal(weights.shape)
        measured = weights + equations.pull(step) / np.maximum(precision, 1e-6)
        typical = _typical(measured, precision)
        dips = find_dips((measured / typical)[:, 1:-1], _with_scatter(precision * typical**2)[:, 1:-1])
        before, located = located, {(d.bins.start, d.bins.stop, d.bands.start, d.bands.stop) for d in dips}
        if located == before and np.abs(light.coefficients - former.coefficients).max() < _SETTLED:
            break
        prior_mean = np.broadcast_to(typical, weights.shape).copy()
        for dip in dips:
            prior_mean[:, 1:-1][dip.bands, dip.bins] *= dip.weight

    g_limits = np.r_[-np.inf, G_EDGES, np.inf]
    findings = []
    for dip in (dip for dip in dips if dip.weight <= LOW_WEIGHT):
        start, end = max(edges[dip.bins.start], release.start_obmt), min(edges[dip.bins.stop], release.end_obmt)
        interval = Interval(start, end, round(dip.weight, 2), g_limits[dip.bands.start], g_limits[dip.bands.stop])
        findings.append(Finding(interval, float(dip.error), float(dip.significance), known_match(interval, release)))
    inner = [table[:, 1:-1] for table in (weights / typical, measured / typical, precision * typical**2)]
    return Timeline(
        edges,
        G_EDGES,
        inner[0],
        inner[1],
        inner[2],
        findings,
        sum(int(np.count_nonzero(block.degrees)) for block in equations.blocks),
        light,
    )


def _posterior_step(
    equations: NormalEquations, to_prior: np.ndarray, drift_bins: float, guess: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The change of weights that maximises the posterior, and the prior's unit-variance variables there."""
    bands, bins = to_prior.shape
    # Neighbouring bands share much of their departure from the rest.
    lag = np.abs(np.subtract.outer(np.arange(bands), np.arange(bands)))
    fast, slow = (
        np.linalg.cholesky(common**2 + own**2 * 0.6**lag)
        for common, own in ((_SCATTER, _BAND_SCATTER), (_DRIFT, _BAND_DRIFT))
    )

    def smooth(x: np.ndarray) -> np.ndarray:  # symmetric, and scaled to keep the variance of white noise
        return (
            gaussian_filter1d(x, drift_bins, axis=1, mode="constant") * max(2 * np.sqrt(np.pi) * drift_bins, 1) ** 0.5
        )

    def expand(u: np.ndarray) -> np.ndarray:
        first, second = u.reshape(2, bands, bins)
        return fast @ first + slow @ smooth(second)

    def reduce(x: np.ndarray) -> np.ndarray:
        return np.ravel([fast.T @ x, smooth(slow.T @ x)])

    solution = _conjugate_gradients(
        lambda u: u - reduce(equations.pull(expand(u), data=False)), reduce(equations.pull(to_prior)), guess
    )
    return to_prior + expand(solution), solution


def _conjugate_gradients(apply: Callable[[np.ndarray], np.ndarray], target: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Solve apply(x) = target from a guess. SciPy's keeps BLAS's threads spinning on the cores that `apply` needs."""
    dot = partial(np.einsum, "i,i")
    left = direction = target - apply(x) if x.any() else target
    size, enough = dot(left, left), _TOLERANCE**2 * dot(target, target)
    for _ in range(_MOST_STEPS):
        if size <= enough:
            break
        image = apply(direction)
        step = size / dot(direction, image)
        x, left = x + step * direction, left - step * image
        former, size = size, dot(left, left)
        direction = left + size / former * direction
    return x


def _typical(measured: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Each band's ordinary weight: a mean that leaves the dips out."""
    typical = np.ones((len(measured), 1))
    for _ in range(4):
        ordinary = precision * (np.abs(measured - typical) < 2.5 * np.sqrt(1 / (precision + 1e-9) + _SCATTER**2))
        ordinary = 1 / (1 / (ordinary + 1e-9) + _SCATTER**2)
        typical = ((ordinary * measured).sum(axis=1, keepdims=True) + 10) / (ordinary.sum(axis=1, keepdims=True) + 10)
    return typical


def _with_scatter(precision: np.ndarray) -> np.ndarray:
    """A dip must stand out from the ordinary scatter of the weights, not only from the noise."""
    precision = precision / (1 + _BAND_SCATTER**2 * precision)
    return precision / (1 + 0.1**2 * precision.sum(axis=0))
