"""Plain numbers from astropy's coordinates, with NaN for whatever is masked."""

from typing import NamedTuple

import numpy as np
from astropy import units as u
from astropy.coordinates import (
    BaseCoordinateFrame,
    BaseDifferential,
    RadialDifferential,
    SkyCoord,
    SphericalRepresentation,
    UnitSphericalRepresentation,
)

from gaia_asf.errors import InputError
from gaia_asf.sky.frames import in_unit

_FAR_PC = 1e9  # stands in for an unknown distance


class Direction(NamedTuple):
    """Longitudes and latitudes, with the shape of the coordinates that they came from."""

    lon_deg: np.ndarray
    lat_deg: np.ndarray
    frame: str  # "icrs" or "galactic"


def direction(coords: SkyCoord | BaseCoordinateFrame) -> Direction:
    """The angles of the coordinates. Any frame but the Galactic one is converted to ICRS."""
    frame = _frame_of(coords)
    if frame.name not in ("icrs", "galactic"):
        frame = _in_icrs(frame.realize_frame(frame.data.without_differentials()))
    sphere = frame.data if hasattr(frame.data, "lon") else frame.data.represent_as(UnitSphericalRepresentation)
    return Direction(in_unit(sphere.lon, "deg"), in_unit(sphere.lat, "deg"), frame.name)


def motion(coords: SkyCoord | BaseCoordinateFrame) -> list[np.ndarray | float]:
    """[ϖ, μα*, μδ] in mas and mas/yr, along ICRS axes. Each is 0 if the coordinates do not hold it."""
    frame = _frame_of(coords)
    icrs = _in_icrs(frame)
    parallax: np.ndarray | float = 0.0
    distance = _distance_pc(frame.data)
    if distance is not None:
        parallax = np.where(distance > 0, 1000 / in_unit(icrs.spherical.distance, "pc"), np.nan)
    velocity = frame.data.differentials.get("s")  # astropy's key for a derivative by time
    if velocity is None or isinstance(velocity, RadialDifferential):
        return [parallax, 0.0, 0.0]
    pmra, pmdec = in_unit(icrs.proper_motion, "mas/yr")
    return [parallax, pmra, pmdec]


def _frame_of(coords: SkyCoord | BaseCoordinateFrame) -> BaseCoordinateFrame:
    """astropy's frame object, which holds the data. An `InputError` for anything that is not coordinates."""
    if not isinstance(coords, SkyCoord | BaseCoordinateFrame):
        raise InputError(f"Give positions as an astropy SkyCoord, not as {type(coords).__name__}.")
    return coords.frame if isinstance(coords, SkyCoord) else coords


def _distance_pc(data: SphericalRepresentation) -> np.ndarray | None:
    """The distances in parsecs, or None if the coordinates are only directions."""
    length = data.distance if hasattr(data, "distance") else data.norm()
    return in_unit(length, "pc") if length.unit.physical_type == "length" else None


def _in_icrs(frame: BaseCoordinateFrame) -> BaseCoordinateFrame:
    """The coordinates in ICRS.

    astropy transforms Cartesian vectors, in which an unknown distance or radial velocity would turn the direction and
    the proper motion into NaN too. Such values are replaced first.
    """
    data = frame.data
    if hasattr(data, "lon"):
        velocities = {key: _with_known_radial_velocity(velocity) for key, velocity in data.differentials.items()}
        lon = in_unit(data.lon, "deg") * u.deg
        lat = in_unit(data.lat, "deg") * u.deg
        distance = _distance_pc(data)
        if distance is None:
            data = UnitSphericalRepresentation(lon, lat, differentials=velocities)
        else:
            distance = np.where((distance > 0) & (distance < np.inf), distance, _FAR_PC)
            data = SphericalRepresentation(lon, lat, distance * u.pc, differentials=velocities)
    return SkyCoord(frame.realize_frame(data)).icrs.frame


def _with_known_radial_velocity(velocity: BaseDifferential) -> BaseDifferential:
    """A copy with no masks, in which an unknown radial velocity is 0 and any other unknown component is NaN."""
    components = {}
    for name in velocity.components:
        component = getattr(velocity, name)
        values = in_unit(component, component.unit)
        if name == "d_distance":
            values = np.nan_to_num(values)
        components[name] = values * component.unit
    return type(velocity)(**components)
