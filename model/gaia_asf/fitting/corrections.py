"""Fitting `Corrections` to the residuals of ordinary rows, by quantile regression that is smooth in G.

The quantity fitted is ln(published / predicted σ). Each correction is a sum of `_Term`s: a curve in G, linear between
the `G_NODES`, times a known factor for each star, such as a function of the source density. To fit a new
effect on the median star, add a term in `fit_corrections`.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, ndtr

from gaia_asf.calibration.corrections import (
    FIVE_PARAMETERS,
    SIX_PARAMETERS,
    SPREAD_SIGMAS,
    Corrections,
    crowding_shape,
    log_density,
)
from gaia_asf.fitting.residuals import Residuals
from gaia_asf.io.rows import Rows, Status
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import healpix
from gaia_asf.sky.density import source_density

G_NODES = np.array([6, 9, 11, 12, 13, 14.5, 16, 17, 18, 19, 20, 20.5, 21])
_CORRELATION_IN_CELL = 0.3  # between the residuals of stars in one 0.9° cell and one magnitude
_TYPICAL_SCATTER = 0.1  # of a star's ln σ
_MIN_SOURCES_PER_SOLUTION_TYPE = 100
_NEVER = -30.0  # log odds

# The corrections are to describe a random Gaia star. So sources picked for what they are (cluster members, quasars)
# count less, and so do rows without correlations, since their tables have mostly been cut on quality.
_WEIGHT_IF_PICKED = 0.15
_WEIGHT_WITHOUT_CORRELATIONS = 0.2

# Few samples reach dense fields, so the priors are centred on what random DR2 and DR3 stars show there
# (docs/method.md): the power of crowding, and how far two percentiles move per million sources per square degree.
_PRIOR_CROWDING_POWER = 0.47
_PRIOR_5TH_PERCENTILE_SLOPE = -0.09
_PRIOR_95TH_PERCENTILE_SLOPE = 0.63
_SIGMAS_OF_95TH_PERCENTILE = 1.645


class _Term(NamedTuple):
    """An unknown curve in G times a known factor. The prior on the curve is a Gaussian random walk about 0."""

    factor: np.ndarray | float  # for each star, (n,), or one for all
    prior_size: float  # the standard deviation of the curve's mean
    prior_step: float  # the standard deviation of its change over one magnitude


def independence(rows: Rows) -> np.ndarray:
    """A statistical weight for each row, (n,), such that a deep cone counts for only a few stars in each magnitude."""
    cell_and_magnitude = healpix.pixels(6, rows.vectors) * 32 + rows.g.astype(int)
    _, group, group_sizes = np.unique(cell_and_magnitude, return_inverse=True, return_counts=True)
    neighbours = group_sizes[group] - 1
    return np.where(rows["picked"] == 1, _WEIGHT_IF_PICKED, 1) / (1 + _CORRELATION_IN_CELL * neighbours)


def fit_corrections(rows: Rows, model: Predictor) -> Corrections:
    """The corrections that bring `model`, which has fitted scan weights and no corrections yet, to ordinary rows."""
    residuals = Residuals(model, rows)
    with np.errstate(invalid="ignore", divide="ignore"):
        log_ratios = np.log(residuals.observed.components[:, :5] / residuals.components[:, :5])
    used = (residuals.rows["status"] == Status.USED) & np.isfinite(log_ratios).any(axis=1)
    rows = residuals.rows.take(used)
    log_ratios = log_ratios[used]  # (n, 5)
    mean_log_ratio = np.nanmean(log_ratios, axis=1)
    density = source_density(rows.vectors)
    weight = independence(rows)
    is_complete = np.isfinite(rows.components).all(axis=1)

    # The median star: an overall level, and crowding. Crowding is fitted as a departure from its prior.
    shape = crowding_shape(density)
    median_terms = [_Term(1.0, prior_size=0.3, prior_step=0.02), _Term(shape, prior_size=0.15, prior_step=0.07)]
    level, crowding = _quantile_regression(
        rows.g,
        median_terms,
        mean_log_ratio - _PRIOR_CROWDING_POWER * shape,
        weight * np.where(is_complete, 1, _WEIGHT_WITHOUT_CORRELATIONS),
    )
    crowding += _PRIOR_CROWDING_POWER
    median = _evaluate(rows.g, median_terms, [level, crowding])

    # A cut on quality would bias what follows, so only rows with all their correlations are used.
    complete = rows.take(is_complete)
    six_odds, by_solution_type = _fit_solution_types(
        complete, density[is_complete], (mean_log_ratio - median)[is_complete], weight[is_complete]
    )
    spread = _fit_spread(complete, density[is_complete], (log_ratios - median[:, None])[is_complete])
    return Corrections(G_NODES, level, crowding, six_odds, by_solution_type, spread)


def _fit_solution_types(
    rows: Rows, density: np.ndarray, excess: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The log odds of a six-parameter solution, and the offsets of five- and six-parameter solutions from the median.

    `excess` is each star's ln σ above the median. Both results are (2, nodes), as `Corrections` describes them.
    """
    is_five = rows["astrometric_params_solved"] == FIVE_PARAMETERS
    is_six = rows["astrometric_params_solved"] == SIX_PARAMETERS
    if min(is_five.sum(), is_six.sum()) < _MIN_SOURCES_PER_SOLUTION_TYPE:
        return np.array([np.full(len(G_NODES), _NEVER), np.zeros(len(G_NODES))]), np.zeros((2, len(G_NODES)))

    known = is_five | is_six
    g, excess, weight, is_six = (column[known] for column in (rows.g, excess, weight, is_six))
    odds_terms = [
        _Term(1.0, prior_size=5, prior_step=1.0),
        _Term(log_density(density[known]), prior_size=2, prior_step=0.15),
    ]
    six_odds = _logistic_regression(g, odds_terms, is_six, weight)
    chance_of_six = expit(_evaluate(g, odds_terms, list(six_odds)))

    # Where all stars have one type, that type is the median. So its offset scales with the chance of the other.
    offsets: list[np.ndarray] = []
    for of_type, chance_of_other in ((~is_six, chance_of_six), (is_six, 1 - chance_of_six)):
        term = _Term(chance_of_other[of_type], prior_size=0.3, prior_step=0.04)
        offsets.extend(_quantile_regression(g[of_type], [term], excess[of_type], weight[of_type]))
    return six_odds, np.array(offsets)


def _fit_spread(rows: Rows, density: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The quantiles of `excess`, (n, 5), which is ln σ above the median, at each of `SPREAD_SIGMAS`.

    The result is (quantiles, 2, nodes): a constant, and a slope per million sources per square degree.
    """
    weight = independence(rows)
    millions = density / 1e6
    spread = np.zeros((len(SPREAD_SIGMAS), 2, len(G_NODES)))
    for index, sigmas in enumerate(SPREAD_SIGMAS):
        if sigmas == 0:  # the median has been subtracted already
            continue
        # Stars are fewer in a tail, so there a quantile is less well known and may change faster with G.
        width = abs(sigmas) if sigmas < 1 else sigmas**2
        scatter = _TYPICAL_SCATTER * np.exp(sigmas**2 / 2)
        if sigmas > 0:
            prior_slope = _PRIOR_95TH_PERCENTILE_SLOPE * min(sigmas / _SIGMAS_OF_95TH_PERCENTILE, 1) ** 2
            scatter *= max(sigmas, 1)
        else:
            prior_slope = _PRIOR_5TH_PERCENTILE_SLOPE * sigmas / -_SIGMAS_OF_95TH_PERCENTILE
            scatter *= 0.5
        terms = [
            _Term(1.0, prior_size=0.5 * width, prior_step=0.03 * width),
            _Term(millions, prior_size=0.4 * abs(prior_slope), prior_step=0.01 * width),
        ]
        beyond_prior = excess - prior_slope * millions[:, None]
        constant, slope = _quantile_regression(rows.g, terms, beyond_prior, weight, ndtr(sigmas), scatter)
        spread[index] = constant, slope + prior_slope
    return spread


def _design_matrix(g: np.ndarray, terms: list[_Term]) -> np.ndarray:
    """(n, terms × nodes): the derivative of the sum of the terms by the value of each curve at each node."""
    interpolation = np.column_stack([np.interp(g, G_NODES, one_node) for one_node in np.eye(len(G_NODES))])
    return np.hstack([interpolation * np.reshape(term.factor, (-1, 1)) for term in terms])


def _evaluate(g: np.ndarray, terms: list[_Term], curves: list[np.ndarray]) -> np.ndarray:
    """The sum of the terms for each star, (n,), given each term's curve at the nodes."""
    return _design_matrix(g, terms) @ np.concatenate(curves)


def _prior_precision(terms: list[_Term]) -> np.ndarray:
    """The inverse of the prior covariance of all the curves, in the order of the design matrix's columns."""
    identity = np.eye(len(G_NODES))
    steps = np.diff(identity, axis=0) / np.sqrt(np.diff(G_NODES))[:, None]
    blocks = [steps.T @ steps / term.prior_step**2 + identity / len(G_NODES) / term.prior_size**2 for term in terms]
    return block_diag(*blocks)


def _quantile_regression(
    g: np.ndarray,
    terms: list[_Term],
    values: np.ndarray,
    weight: np.ndarray,
    quantile: float = 0.5,
    scatter: float = _TYPICAL_SCATTER,
) -> np.ndarray:
    """The curves, (terms, nodes), whose sum best follows a quantile of `values`.

    This is the posterior mode under the asymmetric Laplace likelihood, by iteratively reweighted least squares.
    `values` is (n,), or (n, k) for k values of each star that together count as one. `scatter` is their typical
    spread, which sets how much the data count against the prior.
    """
    design = _design_matrix(g, terms)
    prior = _prior_precision(terms)
    values = values.reshape(len(values), -1)
    laplace_scale = 2.5 * scatter * quantile * (1 - quantile)
    fitted = np.full(len(values), np.quantile(values, quantile))
    for _ in range(60):
        residuals = values - fitted[:, None]
        # Weighted by 1 / |residual|, a square is an absolute value. The floor keeps the weight finite.
        tilt = np.where(residuals > 0, quantile, 1 - quantile)
        precision = tilt / np.maximum(np.abs(residuals), 0.003) * weight[:, None] / laplace_scale
        normal_matrix = design.T @ (precision.mean(axis=1)[:, None] * design) + prior
        coefficients = np.linalg.solve(normal_matrix, (precision * values).mean(axis=1) @ design)
        previous = fitted
        fitted = design @ coefficients
        if np.abs(fitted - previous).max() < 2e-4:
            break
    return coefficients.reshape(len(terms), -1)


def _logistic_regression(g: np.ndarray, terms: list[_Term], outcome: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The curves, (terms, nodes), whose sum is the log odds of a boolean `outcome`: the posterior mode."""
    design = _design_matrix(g, terms)
    prior = _prior_precision(terms)
    coefficients = np.zeros(design.shape[1])
    for _ in range(12):  # Newton's method
        chance = expit(design @ coefficients)
        gradient = (weight * (outcome - chance)) @ design - prior @ coefficients
        curvature = design.T @ ((weight * chance * (1 - chance))[:, None] * design) + prior
        coefficients += np.linalg.solve(curvature, gradient)
    return coefficients.reshape(len(terms), -1)
