"""Fitting the selection model: a Gamma mixture in each magnitude bin, and a Gaussian process across bins."""

import itertools

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve
from scipy.special import digamma, polygamma, softmax

from gaia_asf.calibration.selection import SelectionModel, log_terms, mixture
from gaia_asf.fitting.curves import G_GRID

SOURCES_PER_BIN = 150
LEAST_BINS = 3
_LENGTHS, _VARIANCES, _FOLDS = np.geomspace(0.2, 12.8, 7), np.geomspace(0.02, 5.12, 5), 5
_WIDEST_ERROR = 2.0  # of a parameter that a bin leaves free, as when one component explains it all


def fit_mixture(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The posterior mode of a two-component Gamma mixture, by expectation maximisation, and its covariance.

    The priors are the paper's: flat in ln α and ln β, Dirichlet(2, 2) on π. The covariance is Laplace's.
    """
    log_x = np.log(x)
    in_peak = np.abs(log_x - np.median(log_x)) < np.percentile(np.abs(log_x - np.median(log_x)), 75)
    membership = np.where(in_peak[:, None], [0.9, 0.1], [0.05, 0.95])
    parameters = np.zeros(5)
    for _ in range(1000):
        count = membership.sum(axis=0) + 1e-9
        mean = x @ membership / count
        # The floor stops a component from collapsing onto one source, where the likelihood is unbounded.
        spread = np.maximum(np.log(mean) - log_x @ membership / count, 1e-3)
        shape = (3 - spread + np.sqrt((spread - 3) ** 2 + 24 * spread)) / (12 * spread)
        for _ in range(3):  # Newton's method on ln α - ψ(α) = spread
            shape -= (np.log(shape) - digamma(shape) - spread) / (1 / shape - polygamma(1, shape))
        peak, tail = np.argsort(-shape)
        previous = parameters
        parameters = np.log([shape[peak], mean[peak], shape[tail], mean[tail], (count[peak] + 1) / (count[tail] + 1)])
        membership = softmax(log_terms(log_x, parameters), axis=1)
        if np.abs(parameters - previous).max() < 1e-4:
            break
    steps = 1e-4 * np.eye(5)
    hessian = np.array([_gradient(log_x, parameters + step) - _gradient(log_x, parameters - step) for step in steps])
    curvature, axes = np.linalg.eigh(-(hessian + hessian.T) / 4e-4)
    return parameters, (axes / np.maximum(curvature, _WIDEST_ERROR**-2)) @ axes.T


def _gradient(log_x: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """Of the log posterior."""
    shape, rate, share = mixture(parameters)
    membership = softmax(log_terms(log_x, parameters), axis=1)
    by_mean = rate * np.exp(log_x)[:, None] - shape
    by_shape = shape * (np.log(rate) + log_x[:, None] - digamma(shape)) - by_mean
    by_share = membership[:, 0].sum() + 1 - (len(log_x) + 2) * share[0]
    return np.r_[np.stack([(membership * by_shape).sum(0), (membership * by_mean).sum(0)], axis=1).ravel(), by_share]


def magnitude_bins(g: np.ndarray) -> np.ndarray:
    """Edges of bins of 0.1 mag, widened until each holds enough sources."""
    ordered, edges = np.sort(g), [np.floor(g.min() * 10) / 10]
    for edge in G_GRID:
        below = np.searchsorted(ordered, edge)
        if min(below - np.searchsorted(ordered, edges[-1]), len(g) - below) >= SOURCES_PER_BIN:
            edges.append(edge)
    return np.array([*edges, np.floor(g.max() * 10 + 1) / 10])


def fit_selection(g: np.ndarray, relative_rho: np.ndarray) -> SelectionModel | None:
    """From each source's ρ/ρ(G); None if there are too few."""
    known = np.isfinite(relative_rho)
    g, relative_rho = g[known], relative_rho[known]
    if len(g) < LEAST_BINS * SOURCES_PER_BIN or len(edges := magnitude_bins(g)) <= LEAST_BINS:
        return None
    members = [(g >= low) & (g < high) for low, high in itertools.pairwise(edges)]
    centres = np.array([np.median(g[member]) for member in members])
    fits, covariances = map(np.array, zip(*(fit_mixture(relative_rho[member]) for member in members), strict=True))
    mean = np.median(fits, axis=0)
    values, noise = (fits - mean).ravel(), block_diag(*covariances)

    def kernel(g_values: np.ndarray, length: float, variance: float) -> np.ndarray:
        return np.kron(variance * np.exp(-0.5 * (np.subtract.outer(g_values, centres) / length) ** 2), np.eye(5))

    def held_out_score(hyperparameters: tuple[float, float]) -> float:
        """The log density of each fold's bins given the others, read off the inverse of the whole covariance."""
        inverse = cho_solve(cho_factor(kernel(centres, *hyperparameters) + noise), np.eye(len(values)))
        pull, score = inverse @ values, 0.0
        for fold in range(min(_FOLDS, len(centres))):
            held = np.repeat(np.arange(len(centres)) % _FOLDS == fold, 5)
            block = inverse[np.ix_(held, held)]
            score += np.linalg.slogdet(block)[1] - pull[held] @ np.linalg.solve(block, pull[held])
        return score

    best = max(itertools.product(_LENGTHS, _VARIANCES), key=held_out_score)
    # Beyond the outermost bins the model holds still, where a Gaussian process would fall back to its prior.
    at_nodes = kernel(np.clip(G_GRID, centres[0], centres[-1]), *best)
    smooth = mean + (at_nodes @ np.linalg.solve(kernel(centres, *best) + noise, values)).reshape(-1, 5)
    errors = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    return SelectionModel(G_GRID, smooth, edges, np.sum(members, axis=1), fits, errors, np.array(best))
