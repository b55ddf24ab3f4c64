"""How well published errors match predicted ones, which shows whether a table has been read correctly.

Everything here works on residuals, ln(published error / predicted error), with a row for each star.
"""

from functools import cache

import numpy as np
from scipy.special import logsumexp

from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import frames

CLEAR_LEAD = 4.0  # the ln of the odds by which one reading must beat another to be taken for certain

# These widths, in ln σ, are round numbers on the generous side, so that they hold for any fair calibration.
_SAMPLE_WIDTH = 0.07  # of the offset that the stars of a sample share
_STAR_WIDTH = 0.08  # of one star about its sample
# Photon noise sets the errors of faint stars. Those of bright ones depend on calibration, and vary three times as much.
_WIDENING_G = (12, 15)
_WIDENING = (3, 1)
_SHAPE_WIDTH = 0.08  # of one of a star's errors about the mean of them all
_INFLATED_SHARE = 0.25  # of stars, or of samples: binaries and crowded stars have larger errors, never smaller ones
_INFLATION = 0.5  # the mean excess of those
_FOREIGN_RANGE = 5.0  # over which another catalogue's errors are taken to be spread evenly
_OFFSETS, _OFFSET_STEP = np.linspace(-1, 3, 101, retstep=True)

# Neighbours share their scans and all stars share the model's faults, so evidence stops growing with their number.
_MOST_STARS = 12
_MOST_STARS_IN_A_FIELD = 4
_FIELD_RAD = 0.1


def predicted_errors(release: str, ra: np.ndarray, dec: np.ndarray, g: np.ndarray, bp_rp: np.ndarray) -> np.ndarray:
    """The five errors of ordinary stars, (n, 5), in mas and mas/yr. They are NaN without a valid position and G."""
    valid = (np.abs(ra) <= 360) & (np.abs(dec) <= 90) & (g > 1) & (g < 23)
    errors = np.full((len(g), 5), np.nan)
    if valid.any():
        vectors = frames.to_vectors(ra[valid], dec[valid])
        covariance = _shipped_model(release).covariance(vectors, g[valid], bp_rp[valid])
        errors[valid] = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    return errors


def log_odds(residuals: np.ndarray, ra: np.ndarray, dec: np.ndarray, g: np.ndarray) -> float:
    """The ln of the odds that these are Gaia's errors under the predictions tried, and not another catalogue's.

    `residuals` has shape (n, k) for k of the five errors, and may hold NaN. The result is 0 if there are none.

    Two things count. The level is the mean of a star's residuals: it may well be high, but is seldom low. The shape is
    what remains, and does not depend on the star's noise: a longer mission shrinks the errors of proper motions more
    than those of parallaxes, which tells the release even of a list of binaries.
    """
    usable = np.isfinite(residuals).any(axis=1)
    if not usable.any():
        return 0.0
    residuals = residuals[usable]
    weights = _weights(ra[usable], dec[usable])

    level = np.nanmean(residuals, axis=1)
    widening = np.interp(g[usable], _WIDENING_G, _WIDENING)
    star_width = _STAR_WIDTH * widening
    sample_width = _SAMPLE_WIDTH * np.average(widening, weights=weights)
    about_sample = level - _OFFSETS[:, None]
    star_density = _inflatable(about_sample, star_width, _student(about_sample, star_width))
    offset_density = _inflatable(_OFFSETS, sample_width, _normal(_OFFSETS, sample_width))
    of_level = logsumexp(np.log(star_density * _FOREIGN_RANGE) @ weights, b=offset_density * _OFFSET_STEP)

    # Taking out the mean leaves k - 1 degrees of freedom.
    freedom = np.isfinite(residuals).sum(axis=1) - 1
    shape_density = _student(residuals - level[:, None], _SHAPE_WIDTH)
    of_shape = (freedom * np.nanmean(np.log(shape_density * _FOREIGN_RANGE), axis=1)) @ weights
    return float(of_level + of_shape)


def median(values: np.ndarray) -> float:
    """The median of the finite values, or NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else np.nan


@cache
def _shipped_model(release: str) -> Predictor:
    return Predictor(release)


def _weights(ra: np.ndarray, dec: np.ndarray) -> np.ndarray:
    """The share of an independent star that each star is worth, (n,)."""
    fields = np.round(frames.to_vectors(ra, dec) / _FIELD_RAD).astype(int)
    _, field, stars = np.unique(fields, axis=0, return_inverse=True, return_counts=True)
    weights = np.minimum(1, _MOST_STARS_IN_A_FIELD / stars[field])
    return weights * min(1, _MOST_STARS / weights.sum())


def _inflatable(x: np.ndarray, width: np.ndarray | float, ordinary: np.ndarray) -> np.ndarray:
    """Mix the `ordinary` density at x with an exponential tail, which sets in over half its `width` about zero."""
    onset = (1 + np.tanh(2 * x / width)) / 2
    tail = onset * np.exp(-np.abs(x) / _INFLATION) / _INFLATION
    return (1 - _INFLATED_SHARE) * ordinary + _INFLATED_SHARE * tail


def _normal(x: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-((x / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))


def _student(x: np.ndarray, width: np.ndarray | float) -> np.ndarray:
    """The density of Student's t with four degrees of freedom, whose tails forgive an odd star."""
    return 3 / (8 * width) * (1 + (x / width) ** 2 / 4) ** -2.5
