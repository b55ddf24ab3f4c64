"""A caller's positions, magnitudes and epochs as plain arrays of one shape."""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.coordinates import SkyCoord
from numpy.typing import ArrayLike

from gaia_asf.calibration.calibration import ACCEPTED_G, TRUSTED_G
from gaia_asf.errors import InputError, quoted, warn
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.scanning.timescales import obmt_to_year, time_to_obmt
from gaia_asf.sky import frames, skycoords

_STAND_IN_G = 16.0
_EPOCHS = (-10_000, 10_000)


class Places(NamedTuple):
    """Where a position or G is `missing` these hold a harmless stand-in, as the kernels take no NaN."""

    lon: np.ndarray
    lat: np.ndarray
    g: np.ndarray
    frame: str
    missing: np.ndarray

    def vectors(self, block: slice = slice(None)) -> np.ndarray:
        return frames.to_vectors(self.lon.flat[block], self.lat.flat[block], self.frame)

    def shaped(self, values: np.ndarray) -> np.ndarray:
        """Results for the flattened places, in the caller's shape and with NaN for those that are missing."""
        values[self.missing.ravel()] = np.nan
        return values.reshape(self.g.shape + values.shape[1:])


def places(coords: SkyCoord, g: ArrayLike, model: Predictor | None, *others: np.ndarray | float) -> Places:
    """They broadcast with `others` too. Given a model, this warns of magnitudes that it cannot vouch for."""
    lon, lat, frame = skycoords.direction(coords)
    given = magnitudes(g, model)
    try:
        lon, lat, given, *_ = np.broadcast_arrays(lon, lat, given, *others)
    except ValueError:
        more = "".join(f", and values of shape {np.shape(other)}," for other in others if np.ndim(other))
        raise InputError(
            f"Positions of shape {lon.shape} and G of shape {given.shape}{more} do not broadcast."
        ) from None
    missing = ~(np.isfinite(lon) & np.isfinite(lat) & np.isfinite(given))
    if missing.any():
        lon, lat, given = np.where(missing, 0, lon), np.where(missing, 0, lat), np.where(missing, _STAND_IN_G, given)
    return Places(lon, lat, given, frame, missing)


def magnitudes(g: ArrayLike, model: Predictor | None) -> np.ndarray:
    """G as an array, NaN where it is masked. What is no Gaia magnitude is refused."""
    unit = getattr(g, "unit", None)
    if isinstance(unit, u.UnrecognizedUnit) and "mag" in unit.name.lower():  # the archive's Magnitude[mag]
        g, unit = g.data, None  # type: ignore[union-attr]
    if unit not in (None, u.mag, u.dimensionless_unscaled):
        raise InputError(f"G is Gaia's magnitude, a plain number or in mag, not a value in {quoted(unit)}.")
    try:
        values = frames.in_unit(g, unit or "")
    except (TypeError, ValueError):
        raise InputError(f"G is a number or an array of numbers, not {quoted(g)}.") from None
    extremes = np.array([edge.reduce(values, None, initial=np.nan) for edge in (np.fmin, np.fmax)])
    for extreme in extremes[(extremes < ACCEPTED_G[0]) | (extremes > ACCEPTED_G[1])]:
        raise InputError(f"G must be a number from {ACCEPTED_G[0]:g} to {ACCEPTED_G[1]:g}; got {extreme:g}.")
    if model:
        for extreme in extremes[(extremes < TRUSTED_G[0]) | (extremes > TRUSTED_G[1])][:1]:
            warn(f"G = {extreme:g} is outside the trusted range, {TRUSTED_G[0]:g} to {TRUSTED_G[1]:g}.")
        warn(model.extrapolation(extremes))
    return values


def one_magnitude(g: ArrayLike, model: Predictor | None) -> float:
    values = magnitudes(g, model)
    if values.ndim:
        raise InputError("This is for one magnitude: give g as a single number.")
    if np.isnan(values):
        raise InputError(f"G must be a number from {ACCEPTED_G[0]:g} to {ACCEPTED_G[1]:g}; got nan.")
    return float(values)


def julian_years(epoch: Any) -> np.ndarray:
    try:
        years = obmt_to_year(time_to_obmt(epoch)) if hasattr(epoch, "jd1") else frames.in_unit(epoch, "yr")
    except (TypeError, ValueError):
        years = np.array(np.inf)
    if np.asarray(years).dtype.kind not in "iuf" or np.any((years < _EPOCHS[0]) | (years > _EPOCHS[1])):
        raise InputError(f"An epoch is a Julian year, such as 2000.0, or an astropy Time; not {quoted(epoch)}.")
    return np.asarray(years)


def gaussian_sigmas(quantiles: ArrayLike) -> np.ndarray:
    """How many standard deviations from a Gaussian's mean each quantile lies."""
    try:
        return np.array([NormalDist().inv_cdf(quantile) for quantile in np.ravel(np.asarray(quantiles, float))])
    except (TypeError, ValueError):
        raise InputError(f"Quantiles lie between 0 and 1, such as [0.05, 0.95]; got {quoted(quantiles)}.") from None
