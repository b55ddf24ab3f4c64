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

from gaia_asf.sky.frames import in_unit

_FAR_PC = 1e9  # stands in for an unknown distance


class Direction(NamedTuple):
    """Longitudes and latitudes, with the shape of the coordinates that they came from."""

    lon_deg: np.ndarray
    lat_deg: np.ndarray
    frame: str  # "icrs" or "galactic"


class Motion(NamedTuple):
    """ϖ in mas, μα* and μδ in mas/yr along ICRS axes, and the radial velocity in km/s."""

    parallax: np.ndarray | float = 0.0
    pmra: np.ndarray | float = 0.0
    pmdec: np.ndarray | float = 0.0
    radial_velocity: np.ndarray | float = 0.0


def direction(coords: SkyCoord | BaseCoordinateFrame) -> Direction:
    """The angles of the coordinates. Any frame but the Galactic one is converted to ICRS."""
    frame = _frame_of(coords)
    if frame.name not in ("icrs", "galactic"):
        frame = _in_icrs(frame.realize_frame(frame.data.without_differentials()))
    sphere = frame.data if hasattr(frame.data, "lon") else frame.data.represent_as(UnitSphericalRepresentation)
    return Direction(in_unit(sphere.lon, "deg"), in_unit(sphere.lat, "deg"), frame.name)


def motion(coords: SkyCoord | BaseCoordinateFrame) -> Motion:
    """The parallax and motion of the coordinates. Each part is 0 if they do not hold it."""
    frame = _frame_of(coords)
    if not frame.data.differentials and _distance_pc(frame.data) is None:
        return Motion()
    icrs = _in_icrs(frame)
    parallax: np.ndarray | float = 0.0
    distance = _distance_pc(frame.data)
    if distance is not None:
        parallax = np.where(distance > 0, 1000 / in_unit(icrs.spherical.distance, "pc"), np.nan)
    velocity = frame.data.differentials.get("s")  # astropy's key for a derivative by time
    if velocity is None or isinstance(velocity, RadialDifferential):
        return Motion(parallax)
    pmra, pmdec = in_unit(icrs.proper_motion, "mas/yr")
    if distance is None or len(velocity.components) < 3:
        return Motion(parallax, pmra, pmdec)
    return Motion(parallax, pmra, pmdec, in_unit(icrs.radial_velocity, "km/s"))


def julian_year(coords: SkyCoord | BaseCoordinateFrame) -> np.ndarray | None:
    """The `obstime` that the coordinates were given, in Julian years. None if they have only their frame's default."""
    frame = _frame_of(coords)
    if "obstime" in frame.frame_attributes and frame.is_frame_attr_default("obstime"):
        return None
    obstime = getattr(coords, "obstime", None)
    # Time scales differ by a few minutes at most. Ignoring that leaves a star of J2016.0 exactly in place in DR3.
    return None if obstime is None else in_unit(obstime.jyear, "")


def _frame_of(coords: SkyCoord | BaseCoordinateFrame) -> BaseCoordinateFrame:
    """astropy's frame object, which holds the data."""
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
