"""Plain numbers from astropy's coordinates, with NaN for whatever is masked."""

import numpy as np
from astropy import units as u
from astropy.coordinates import (
    BaseCoordinateFrame,
    RadialDifferential,
    SkyCoord,
    SphericalRepresentation,
    UnitSphericalRepresentation,
)

from gaia_asf.errors import InputError
from gaia_asf.sky.frames import in_unit

_FAR_PC = 1e9


def direction(coords: SkyCoord | BaseCoordinateFrame) -> tuple[np.ndarray, np.ndarray, str]:
    """Longitudes and latitudes in degrees, and which of our frames they are in."""
    frame = _frame_of(coords)
    if frame.name not in ("icrs", "galactic"):
        frame = _in_icrs(frame.realize_frame(frame.data.without_differentials()))
    sphere = frame.data if hasattr(frame.data, "lon") else frame.data.represent_as(UnitSphericalRepresentation)
    return in_unit(sphere.lon, "deg"), in_unit(sphere.lat, "deg"), frame.name


def motion(coords: SkyCoord | BaseCoordinateFrame) -> list[np.ndarray | float]:
    """ϖ in mas, and μα* and μδ in mas/yr along ICRS axes; 0 for those that the coordinates do not hold."""
    frame = _frame_of(coords)
    icrs, data = _in_icrs(frame), frame.data
    found: list[np.ndarray | float] = [0.0, 0.0, 0.0]
    if (distance := _distance_pc(data)) is not None:
        found[0] = np.where(distance > 0, 1000 / in_unit(icrs.spherical.distance, "pc"), np.nan)
    if "s" in data.differentials and not isinstance(data.differentials["s"], RadialDifferential):
        found[1:] = in_unit(icrs.proper_motion, "mas/yr")
    return found


def _frame_of(coords: SkyCoord | BaseCoordinateFrame) -> BaseCoordinateFrame:
    if not isinstance(coords, SkyCoord | BaseCoordinateFrame):
        raise InputError(f"Give positions as an astropy SkyCoord, not as {type(coords).__name__}.")
    return coords.frame if isinstance(coords, SkyCoord) else coords


def _distance_pc(data: SphericalRepresentation) -> np.ndarray | None:
    length = data.distance if hasattr(data, "distance") else data.norm()
    return in_unit(length, "pc") if length.unit.physical_type == "length" else None


def _in_icrs(frame: BaseCoordinateFrame) -> BaseCoordinateFrame:
    """astropy rotates Cartesian vectors, through which one unknown distance or radial velocity spoils the rest."""
    data = frame.data
    if hasattr(data, "lon"):
        rates = {}
        for key, rate in data.differentials.items():
            parts = {name: in_unit(getattr(rate, name), getattr(rate, name).unit) for name in rate.components}
            if "d_distance" in parts:
                parts["d_distance"] = np.nan_to_num(parts["d_distance"])
            rates[key] = type(rate)(**{name: part * getattr(rate, name).unit for name, part in parts.items()})
        lon, lat, distance = in_unit(data.lon, "deg") * u.deg, in_unit(data.lat, "deg") * u.deg, _distance_pc(data)
        if distance is None:
            data = UnitSphericalRepresentation(lon, lat, differentials=rates)
        else:
            known = (distance > 0) & (distance < np.inf)
            data = SphericalRepresentation(lon, lat, np.where(known, distance, _FAR_PC) * u.pc, differentials=rates)
    return SkyCoord(frame.realize_frame(data)).icrs.frame
