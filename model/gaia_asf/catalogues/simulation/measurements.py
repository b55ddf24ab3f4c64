"""Simulated along-scan measurements of one star, and their five-parameter fit."""

from typing import NamedTuple

import numpy as np

from gaia_asf._numerics import matrices
from gaia_asf.catalogues.simulation import mock
from gaia_asf.prediction.geometry import LEAST_PERIODS
from gaia_asf.prediction.star import Star
from gaia_asf.scanning.timescales import obmt_to_year
from gaia_asf.scanning.transits import visibility_period

_ORBIT_YEARS = 0.6


class Fit(NamedTuple):
    """Arrays cover all the star's transits that count, whether or not the fit used them."""

    obmt: np.ndarray
    measured: np.ndarray  # mas, along scan
    error: np.ndarray
    residual: np.ndarray
    parameters: np.ndarray  # NaN if the scans used do not separate the five
    covariance: np.ndarray
    uwe: float


def measure_and_fit(
    star: Star,
    truth: np.ndarray,
    used: np.ndarray | None = None,
    wobble_mas: float = 0.0,
) -> Fit:
    """Measure a star with the five true parameters, and fit the transits `used`.

    An unseen companion moves its light round a face-on circle of radius `wobble_mas`. UWE is reckoned over
    transits, each the mean of its nine CCDs.
    """
    design, obmt, error = _scans(star)
    phase = 2 * np.pi * obmt_to_year(obmt) / _ORBIT_YEARS
    wobble = wobble_mas * (design[:, 0] * np.cos(phase) + design[:, 1] * np.sin(phase))
    measured = design @ truth + wobble + error * mock.normal_deviates(0, 0, len(obmt))[:, 0]
    precision = error**-2 * (1 if used is None else used)
    covariance = matrices.invert(design.T @ (precision[:, None] * design))
    if visibility_period(obmt[precision > 0]).max(initial=0) < LEAST_PERIODS:
        covariance[:] = np.nan
    parameters = covariance @ design.T @ (precision * measured)
    residual = measured - design @ parameters
    uwe = float(np.sqrt(np.sum(precision * residual**2) / max(np.count_nonzero(precision) - 5, 1)))
    return Fit(obmt, measured, error, residual, parameters, covariance, uwe)


def position_from_first_scans(star: Star, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (east, north) directions and errors of the first scans, and the 2×2 covariance of a still star."""
    design, _, error = _scans(star)
    along, error = design[:count, :2], error[:count]
    precision = along.T @ (along / error[:, None] ** 2)
    return along, error, np.linalg.inv(precision) if count > 1 else np.full((2, 2), np.nan)


def _scans(star: Star) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The design matrix, times and errors of the transits that count."""
    error = star.transit_errors[star.counted]
    return star.design[star.counted], star.transits.obmt[star.counted], error
