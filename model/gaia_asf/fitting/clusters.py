"""Fitting `ClusterTerm` to the stars of globular clusters, on top of a model of the field.

Each surface is the posterior mode on a grid in G and surface brightness, under a prior that keeps it smooth. No cluster
has an offset of its own, so the differences between clusters become part of the spread.
"""

import numpy as np
from scipy import sparse
from scipy.special import expit, logit, ndtr

from gaia_asf.calibration.clusters import ClusterTerm, corners
from gaia_asf.calibration.corrections import FIVE_PARAMETERS, SIX_PARAMETERS, SPREAD_SIGMAS
from gaia_asf.fitting.residuals import Residuals
from gaia_asf.fitting.sample import in_globular_cluster
from gaia_asf.io.rows import Rows, Status
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky.clusters import EDGE_BRIGHTNESS, Location, central_brightness, locate

_G_NODES = np.array([8, 11, 12.5, 14, 15.5, 17, 18.5, 20, 21])
_BRIGHTNESS_NODES = np.arange(15, EDGE_BRIGHTNESS + 1)
_GRID = (len(_G_NODES), len(_BRIGHTNESS_NODES))
# Every surface is 0 at the cluster's edge, and at the first node in G, where a star outshines all its neighbours.
_IS_FREE = np.outer(_G_NODES[0] < _G_NODES, _BRIGHTNESS_NODES < EDGE_BRIGHTNESS).ravel()

# A fit needs this many clusters, each with this many stars where the surface brightness is high enough to matter.
_MIN_CLUSTERS = 10
_MIN_STARS_PER_CLUSTER = 20
_CROWDED_BRIGHTNESS = 20.0  # V mag/arcsec²
_MIN_STARS_PER_SOLUTION_TYPE = 100

_CORRELATION_IN_RING = 0.1  # between the residuals of one cluster's stars within one magnitude of surface brightness
# The sample is even in surface brightness, so most of it lies in the outskirts. The inner parts, out to about the
# half-light radius, matter more and differ more between clusters, so they count for more.
_INNER_FADING = 3.0  # magnitudes below the central surface brightness
_INNER_WEIGHT = 1.5
_OUTER_WEIGHT = 0.4
_TYPICAL_SCATTER = 0.3  # of a cluster star's ln σ
# The scale of each prior: see `_prior_precision`.
_MEDIAN_ROUGHNESS = 0.3
_SPREAD_ROUGHNESS = 0.2  # for each standard deviation that a quantile lies from the median
_ODDS_ROUGHNESS = 1.0


def fit_clusters(sample: Rows, model: Predictor) -> ClusterTerm | None:
    """What globular clusters add to `model`, which has every correction but this one; None with too few clusters.

    `sample` is an `even_sample`. Its stars in clusters are all used, whether or not they are labelled as ordinary.
    """
    rows = sample.take(in_globular_cluster(sample) & (sample["status"] == Status.USED))
    if not _has_enough_clusters(locate(rows.vectors)):
        return None
    residuals = Residuals(model, rows, any_kind=True)
    used = np.isfinite(residuals.excess).any(axis=1)
    rows = residuals.rows.take(used)
    excess = residuals.excess[used]  # (n, 5)
    location = locate(rows.vectors)
    design = _design_matrix(rows.g, location.brightness)
    is_inner = location.brightness - central_brightness(location.cluster) < _INNER_FADING
    weight = _independence(location) * np.where(is_inner, _INNER_WEIGHT, _OUTER_WEIGHT)

    median = _never_falling_inwards(_quantile_surface(design, excess, weight, 0.0, _MEDIAN_ROUGHNESS))
    about_median = excess - (design @ median.ravel()[_IS_FREE])[:, None]
    field_spread = model.spread(rows.vectors, rows.g, rows.bp_rp)
    spread = np.zeros((len(SPREAD_SIGMAS), *_GRID))
    for index, sigmas in enumerate(SPREAD_SIGMAS):
        if sigmas != 0:
            beyond_field = about_median - field_spread[:, [index]]
            spread[index] = _quantile_surface(design, beyond_field, weight, sigmas, _SPREAD_ROUGHNESS * abs(sigmas))
    return ClusterTerm(_G_NODES, _BRIGHTNESS_NODES, median, _six_odds_surface(rows, model, design, weight), spread)


def _has_enough_clusters(location: Location) -> bool:
    crowded_stars = np.bincount(location.cluster[location.brightness < _CROWDED_BRIGHTNESS])
    return bool(np.count_nonzero(crowded_stars >= _MIN_STARS_PER_CLUSTER) >= _MIN_CLUSTERS)


def _independence(location: Location) -> np.ndarray:
    """A statistical weight for each star, (n,). The stars of a ring share their scans and the error of its profile."""
    ring = np.column_stack([location.cluster, np.floor(location.brightness)])
    _, group, group_sizes = np.unique(ring, axis=0, return_inverse=True, return_counts=True)
    return 1 / (1 + _CORRELATION_IN_RING * (group_sizes[group.ravel()] - 1))


def _design_matrix(g: np.ndarray, brightness: np.ndarray) -> sparse.csr_array:
    """(n, free nodes): the derivative of a surface at each star by its value at each node."""
    around = corners(_G_NODES, _BRIGHTNESS_NODES, g, brightness)
    stars = np.repeat(np.arange(len(g)), 4)
    whole = sparse.csr_array((around.weights.ravel(), (stars, around.nodes.ravel())), shape=(len(g), _IS_FREE.size))
    return whole[:, np.flatnonzero(_IS_FREE)]


def _prior_precision(roughness: float) -> np.ndarray:
    """The inverse of the prior covariance of a surface's free nodes.

    Over one magnitude of G the surface changes by about `roughness`, and so does its slope over one magnitude of
    surface brightness. Where there are no stars it is therefore level in G, and keeps its slope towards the centre.
    """
    along_g, along_brightness = (np.eye(count) for count in _GRID)
    steps = np.diff(along_g, axis=0) / np.sqrt(np.diff(_G_NODES))[:, None]
    bends = np.diff(along_brightness, n=2, axis=0)
    precision = np.kron(steps.T @ steps, along_brightness) + np.kron(along_g, bends.T @ bends)
    return precision[np.ix_(_IS_FREE, _IS_FREE)] / roughness**2


def _as_surface(free_values: np.ndarray) -> np.ndarray:
    """The values at all the nodes, (G nodes, brightness nodes), from those at the free ones."""
    surface = np.zeros(_IS_FREE.size)
    surface[_IS_FREE] = free_values
    return surface.reshape(_GRID)


def _never_falling_inwards(surface: np.ndarray) -> np.ndarray:
    """Raise a surface wherever it is lower than it is farther from the cluster's centre."""
    return np.maximum.accumulate(surface[:, ::-1], axis=1)[:, ::-1]


def _normal_matrix(design: sparse.csr_array, precision: np.ndarray) -> np.ndarray:
    return (design.T @ design.multiply(precision[:, None])).toarray()


def _quantile_surface(
    design: sparse.csr_array, values: np.ndarray, weight: np.ndarray, sigmas: float, roughness: float
) -> np.ndarray:
    """The surface that follows a quantile of `values`, which lies `sigmas` standard deviations from a Gaussian's mean.

    `values` is (n, 5), with NaN for an error that a star lacks; a star's values together count as one. The likelihood
    is the asymmetric Laplace distribution, and the method is iteratively reweighted least squares.
    """
    quantile = ndtr(sigmas)
    known = np.isfinite(values)
    values = np.where(known, values, 0)
    laplace_scale = 2.5 * _TYPICAL_SCATTER * np.exp(sigmas**2 / 2) * quantile * (1 - quantile)
    value_weight = known * (weight / known.sum(axis=1) / laplace_scale)[:, None]
    prior = _prior_precision(roughness)
    coefficients = np.zeros(design.shape[1])
    for _ in range(100):
        residuals = values - (design @ coefficients)[:, None]
        # Weighted by 1 / |residual|, a square is an absolute value. The floor keeps the weight finite.
        precision = value_weight * np.where(residuals > 0, quantile, 1 - quantile) / np.maximum(abs(residuals), 0.005)
        normal_matrix = _normal_matrix(design, precision.sum(axis=1)) + prior
        step = np.linalg.solve(normal_matrix, design.T @ (precision * values).sum(axis=1)) - coefficients
        coefficients += step
        if np.abs(step).max() < 1e-3:
            break
    return _as_surface(coefficients)


def _six_odds_surface(rows: Rows, model: Predictor, design: sparse.csr_array, weight: np.ndarray) -> np.ndarray:
    """What is added to the field's log odds of six parameters, by logistic regression; 0 unless both types are seen."""
    is_five = rows["astrometric_params_solved"] == FIVE_PARAMETERS
    is_six = rows["astrometric_params_solved"] == SIX_PARAMETERS
    if min(is_five.sum(), is_six.sum()) < _MIN_STARS_PER_SOLUTION_TYPE:
        return np.zeros(_GRID)
    weight = np.where(is_five | is_six, weight, 0)
    field_odds = logit(model.six_parameter_probability(rows.vectors, rows.g))
    prior = _prior_precision(_ODDS_ROUGHNESS)
    coefficients = np.zeros(design.shape[1])
    for _ in range(30):
        chance = expit(field_odds + design @ coefficients)
        gradient = design.T @ (weight * (is_six - chance)) - prior @ coefficients
        step = np.linalg.solve(_normal_matrix(design, weight * chance * (1 - chance)) + prior, gradient)
        # Newton's method overshoots where the field's odds are far from the cluster's, so its steps are limited.
        coefficients += step / max(np.abs(step).max(), 1)
    return _never_falling_inwards(_as_surface(coefficients))
