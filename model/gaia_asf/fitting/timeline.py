"""Scan weight against time and magnitude, fitted to published covariances.

The unknowns are a table of weights, with a row for each magnitude band and a column for each time bin. Each round of
the fit linearises the equations of `equations.py` about the current table, solves them under a prior that keeps the
weights near their typical value, and searches the result for dips. The next round's prior is centred on those dips,
so that a real loss is not pulled back towards 1.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from gaia_asf.errors import InputError
from gaia_asf.fitting.equations import Block, NormalEquations, build_block
from gaia_asf.fitting.intervals import Dip, Finding, find_dips, known_match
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

# The prior on a weight outside the dips: standard deviations of a scatter from bin to bin and of a slow drift, each
# with a part that all the bands share and a part for each band.
_SHARED_SCATTER = 0.15
_BAND_SCATTER = 0.08
_SHARED_DRIFT = 0.08
_BAND_DRIFT = 0.04
_DRIFT_REVOLUTIONS = 12.0
_NEIGHBOURING_BAND_CORRELATION = 0.6

_TRANSITS_PER_REVOLUTION = 0.012  # of one source, on average
_TRANSITS_PER_BIN = 20  # at least, of all the sources
_CORRELATION_IN_CELL = 0.1  # between the noise of sources in one 0.9° cell
# At this effective sample size the noise is below the ordinary scatter of the weights, and more would only cost time.
_ENOUGH_SOURCES = 25_000
_ROWS_PER_BLOCK = 4096
_MAX_ROUNDS = 4
# Each round's linear solution may be rough, because the next round starts from it.
_MAX_SOLVER_STEPS = 100
_SOLVER_TOLERANCE = 0.01
_STRAY_LIGHT_TOLERANCE = 0.03  # the fit has converged when the dips stay put and no coefficient moves by more

# Like the built-in `map`, but it may spread the calls over threads or a cluster.
Mapper = Callable[[Callable[[Rows], Block], list[Rows]], Iterable[Block]]


@dataclass(frozen=True, eq=False)
class Timeline:
    """Weights relative to the known gaps, where 1 is the typical scan. Arrays are (bands, bins)."""

    edges_obmt: np.ndarray  # (bins + 1,)
    g_edges: np.ndarray  # between the bands, (bands - 1,)
    fitted: np.ndarray  # the posterior mean, for prediction
    measured: np.ndarray  # what each bin says by itself
    precision: np.ndarray  # of `measured`; 0 where there is no data
    findings: list[Finding]  # the most significant first
    sources: int  # the number that the fit used
    stray_light: StrayLight = field(default_factory=StrayLight)  # fitted with it; a summary's file does not keep it

    def scan_weights(self) -> ScanWeights:
        """The fit as weights; beyond its ends, as in a forecast, each band keeps its mean."""
        values = np.maximum(self.fitted, LEAST_WEIGHT)
        mean = np.average(values, axis=1, weights=(self.precision > 0) + 1e-9)[:, None]
        return ScanWeights(self.edges_obmt, self.g_edges, np.hstack([mean, values, mean]).round(3))

    def smooth_weights(self) -> SmoothWeights:
        """The fit as weights that are continuous in G, with its stray light."""
        values = self.scan_weights().values.astype(float)
        # The lower of two neighbouring bands is raised until their ratio is allowed: towards faint stars, then back.
        largest_ratios = 1 + _STEEPEST * np.diff(G_NODES)
        bands = range(len(largest_ratios))
        for band in (*bands, *reversed(bands)):
            pair = values[band : band + 2]
            pair[:] = np.maximum(pair, pair.max(axis=0) / largest_ratios[band])
        return SmoothWeights(
            G_NODES, self.edges_obmt, values.round(3), StrayLight(self.stray_light.coefficients.round(4))
        )

    def combined(self, g_min: float = -np.inf, g_max: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
        """The measured weight in a range of magnitudes, and its error, each (bins,); NaN where there is no data."""
        bands = (np.r_[self.g_edges, np.inf] > g_min + 0.1) & (np.r_[-np.inf, self.g_edges] < g_max - 0.1)
        precision = self.precision[bands].sum(axis=0)
        precision = np.where(precision > 1, precision, np.nan)
        return (self.measured * self.precision)[bands].sum(axis=0) / precision, precision**-0.5

    def weight_in(self, interval: Interval) -> tuple[float, float]:
        """The mean measured weight of an interval's times and magnitudes, and its error; (1, ∞) with no data."""
        weight, error = self.combined(interval.g_min, interval.g_max)
        inside = (self.edges_obmt[1:] > interval.start) & (self.edges_obmt[:-1] < interval.end) & np.isfinite(weight)
        precision = np.sum(error[inside] ** -2)
        if not precision:
            return 1.0, np.inf
        return float(np.sum(weight[inside] / error[inside] ** 2) / precision), precision**-0.5


class _Sample(NamedTuple):
    rows: Rows  # with a column `independence`, their statistical weight
    effective_size: float


def fit_timeline(
    sample: Rows, release: Release, known: ScanWeights, mapper: Mapper = map, expected: StrayLight | None = None
) -> Timeline:
    """Fit the weights that remain once those `known` are applied, to an `even_sample` of a release's rows.

    Stray light is fitted with them, under a prior centred on that `expected`, so that it is never taken for a bad
    scan. `mapper` spreads the work over workers. Raises `InputError` if too few rows have errors.
    """
    rows, effective_size = _choose_rows(sample)
    row_blocks = [rows.take(slice(start, start + _ROWS_PER_BLOCK)) for start in range(0, len(rows), _ROWS_PER_BLOCK)]
    bin_width = _bin_width(effective_size)
    edges = np.arange(np.floor(release.start_obmt / bin_width), np.ceil(release.end_obmt / bin_width) + 1) * bin_width

    # The tables have a spare bin at each end, as ScanWeights does. `inner` leaves those out.
    inner = np.s_[:, 1:-1]
    weights = np.ones((len(G_EDGES) + 1, len(edges) + 1))
    prior_mean = weights.copy()
    latent = np.zeros(2 * weights.size)
    expected = expected or StrayLight()
    light = expected
    equations = NormalEquations([])
    dips: list[Dip] = []
    for _ in range(_MAX_ROUNDS):
        previous_light, previous_dips = light, dips
        weights = np.maximum(weights, LEAST_WEIGHT)
        current = ScanWeights(edges, G_EDGES, weights)
        build = partial(build_block, release=release, known=known, current=current, light=light)
        equations.blocks.clear()  # first, so that two rounds' equations are never in memory together
        equations.blocks.extend(mapper(build, row_blocks))
        light = equations.fit_stray_light(light, expected)
        step, latent = _posterior_step(equations, prior_mean - weights, _DRIFT_REVOLUTIONS / bin_width, latent)
        weights = weights + step

        # What the data alone say of each weight, if all the others keep their fitted values.
        precision = equations.diagonal(weights.shape)
        measured = weights + equations.gradient(step) / np.maximum(precision, 1e-6)
        typical = _typical_weight(measured, precision)
        dips = find_dips((measured / typical)[inner], _with_scatter(precision * typical**2)[inner])

        light_change = np.abs(light.coefficients - previous_light.coefficients).max()
        if _extents(dips) == _extents(previous_dips) and light_change < _STRAY_LIGHT_TOLERANCE:
            break
        prior_mean = np.broadcast_to(typical, weights.shape).copy()
        for dip in dips:
            prior_mean[inner][dip.bands, dip.bins] *= dip.weight

    return Timeline(
        edges_obmt=edges,
        g_edges=G_EDGES,
        fitted=(weights / typical)[inner],
        measured=(measured / typical)[inner],
        precision=(precision * typical**2)[inner],
        findings=[_as_finding(dip, edges, release) for dip in dips if dip.weight <= LOW_WEIGHT],
        sources=sum(int(np.count_nonzero(block.degrees_of_freedom)) for block in equations.blocks),
        stray_light=light,
    )


def _choose_rows(sample: Rows) -> _Sample:
    """The rows that have enough errors to fit, up to an effective sample size of `_ENOUGH_SOURCES`."""
    rows = sample.take((sample["status"] == Status.USED) & (np.isfinite(sample.components).sum(axis=1) >= 3))
    if len(rows) < LEAST_SOURCES:
        raise InputError(
            f"A scan timeline needs {LEAST_SOURCES} sources with three or more of the five errors; "
            f"found {len(rows)}, once those close together are thinned."
        )
    _, cell, sources_in_cell = np.unique(healpix.pixels(6, rows.vectors), return_inverse=True, return_counts=True)
    independence = 1 / (1 + _CORRELATION_IN_CELL * (sources_in_cell[cell] - 1))
    rows = Rows(rows.columns | {"independence": independence})
    # A row without correlations counts a quarter as much. The sample is in random order, so it can be cut anywhere.
    running_size = np.cumsum(independence * np.where(np.isfinite(rows["ra_dec_corr"]), 1, 0.25))
    rows = rows.take(running_size <= _ENOUGH_SOURCES)
    return _Sample(rows, running_size[len(rows) - 1])


def _bin_width(effective_size: float) -> float:
    """The narrowest time bin that holds enough transits, in revolutions: a power of two from 1 to 32."""
    revolutions_needed = _TRANSITS_PER_BIN / (_TRANSITS_PER_REVOLUTION * effective_size)
    return 2.0 ** np.clip(np.ceil(np.log2(revolutions_needed)), 0, 5)


def _extents(dips: list[Dip]) -> set[tuple[int, ...]]:
    """Where the dips are, without their depths, in a form that can be compared."""
    return {(dip.bins.start, dip.bins.stop, dip.bands.start, dip.bands.stop) for dip in dips}


def _as_finding(dip: Dip, edges_obmt: np.ndarray, release: Release) -> Finding:
    g_limits = np.r_[-np.inf, G_EDGES, np.inf]
    start = max(edges_obmt[dip.bins.start], release.start_obmt)
    end = min(edges_obmt[dip.bins.stop], release.end_obmt)
    interval = Interval(start, end, round(dip.weight, 2), g_limits[dip.bands.start], g_limits[dip.bands.stop])
    return Finding(interval, float(dip.error), float(dip.significance), known_match(interval, release))


def _posterior_step(
    equations: NormalEquations, to_prior_mean: np.ndarray, drift_bins: float, guess: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The change x of the table of weights that maximises the posterior, and the latent variables u there.

    The prior is x = `to_prior_mean` + S u, where u is independent and of variance 1: one table of it makes the
    scatter, and a second, smoothed over `drift_bins`, makes the drift. The maximum then solves
    (I + Sᵀ JᵀJ S) u = Sᵀ Jᵀ (y - J `to_prior_mean`), which conjugate gradients do, starting from u = `guess`.
    """
    bands, bins = to_prior_mean.shape
    band_correlation = _NEIGHBOURING_BAND_CORRELATION ** np.abs(np.subtract.outer(np.arange(bands), np.arange(bands)))
    scatter_factor = np.linalg.cholesky(_SHARED_SCATTER**2 + _BAND_SCATTER**2 * band_correlation)
    drift_factor = np.linalg.cholesky(_SHARED_DRIFT**2 + _BAND_DRIFT**2 * band_correlation)

    def smooth(table: np.ndarray) -> np.ndarray:
        """Smooth in time. The operator is symmetric, and is scaled to keep the variance of white noise."""
        scale = max(2 * np.sqrt(np.pi) * drift_bins, 1) ** 0.5
        return gaussian_filter1d(table, drift_bins, axis=1, mode="constant") * scale

    def from_latent(latent: np.ndarray) -> np.ndarray:
        """S u."""
        scatter, drift = latent.reshape(2, bands, bins)
        return scatter_factor @ scatter + drift_factor @ smooth(drift)

    def to_latent(table: np.ndarray) -> np.ndarray:
        """Sᵀ x."""
        return np.ravel([scatter_factor.T @ table, smooth(drift_factor.T @ table)])

    def left_side(latent: np.ndarray) -> np.ndarray:
        return latent - to_latent(equations.gradient(from_latent(latent), with_data=False))

    latent = _conjugate_gradients(left_side, to_latent(equations.gradient(to_prior_mean)), guess)
    return to_prior_mean + from_latent(latent), latent


def _conjugate_gradients(times_a: Callable[[np.ndarray], np.ndarray], b: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """Solve A x = b for a symmetric, positive definite A, given a function that multiplies a vector by A.

    SciPy's solver takes its dot products from BLAS, whose threads then spin on the cores that `times_a` needs.
    benchmarks/conjugate_gradients.py compares the two.
    """
    dot = partial(np.einsum, "i,i")
    x = guess
    residual = b - times_a(x) if x.any() else b
    direction = residual
    squared_residual = dot(residual, residual)
    small_enough = _SOLVER_TOLERANCE**2 * dot(b, b)
    for _ in range(_MAX_SOLVER_STEPS):
        if squared_residual <= small_enough:
            break
        a_direction = times_a(direction)
        step = squared_residual / dot(direction, a_direction)
        x = x + step * direction
        residual = residual - step * a_direction
        previous = squared_residual
        squared_residual = dot(residual, residual)
        direction = residual + squared_residual / previous * direction
    return x


def _typical_weight(measured: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Each band's ordinary weight, (bands, 1): a weighted mean over time, clipped at 2.5σ to leave the dips out."""
    prior_precision = 10  # holds a band with little data at 1
    sigma = np.sqrt(1 / (precision + 1e-9) + _SHARED_SCATTER**2)
    typical = np.ones((len(measured), 1))
    for _ in range(4):
        clipped_precision = np.where(np.abs(measured - typical) < 2.5 * sigma, precision, 0)
        inverse_variance = 1 / (1 / (clipped_precision + 1e-9) + _SHARED_SCATTER**2)
        total = (inverse_variance * measured).sum(axis=1, keepdims=True) + prior_precision
        typical = total / (inverse_variance.sum(axis=1, keepdims=True) + prior_precision)
    return typical


def _with_scatter(precision: np.ndarray) -> np.ndarray:
    """The precision of measured weights, lowered by their ordinary scatter, from which a dip must also stand out."""
    precision = precision / (1 + _BAND_SCATTER**2 * precision)
    return precision / (1 + 0.1**2 * precision.sum(axis=0))  # a further scatter that all the bands share
