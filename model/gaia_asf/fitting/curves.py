"""σ_AL(G), R(G) and f_good(G): running medians of the paper's per-source estimators.

σ_AL is the along-scan error of one CCD observation, R the share of observations that also measure across scan, and
f_good the number of good observations over the number that the scanning law predicts.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from gaia_asf._numerics import matrices
from gaia_asf.calibration.calibration import ACCEPTED_G, Curve
from gaia_asf.errors import InputError
from gaia_asf.fitting.observed import Observed
from gaia_asf.io.rows import Status
from gaia_asf.paper import ac_gain
from gaia_asf.prediction.predictor import LEAST_PERIODS, invert_sums, total_weight
from gaia_asf.releases import Release
from gaia_asf.scanning.weights import ScanWeights

G_GRID = np.round(np.arange(ACCEPTED_G[0], ACCEPTED_G[1] + 0.05, 0.1), 1)
LEAST_SOURCES = 50


def running_percentiles(g: np.ndarray, values: np.ndarray, needs: str, window: int, log: bool = False) -> Curve:
    """The 16th, 50th and 84th percentiles against G, in windows that widen until they hold `window` sources.

    With `log`, each window's trend in ln(values) is removed first, so that a steep curve is not bent where the sources
    thin out; the curve then continues on its trend past the faintest source, as photon noise does. `needs` names the
    columns behind `values`, for the error that is raised if too few are finite.
    """
    known = _require_enough(values, needs)
    g = g[known]
    values = np.log(values[known]) if log else values[known]
    window = min(window, len(g))
    brightest, faintest = fitted_range(g)
    percentiles = []
    for node in G_GRID:
        centre = np.clip(node, brightest, faintest)
        distance = np.abs(g - centre)
        # σ_AL is smooth above G = 14; below, CCD gates and window classes give it real steps.
        least_half_width = 0.5 if log and centre > 14 else 0.15
        inside = distance <= max(np.partition(distance, window - 1)[window - 1], least_half_width)
        offset = g[inside] - centre
        slope = _median_slope(offset, values[inside]) if log else 0.0
        extrapolated_rise = max(slope, 0.0) * max(node - faintest, 0.0)
        percentiles.append(np.percentile(values[inside] - slope * offset, [16, 50, 84]) + extrapolated_rise)
    smooth = gaussian_filter1d(np.array(percentiles), 1.5 if log else 0.5, axis=0, mode="nearest")
    return Curve(G_GRID, *(np.exp(smooth) if log else smooth).T)


def fitted_range(g: np.ndarray) -> np.ndarray:
    """The brightest and faintest G beyond which sources are too few, so that a curve is extrapolated."""
    return np.percentile(g, [min(1.0, 1000 / len(g)), 99])


def _require_enough(values: np.ndarray, needs: str) -> np.ndarray:
    """Which values are finite. Raises an error that names the columns needed if too few are."""
    known = np.isfinite(values)
    if known.sum() < LEAST_SOURCES:
        raise InputError(f"Only {known.sum()} ordinary sources give {needs}, and a curve needs {LEAST_SOURCES}.")
    return known


def _median_slope(x: np.ndarray, y: np.ndarray) -> float:
    """Tukey's resistant line: the slope between the medians of the outer thirds."""
    low = x <= np.percentile(x, 33)
    high = x >= np.percentile(x, 67)
    run = np.median(x[high]) - np.median(x[low])
    return float((np.median(y[high]) - np.median(y[low])) / run) if run > 0.02 else 0.0


def fit_noise(observed: Observed, release: Release, weights: ScanWeights, f_good: Curve) -> tuple[Curve, Curve]:
    """The curves σ_AL(G), in mas, and R(G). `f_good` must have been fitted under the same scan `weights`."""
    rows = observed.rows
    ac_fraction = running_percentiles(rows.g, observed.ac_fraction, "astrometric_n_obs_ac and astrometric_n_obs_al", 40)
    sigma = observed.sigma_al(ac_fraction.at(rows.g))
    needs = "errors, all ten correlations and astrometric_n_good_obs_al"
    # Two-parameter rows add to the curve, but cannot make one by themselves.
    _require_enough(np.where(rows["status"] == Status.USED, sigma, np.nan), needs)

    # Saturation triples the errors of the brightest stars, of which few samples have any with correlations.
    # So rows brighter than the estimator reaches give the σ_AL at which the model would match their five errors.
    bright_limit = np.sort(rows.g[np.isfinite(sigma)])[LEAST_SOURCES // 2]
    bright = np.isnan(sigma) & (rows.g < bright_limit)
    g = rows.g[bright]
    sums, tallies = release.scanning.sums(rows.vectors[bright], g, weights, release.epoch)
    rho_at_1_mas = ac_gain(ac_fraction.at(g)) * f_good.at(g)
    errors_at_1_mas = matrices.standard_errors(invert_sums(sums, tallies, rho_at_1_mas, np.empty_like(sums)))
    sigma[bright] = np.sqrt(np.mean((observed.components[bright, :5] / errors_at_1_mas) ** 2, axis=1))
    return running_percentiles(rows.g, sigma, needs, 80, log=True), ac_fraction


def fit_f_good(observed: Observed, release: Release, weights: ScanWeights) -> Curve:
    """The curve f_good(G), relative to the observations that are expected under the scan `weights`."""
    rows = observed.rows
    sums, _ = release.scanning.sums(rows.vectors, rows.g, weights, release.epoch)
    enough_periods = (rows["status"] == Status.USED) | (rows["visibility_periods_used"] >= LEAST_PERIODS)
    values = np.where(enough_periods, observed.f_good(total_weight(sums)), np.nan)
    return running_percentiles(rows.g, values, "astrometric_n_good_obs_al", 300)
