"""Fitting `Corrections` to the residuals of ordinary rows, by quantile regression that is smooth in G."""

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, ndtr

from gaia_asf.calibration.corrections import FIVE, SIX, SPREAD_SIGMAS, Corrections, crowding_shape, log_density
from gaia_asf.fitting.residuals import Residuals
from gaia_asf.io.rows import Rows, Status
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import healpix
from gaia_asf.sky.density import source_density

NODES = np.array([6, 9, 11, 12, 13, 14.5, 16, 17, 18, 19, 20, 20.5, 21])
_SHARED_IN_CELL = 0.3  # the share of their residual that stars of one 0.9° cell and magnitude have in common
_SCATTER = 0.1  # of a star's ln σ
_LEAST_OF_A_KIND = 100
# The aim is Gaia's random star. Sources picked for what they are (cluster members, quasars) count less, and so do
# tables without correlations, which have mostly been cut on quality.
_PICKED, _CUT = 0.15, 0.2
# Few samples reach dense fields, so the prior is what random DR2 and DR3 stars show there (docs/method.md): the power
# of crowding, and how the 5th and 95th percentiles move for a million sources per square degree.
_CROWDING, _LOW_TAIL, _HIGH_TAIL = 0.47, -0.09, 0.63


def independence(rows: Rows) -> np.ndarray:
    """A weight for each row, so that a deep cone counts for a few stars in each magnitude."""
    _, cell, crowd = np.unique(healpix.pixels(6, rows.vectors) * 32 + rows.g.astype(int), False, True, True)
    return np.where(rows["picked"] == 1, _PICKED, 1) / (1 + _SHARED_IN_CELL * (crowd[cell] - 1))


def fit_corrections(rows: Rows, model: Predictor) -> Corrections:
    """`model` has the fitted weights, and none of these terms."""
    residuals = Residuals(model, rows)
    with np.errstate(invalid="ignore", divide="ignore"):
        log_ratio = np.log(residuals.observed.components[:, :5] / residuals.components[:, :5])
    used = (residuals.rows["status"] == Status.USED) & np.isfinite(log_ratio).any(axis=1)
    rows, log_ratio = residuals.rows.take(used), log_ratio[used]
    density, weight, solved = source_density(rows.vectors), independence(rows), rows["astrometric_params_solved"]
    hats = np.column_stack([np.interp(rows.g, NODES, row) for row in np.eye(len(NODES))])
    crowded, busy = hats * crowding_shape(density)[:, None], hats * log_density(density)[:, None]

    own, uncut = np.nanmean(log_ratio, axis=1), np.isfinite(rows.components).all(axis=1)
    beyond_prior, trust = own - _CROWDING * crowding_shape(density), weight * np.where(uncut, 1, _CUT)
    level, crowding = _regress([hats, crowded], [_prior(0.3, 0.02), _prior(0.15, 0.07)], beyond_prior, trust)
    crowding += _CROWDING
    typical = hats @ level + crowded @ crowding

    odds, by_kind = np.array([np.full(len(NODES), -30.0), 0 * NODES]), np.zeros((2, len(NODES)))
    if min(np.sum(uncut & (solved == kind)) for kind in (FIVE, SIX)) >= _LEAST_OF_A_KIND:
        told = uncut & np.isin(solved, (FIVE, SIX))
        odds = _logistic([hats[told], busy[told]], [_prior(5, 1.0), _prior(2, 0.15)], solved[told] == SIX, weight[told])
        six = expit(hats @ odds[0] + busy @ odds[1])
        for at, (kind, other) in enumerate(((FIVE, six), (SIX, 1 - six))):
            mine = uncut & (solved == kind)
            (by_kind[at],) = _regress(
                [(hats * other[:, None])[mine]], [_prior(0.3, 0.04)], (own - typical)[mine], weight[mine]
            )

    weight, left = independence(rows.take(uncut)), (log_ratio - typical[:, None])[uncut]
    spread = [_quantile(hats[uncut], density[uncut] / 1e6, left, weight, sigmas) for sigmas in SPREAD_SIGMAS]
    return Corrections(NODES, level, crowding, odds, by_kind, np.array(spread))


def _quantile(
    hats: np.ndarray, millions: np.ndarray, values: np.ndarray, weight: np.ndarray, sigmas: float
) -> np.ndarray:
    if sigmas == 0:
        return np.zeros((2, len(NODES)))
    # A tail is steeper and its stars fewer, so its steps may be larger and are known less well.
    width = abs(sigmas) if sigmas < 1 else sigmas**2
    slope = _HIGH_TAIL * min(sigmas / 1.645, 1) ** 2 if sigmas > 0 else _LOW_TAIL * sigmas / -1.645
    priors = [_prior(0.5 * width, 0.03 * width), _prior(0.4 * abs(slope), 0.01 * width)]
    scatter = _SCATTER * np.exp(sigmas**2 / 2) * (max(sigmas, 1) if sigmas > 0 else 0.5)
    found = _regress(
        [hats, hats * millions[:, None]], priors, values - slope * millions[:, None], weight, ndtr(sigmas), scatter
    )
    return found + np.array([[0], [slope]])


def _prior(size: float, step: float) -> np.ndarray:
    """The precision matrix of a curve whose mean is within `size` of 0, and that walks by `step` in a magnitude."""
    steps = np.diff(np.eye(len(NODES)), axis=0) / np.sqrt(np.diff(NODES))[:, None]
    return steps.T @ steps / step**2 + np.eye(len(NODES)) / len(NODES) / size**2


def _regress(
    columns: list[np.ndarray],
    priors: list[np.ndarray],
    values: np.ndarray,
    weight: np.ndarray,
    quantile: float = 0.5,
    scatter: float = _SCATTER,
) -> np.ndarray:
    """The posterior mode under the asymmetric Laplace likelihood, by reweighted least squares.

    A row may have several `values`, which together count as one.
    """
    design, prior, values = np.hstack(columns), block_diag(*priors), values.reshape(len(values), -1)
    scale = 2.5 * scatter * quantile * (1 - quantile)
    fitted, found = np.full(len(values), np.quantile(values, quantile)), np.zeros(design.shape[1])
    for _ in range(60):
        left = values - fitted[:, None]
        pull = np.where(left > 0, quantile, 1 - quantile) / np.maximum(np.abs(left), 0.003) * weight[:, None] / scale
        found = np.linalg.solve(
            design.T @ (pull.mean(axis=1)[:, None] * design) + prior, (pull * values).mean(axis=1) @ design
        )
        fitted, before = design @ found, fitted
        if np.abs(fitted - before).max() < 2e-4:
            break
    return found.reshape(len(columns), -1)


def _logistic(columns: list[np.ndarray], priors: list[np.ndarray], hit: np.ndarray, weight: np.ndarray) -> np.ndarray:
    design, prior = np.hstack(columns), block_diag(*priors)
    found = np.zeros(design.shape[1])
    for _ in range(12):  # Newton's method
        chance = expit(design @ found)
        curvature = design.T @ ((weight * chance * (1 - chance))[:, None] * design) + prior
        found += np.linalg.solve(curvature, (weight * (hit - chance)) @ design - prior @ found)
    return found.reshape(len(columns), -1)
