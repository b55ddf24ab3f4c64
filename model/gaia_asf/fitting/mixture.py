"""Fitting the selection model: a Gamma mixture in each magnitude bin, and a Gaussian process across bins.

A mixture has five parameters, in the order of `SelectionModel`: ln α and ln mean of the narrow peak, the same of the
broad tail, and the log odds of the peak.
"""

import itertools

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve
from scipy.special import digamma, polygamma, softmax

from gaia_asf.calibration.selection import SelectionModel, log_terms, mixture
from gaia_asf.fitting.curves import G_GRID, LEAST_SOURCES, running_percentiles

SOURCES_PER_BIN = 150
LEAST_BINS = 3
# The Gaussian process takes the length scale (mag) and variance that do best in cross-validation.
_LENGTH_SCALES = np.geomspace(0.2, 12.8, 7)
_VARIANCES = np.geomspace(0.02, 5.12, 5)
_FOLDS = 5
_WIDEST_ERROR = 2.0  # of a parameter that a bin leaves free, as when one component explains it all
_FAINT_G = 20.0  # beyond which real stars' ρ falls faster than ρ(G)
_LOG_MEANS = np.array([0, 1, 0, 1, 0])  # marks the two parameters that move when ρ is rescaled


def fit_mixture(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The five parameters of a two-component Gamma mixture for positive values, and their covariance, (5, 5).

    They are the posterior mode, by expectation maximisation. The priors are the paper's: flat in ln α and ln β, and
    Dirichlet(2, 2) on π.
    """
    log_x = np.log(x)
    # The first guess puts the three quarters of the values that are nearest to the median in the peak.
    distance = np.abs(log_x - np.median(log_x))
    in_peak = distance < np.percentile(distance, 75)
    membership = np.where(in_peak[:, None], [0.9, 0.1], [0.05, 0.95])  # each value's chance of each component
    parameters = np.zeros(5)
    for _ in range(1000):
        count = membership.sum(axis=0) + 1e-9
        mean = x @ membership / count
        # The floor stops a component from collapsing onto one source, where the likelihood is unbounded.
        spread = np.maximum(np.log(mean) - log_x @ membership / count, 1e-3)
        shape = _gamma_shape(spread)
        peak, tail = np.argsort(-shape)
        previous = parameters
        parameters = np.log([shape[peak], mean[peak], shape[tail], mean[tail], (count[peak] + 1) / (count[tail] + 1)])
        membership = softmax(log_terms(log_x, parameters), axis=1)
        if np.abs(parameters - previous).max() < 1e-4:
            break
    return parameters, _laplace_covariance(log_x, parameters)


def _gamma_shape(spread: np.ndarray) -> np.ndarray:
    """The most likely shape α of a Gamma distribution, given `spread` = ln(mean x) - mean(ln x)."""
    shape = (3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread)  # good to about 1.5%
    for _ in range(3):  # Newton's method on ln α - ψ(α) = spread
        shape -= (np.log(shape) - digamma(shape) - spread) / (1 / shape - polygamma(1, shape))
    return shape


def _laplace_covariance(log_x: np.ndarray, mode: np.ndarray) -> np.ndarray:
    """The inverse of the log posterior's curvature at its mode, which is found by central differences."""
    step = 1e-4
    differences = [_gradient(log_x, mode + offset) - _gradient(log_x, mode - offset) for offset in step * np.eye(5)]
    hessian = np.array(differences) / (2 * step)
    curvature, axes = np.linalg.eigh(-(hessian + hessian.T) / 2)
    return (axes / np.maximum(curvature, _WIDEST_ERROR**-2)) @ axes.T


def _gradient(log_x: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """The derivatives of the log posterior by the five parameters."""
    shape, rate, share = mixture(parameters)
    membership = softmax(log_terms(log_x, parameters), axis=1)
    # These two are the derivatives of each component's log density at each value, (n, 2).
    by_log_mean = rate * np.exp(log_x)[:, None] - shape
    by_log_shape = shape * (np.log(rate) + log_x[:, None] - digamma(shape)) - by_log_mean
    peak_shape, tail_shape = (membership * by_log_shape).sum(axis=0)
    peak_mean, tail_mean = (membership * by_log_mean).sum(axis=0)
    by_log_odds = membership[:, 0].sum() + 1 - (len(log_x) + 2) * share[0]
    return np.array([peak_shape, peak_mean, tail_shape, tail_mean, by_log_odds])


def magnitude_bins(g: np.ndarray) -> np.ndarray:
    """Edges of bins of 0.1 mag, widened until each holds enough sources."""
    ordered = np.sort(g)
    edges = [np.floor(g.min() * 10) / 10]
    for edge in G_GRID:
        below = np.searchsorted(ordered, edge)
        in_bin = below - np.searchsorted(ordered, edges[-1])
        if min(in_bin, len(g) - below) >= SOURCES_PER_BIN:
            edges.append(edge)
    return np.array([*edges, np.floor(g.max() * 10 + 1) / 10])


def fit_selection(g: np.ndarray, relative_rho: np.ndarray) -> SelectionModel | None:
    """The selection model from each source's G and ρ/ρ(G), which may be NaN; None if too few sources have one."""
    known = np.isfinite(relative_rho)
    g, relative_rho = g[known], relative_rho[known]
    if len(g) < LEAST_BINS * SOURCES_PER_BIN or len(edges := magnitude_bins(g)) <= LEAST_BINS:
        return None
    members = [(g >= low) & (g < high) for low, high in itertools.pairwise(edges)]
    centres = np.array([np.median(g[member]) for member in members])
    mixtures = [fit_mixture(relative_rho[member]) for member in members]
    fits = np.array([parameters for parameters, _ in mixtures])
    covariances = np.array([covariance for _, covariance in mixtures])
    errors = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    smooth, hyperparameters = _gaussian_process(centres, fits, covariances)
    return SelectionModel(G_GRID, smooth, edges, np.sum(members, axis=1), fits, errors, hyperparameters)


def fit_selection_with_trend(g: np.ndarray, relative_rho: np.ndarray) -> SelectionModel | None:
    """As `fit_selection`, but following the fall of the median ρ/ρ(G) among the faintest stars.

    That median halves between G = 20.5 and 21. Rows are so few there that one bin may span the whole fall, and its
    mixture would be too hopeful for its fainter stars. So the trend is divided out, and put back after the fit.
    """
    faint = np.isfinite(relative_rho) & (g > _FAINT_G - 0.5)
    if np.sum(faint & (g > _FAINT_G)) < SOURCES_PER_BIN:
        return fit_selection(g, relative_rho)
    median = running_percentiles(g[faint], relative_rho[faint], "astrometric_sigma5d_max", LEAST_SOURCES)

    def log_trend(at: np.ndarray) -> np.ndarray:
        return np.log(median.at(np.maximum(at, _FAINT_G)) / median.at(_FAINT_G))

    model = fit_selection(g, relative_rho / np.exp(log_trend(g)))
    if model is None:
        return None
    bin_centres = (model.bin_edges[:-1] + model.bin_edges[1:]) / 2
    return model._replace(
        parameters=model.parameters + np.outer(log_trend(model.g), _LOG_MEANS),
        bin_parameters=model.bin_parameters + np.outer(log_trend(bin_centres), _LOG_MEANS),
    )


def _gaussian_process(centres: np.ndarray, fits: np.ndarray, covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Smooth the parameters of bins, (bins, 5), given the G of each bin and its covariance, (bins, 5, 5).

    Returns the parameters at `G_GRID`, and the length scale and variance that were chosen.
    """
    prior_mean = np.median(fits, axis=0)
    values = (fits - prior_mean).ravel()
    noise = block_diag(*covariances)

    def kernel(g: np.ndarray, length_scale: float, variance: float) -> np.ndarray:
        """The prior covariance of the parameters at G with those of the bins. The five are independent."""
        return np.kron(variance * np.exp(-0.5 * (np.subtract.outer(g, centres) / length_scale) ** 2), np.eye(5))

    def held_out_score(hyperparameters: tuple[float, float]) -> float:
        """The log density of each fold's bins given the others, read off the inverse of the whole covariance."""
        inverse = cho_solve(cho_factor(kernel(centres, *hyperparameters) + noise), np.eye(len(values)))
        weighted_values = inverse @ values
        score = 0.0
        for fold in range(min(_FOLDS, len(centres))):
            held_out = np.repeat(np.arange(len(centres)) % _FOLDS == fold, 5)
            block = inverse[np.ix_(held_out, held_out)]
            score += np.linalg.slogdet(block)[1] - weighted_values[held_out] @ np.linalg.solve(
                block, weighted_values[held_out]
            )
        return score

    best = max(itertools.product(_LENGTH_SCALES, _VARIANCES), key=held_out_score)
    # Beyond the outermost bins the model holds still, where a Gaussian process would fall back to its prior.
    to_grid = kernel(np.clip(G_GRID, centres[0], centres[-1]), *best)
    departures = to_grid @ np.linalg.solve(kernel(centres, *best) + noise, values)
    return prior_mean + departures.reshape(-1, 5), np.array(best)
