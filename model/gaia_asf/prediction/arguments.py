"""A caller's positions, magnitudes, colours and epochs as plain arrays of one shape."""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import Time
from numpy.typing import ArrayLike

from gaia_asf.calibration.calibration import ACCEPTED_G, TRUSTED_G
from gaia_asf.errors import InputError, quoted, warn
from gaia_asf.prediction import model_text
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.scanning.timescales import obmt_to_year, time_to_obmt
from gaia_asf.sky import frames, skycoords
from gaia_asf.sky.given_positions import Positions, as_coordinates

PLACEHOLDER_G = 16.0  # takes the place of a missing G, because the kernels accept no NaN
ACCEPTED_BP_RP = (-6.0, 9.9)  # about the extremes of Gaia's catalogues, but short of the placeholder 9.99
_ACCEPTED_YEARS = (-10_000, 10_000)


class Places(NamedTuple):
    """Positions in degrees and magnitudes, all of one shape. Where one is `missing`, they hold a placeholder."""

    lon: np.ndarray
    lat: np.ndarray
    g: np.ndarray
    frame: str
    missing: np.ndarray
    bp_rp: np.ndarray | None = None  # NaN where the colour is not known, and None if none was given

    def colours(self, block: slice = slice(None)) -> np.ndarray | None:
        """BP−RP, (n,), of a block of the flattened positions; None if no colour was given."""
        return None if self.bp_rp is None else self.bp_rp.flat[block]

    def vectors(self, block: slice = slice(None)) -> np.ndarray:
        """ICRS unit vectors, (n, 3), of a block of the flattened positions."""
        return frames.to_vectors(self.lon.flat[block], self.lat.flat[block], self.frame)

    def icrs_degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """The right ascension and declination of the flattened positions, each (n,)."""
        if self.frame == "icrs":
            return self.lon.ravel(), self.lat.ravel()
        return frames.to_lonlat(self.vectors())

    def shaped(self, values: np.ndarray) -> np.ndarray:
        """Reshape results, (n, ...), to the shape of the positions. Missing places are set to NaN in `values` too."""
        values[self.missing.ravel()] = np.nan
        return values.reshape(self.g.shape + values.shape[1:])


def places(
    coords: Positions,
    g: ArrayLike,
    model: Predictor | None,
    *others: np.ndarray | float,
    bp_rp: ArrayLike | None = None,
) -> Places:
    """Positions, G and colours, broadcast against each other and against `others`.

    Given a model, this also warns of magnitudes and colours that the model does not cover.
    """
    lon, lat, frame = skycoords.direction(as_coordinates(coords))
    g = magnitudes(g, model)
    colour = None
    if bp_rp is not None:
        g, colour = with_colours(g, bp_rp, model)
    try:
        lon, lat, g, *_ = np.broadcast_arrays(lon, lat, g, *others)
    except ValueError:
        names = "G" if colour is None else "G and BP−RP"
        more = "".join(f", and values of shape {np.shape(other)}," for other in others if np.ndim(other))
        raise InputError(
            f"Positions of shape {lon.shape} and {names} of shape {np.shape(g)}{more} do not broadcast."
        ) from None
    missing = ~(np.isfinite(lon) & np.isfinite(lat) & np.isfinite(g))
    if missing.any():
        lon = np.where(missing, 0, lon)
        lat = np.where(missing, 0, lat)
        g = np.where(missing, PLACEHOLDER_G, g)
    return Places(lon, lat, g, frame, missing, None if colour is None else np.broadcast_to(colour, g.shape))


def magnitudes(g: ArrayLike, model: Predictor | None) -> np.ndarray:
    """G as an array, NaN where it is masked. A value that cannot be a Gaia magnitude is refused.

    Given a model, this also warns of magnitudes outside the range in which that model can be trusted.
    """
    values = _in_magnitudes(g, "G", "Gaia's magnitude")
    extremes = _extremes(values)
    if refused := _outside(extremes, ACCEPTED_G):
        raise _not_a_magnitude(refused[0])
    if model:
        if untrusted := _outside(extremes, TRUSTED_G):
            warn(f"G = {untrusted[0]:g} is outside the trusted range, {TRUSTED_G[0]:g} to {TRUSTED_G[1]:g}.")
        warn(model.extrapolation(extremes))
    return values


def with_colours(g: np.ndarray, bp_rp: ArrayLike | None, model: Predictor | None) -> tuple[np.ndarray, np.ndarray]:
    """Checked magnitudes `g` and the caller's BP−RP, broadcast together. A colour that is None or masked is NaN.

    A value that cannot be a colour is refused. Given a model, this also warns of colours that the model does not cover.
    """
    colours = _in_magnitudes(np.nan if bp_rp is None else bp_rp, "BP−RP", "a colour")
    if refused := _outside(_extremes(colours), ACCEPTED_BP_RP):
        low, high = ACCEPTED_BP_RP
        raise InputError(f"BP−RP must be a number from {low:g} to {high:g}, or NaN if unknown; got {refused[0]:g}.")
    try:
        g, colours = np.broadcast_arrays(g, colours)
    except ValueError:
        raise InputError(f"G of shape {g.shape} and BP−RP of shape {colours.shape} do not broadcast.") from None
    if model:
        warn(model_text.colour_warning(model, g, colours))
    return g, colours


def one_colour(g: float, bp_rp: ArrayLike | None, model: Predictor | None) -> float | None:
    """As `with_colours`, for a single star of magnitude `g`. The result is None if the colour is not known."""
    _, colour = with_colours(np.asarray(g), bp_rp, model)
    if colour.size != 1:
        raise InputError("This is for one colour: give bp_rp as a single number.")
    return None if np.isnan(colour).all() else float(colour.item())


def _in_magnitudes(given: Any, name: str, meaning: str) -> np.ndarray:
    """Plain numbers, NaN where they are masked. `name` and `meaning` say in an error what was expected."""
    try:
        return _without_magnitude_unit(given)
    except u.UnitsError:
        unit = getattr(given, "unit", "other units")
        raise InputError(f"{name} is {meaning}, a plain number or in mag, not a value in {quoted(unit)}.") from None
    except (TypeError, ValueError):
        raise InputError(f"{name} is a number or an array of numbers, not {quoted(given)}.") from None


def _extremes(values: np.ndarray) -> np.ndarray:
    """The lowest and the highest value. Unlike nanmin and nanmax, this is silent if there are none but NaN."""
    return np.array([np.fmin.reduce(values, None, initial=np.nan), np.fmax.reduce(values, None, initial=np.nan)])


def _without_magnitude_unit(g: Any) -> np.ndarray:
    """Magnitudes as plain numbers. A unit such as ABmag only marks them as magnitudes: no zero point is applied."""
    if isinstance(g, list | tuple) and any(isinstance(each, u.Quantity) for each in g):
        return np.array([np.nan if each is None else _without_magnitude_unit(each) for each in g])
    unit = getattr(g, "unit", None)
    is_archive_unit = isinstance(unit, u.UnrecognizedUnit) and "mag" in unit.name.lower()  # Magnitude[mag]
    if isinstance(unit, u.MagUnit) or is_archive_unit:
        # The `value` of a masked column would still carry its unit.
        return np.where(getattr(g, "mask", False), np.nan, np.asarray(g, dtype=float))
    return frames.in_unit(g, "" if unit in (None, u.dimensionless_unscaled) else "mag")


def one_magnitude(g: ArrayLike, model: Predictor | None) -> float:
    """As `magnitudes`, where exactly one G is needed and it may not be missing."""
    values = magnitudes(g, model)
    if values.ndim:
        raise InputError("This is for one magnitude: give g as a single number.")
    if np.isnan(values):
        raise _not_a_magnitude(np.nan)
    return float(values)


def _outside(values: np.ndarray, limits: tuple[float, float]) -> list[float]:
    return [value for value in values if value < limits[0] or value > limits[1]]


def _not_a_magnitude(value: float) -> InputError:
    return InputError(f"G must be a number from {ACCEPTED_G[0]:g} to {ACCEPTED_G[1]:g}; got {value:g}.")


def julian_years(epoch: Any) -> np.ndarray:
    """An epoch, given as numbers or as an astropy Time, as an array of Julian years."""
    try:
        if isinstance(epoch, str) and epoch.startswith(("J", "B")):  # as in "J2000" and "B1950"
            epoch = Time(epoch)
        is_time = isinstance(epoch, Time)
        years = np.asarray(obmt_to_year(time_to_obmt(epoch)) if is_time else frames.in_unit(epoch, "yr"))
    except (TypeError, ValueError):
        years = np.array(np.inf)  # refused below
    earliest, latest = _ACCEPTED_YEARS
    if years.dtype.kind not in "iuf" or np.any((years < earliest) | (years > latest)):
        raise InputError(f"An epoch is a Julian year, such as 2000.0, or an astropy Time; not {quoted(epoch)}.")
    return years


def gaussian_sigmas(quantiles: ArrayLike) -> np.ndarray:
    """How many standard deviations from a Gaussian's mean each quantile lies."""
    try:
        return np.array([NormalDist().inv_cdf(quantile) for quantile in np.ravel(np.asarray(quantiles, float))])
    except (TypeError, ValueError):
        raise InputError(f"Quantiles lie between 0 and 1, such as [0.05, 0.95]; got {quoted(quantiles)}.") from None
