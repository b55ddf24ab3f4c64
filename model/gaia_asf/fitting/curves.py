"""σ_AL(G), R(G) and f_good(G): running medians of the paper's per-source estimators."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from gaia_asf._numerics import matrices
from gaia_asf.calibration.calibration import ACCEPTED_G, Curve
from gaia_asf.errors import InputError
from gaia_asf.fitting.observed import Observed
from gaia_asf.io.rows import Status
from gaia_asf.paper import ac_gain
from gaia_asf.prediction.geometry import LEAST_PERIODS, invert_sums, total_weight
from gaia_asf.releases import Release
from gaia_asf.scanning.weights import ScanWeights

G_GRID = np.round(np.arange(ACCEPTED_G[0], ACCEPTED_G[1] + 0.05, 0.1), 1)
LEAST_SOURCES = 50


def running_percentiles(g: np.ndarray, values: np.ndarray, what: str, window: int, log: bool = False) -> Curve:
    """The 16th, 50th and 84th percentiles against G, in windows that widen until they hold `window` sources.

    With `log`, each window's trend is removed first, so that a steep curve is not bent where the sources thin
    out; the curve then continues on its trend past the faintest source, as photon noise does.
    """
    known = _require(values, what)
    g, values = g[known], np.log(values[known]) if log else values[known]
    window = min(window, len(g))
    brightest, faintest = fitted_range(g)
    rows = []
    for node in G_GRID:
        centre = np.clip(node, brightest, faintest)
        distance = np.abs(g - centre)
        # σ_AL is smooth above G = 14; below, CCD gates and window classes give it real steps.
        near = distance <= max(np.partition(distance, window - 1)[window - 1], 0.5 if log and centre > 14 else 0.15)
        offset, inside = g[near] - centre, values[near]
        slope = _median_slope(offset, inside) if log else 0.0
        beyond = max(slope, 0.0) * max(node - faintest, 0.0)
        rows.append(np.percentile(inside - slope * offset, [16, 50, 84]) + beyond)
    smooth = gaussian_filter1d(np.array(rows), 1.5 if log else 0.5, axis=0, mode="nearest")
    return Curve(G_GRID, *(np.exp(smooth) if log else smooth).T)


def fitted_range(g: np.ndarray) -> np.ndarray:
    """The magnitudes beyond which sources are too few, so that a curve is extrapolated."""
    return np.percentile(g, [min(1.0, 1000 / len(g)), 99])


def _require(values: np.ndarray, what: str) -> np.ndarray:
    known = np.isfinite(values)
    if known.sum() < LEAST_SOURCES:
        raise InputError(f"Only {known.sum()} ordinary sources give {what}, and a curve needs {LEAST_SOURCES}.")
    return known


def _median_slope(x: np.ndarray, y: np.ndarray) -> float:
    """Tukey's resistant line: the slope between the medians of the outer thirds."""
    low, high = (x <= np.percentile(x, 33)), (x >= np.percentile(x, 67))
    run = np.median(x[high]) - np.median(x[low])
    return float((np.median(y[high]) - np.median(y[low])) / run) if run > 0.02 else 0.0


def fit_noise(observed: Observed, release: Release, weights: ScanWeights, f_good: Curve) -> tuple[Curve, Curve]:
    """σ_AL and R. `f_good` goes with `weights`."""
    rows = observed.rows
    ac_fraction = running_percentiles(rows.g, observed.ac_fraction, "astrometric_n_obs_ac and astrometric_n_obs_al", 40)
    sigma = observed.sigma_al(ac_fraction.at(rows.g))
    needs = "errors, all ten correlations and astrometric_n_good_obs_al"
    _require(np.where(rows["status"] == Status.USED, sigma, np.nan), needs)  # two-parameter rows only stand in
    # Saturation triples the errors of the brightest stars, of which few samples have any with correlations.
    # Brighter than the estimator reaches, rows give the σ_AL at which the model would match their five errors.
    beyond = np.isnan(sigma) & (rows.g < np.sort(rows.g[np.isfinite(sigma)])[LEAST_SOURCES // 2])
    g, (sums, tallies) = (
        rows.g[beyond],
        release.scanning.sums(rows.vectors[beyond], rows.g[beyond], weights, release.epoch),
    )
    unit = invert_sums(sums, tallies, ac_gain(ac_fraction.at(g)) * f_good.at(g), np.empty_like(sums))
    sigma[beyond] = np.sqrt(np.mean((observed.components[beyond, :5] / matrices.standard_errors(unit)) ** 2, axis=1))
    return running_percentiles(rows.g, sigma, needs, 80, log=True), ac_fraction


def fit_f_good(observed: Observed, release: Release, weights: ScanWeights) -> Curve:
    rows = observed.rows
    sums, _ = release.scanning.sums(rows.vectors, rows.g, weights, release.epoch)
    enough = (rows["status"] == Status.USED) | (rows["visibility_periods_used"] >= LEAST_PERIODS)
    values = np.where(enough, observed.f_good(total_weight(sums)), np.nan)
    return running_percentiles(rows.g, values, "astrometric_n_good_obs_al", 300)
