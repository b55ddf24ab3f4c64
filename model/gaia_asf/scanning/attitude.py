"""The commanded attitude of Gaia, for the whole mission, from the analytic scanning law."""

from functools import cache
from typing import NamedTuple

import erfa
import numpy as np

from gaia_asf.scanning.timescales import JD_2010, JD_J2000, obmt_to_days

SOLAR_ASPECT_RAD = np.radians(45.0)
PRECESSION_SPEED = 4.220745
# 59.9605" per TDB second is the rate flown; the last factor turns it into TCB.
SPIN_RAD_PER_DAY = np.radians(59.9605 / 3600) * 86400 * (1 - 1.550519768e-8)
HALF_BASIC_ANGLE_RAD = np.radians(53.25)
FIELD_HALF_WIDTH_RAD = np.radians(0.3452)
# Across scan, the preceding field is centred on minus this angle and the following on plus.
FIELD_OFFSET_RAD = np.radians(221 / 3600)
OBLIQUITY_RAD = np.radians(23.4392911)
_EPHEMERIS_DAYS = 128


class Segment(NamedTuple):
    """A stretch of the mission with one solution of the law. Times are in days from JD 2455197.5."""

    start_days: float
    precession: int  # +1 forward, -1 reversed, 0 for ecliptic-pole scanning
    reference_days: float
    nu_deg: float
    omega_deg: float


# The phases were fitted to ESA's GOST forecasts.
SEGMENTS = (
    Segment(1666.4384, 0, 1666.5, 180.0, 357.544),
    Segment(1694.96, +1, 1695.0, 180.0023, 330.523),
    Segment(1728.4855, +1, 1730.0, 139.2285, 194.428),
    Segment(2595.759, +1, 2600.0, 82.2324, 140.746),
    Segment(3483.9713, -1, 3485.0, 229.7093, 226.088),
    Segment(3862.6, +1, 3864.0, 239.4608, 36.744),
)


class Attitude(NamedTuple):
    """Unit vectors in ICRS, each of shape (n, 3)."""

    x: np.ndarray  # midway between the two fields of view
    y: np.ndarray
    z: np.ndarray  # the spin axis
    sun: np.ndarray

    @property
    def spin_phase_rad(self) -> np.ndarray:
        """Ω: how far x has turned from the Sun's side of the scan plane."""
        return np.arctan2(-np.sum(self.y * self.sun, axis=-1), np.sum(self.x * self.sun, axis=-1))

    def field_of_view(self, fov: int) -> np.ndarray:
        """Where the preceding (1) or following (2) telescope points."""
        angle = HALF_BASIC_ANGLE_RAD if fov == 1 else -HALF_BASIC_ANGLE_RAD
        return np.cos(angle) * self.x + np.sin(angle) * self.y


def solar_longitude(days: np.ndarray) -> np.ndarray:
    """The ecliptic longitude of the nominal Sun in radians, not wrapped."""
    d = days + (JD_2010 - JD_J2000)
    anomaly = np.radians(357.529 + 0.98560020 * d)
    e = 0.01671
    mean = np.radians(280.4665 - 20.5 / 3600 + 0.98560903 * d)
    return mean + 2 * e * np.sin(anomaly) + 1.25 * e**2 * np.sin(2 * anomaly)


@cache
def _one_turn(precession: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """λ, ν and ∫ sin ν dλ over one turn of precession, in order of growing λ.

    dν/dλ depends on ν alone, so the law integrates by quadrature and repeats every turn.
    """
    nu = precession * np.linspace(0, 2 * np.pi, 20001)
    middle = (nu[1:] + nu[:-1]) / 2
    rate = precession * np.sqrt(PRECESSION_SPEED**2 - np.cos(middle) ** 2)
    step = np.diff(nu) * np.sin(SOLAR_ASPECT_RAD) / (rate + np.cos(SOLAR_ASPECT_RAD) * np.sin(middle))
    return np.r_[0, np.cumsum(step)], nu, np.r_[0, np.cumsum(step * np.sin(middle))]


def _phases(segment: Segment, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The precession phase ν and the spin phase Ω, in radians."""
    swept = solar_longitude(np.r_[segment.reference_days, days])
    swept -= swept[0]
    nu_start = np.radians(segment.nu_deg)
    if segment.precession == 0:
        turned, integral = np.zeros_like(swept), np.sin(nu_start) * swept
    else:
        longitudes, nus, integrals = _one_turn(segment.precession)
        start = np.interp(segment.precession * nu_start % (2 * np.pi), np.abs(nus), longitudes)
        turns, rest = np.divmod(start + swept, longitudes[-1])
        turned = turns * nus[-1] + np.interp(rest, longitudes, nus)
        integral = turns * integrals[-1] + np.interp(rest, longitudes, integrals)
    turned, integral = turned[1:] - turned[0], integral[1:] - integral[0]
    omega = np.radians(segment.omega_deg) + SPIN_RAD_PER_DAY * (days - segment.reference_days)
    return nu_start + turned, omega - np.cos(SOLAR_ASPECT_RAD) * turned - np.sin(SOLAR_ASPECT_RAD) * integral


def attitude_at(obmt: np.ndarray) -> Attitude:
    """The spacecraft's axes and the nominal Sun at the given times."""
    days = obmt_to_days(np.atleast_1d(np.asarray(obmt, dtype=float)))
    which = np.searchsorted([segment.start_days for segment in SEGMENTS[1:]], days, side="right")
    nu, omega = np.empty((2, len(days), 1))
    for index, segment in enumerate(SEGMENTS):
        inside = which == index
        if inside.any():
            nu[inside, 0], omega[inside, 0] = _phases(segment, days[inside])

    longitude = solar_longitude(days)[:, None]
    pole = np.array([0.0, -np.sin(OBLIQUITY_RAD), np.cos(OBLIQUITY_RAD)])
    equinox = np.array([1.0, 0.0, 0.0])
    sun = np.cos(longitude) * equinox + np.sin(longitude) * np.cross(pole, equinox)
    cos_xi, sin_xi = np.cos(SOLAR_ASPECT_RAD), np.sin(SOLAR_ASPECT_RAD)
    z = cos_xi * sun + sin_xi * (np.cos(nu) * np.cross(pole, sun) + np.sin(nu) * pole)
    a = (sun - cos_xi * z) / sin_xi
    x = np.cos(omega) * a + np.sin(omega) * np.cross(z, a)
    return Attitude(x, np.cross(z, x), z, sun)


def barycentric_state(obmt: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gaia's ICRS position (au) and velocity (au/day), taking L2 as 1% beyond the Earth."""
    days = obmt_to_days(np.asarray(obmt, dtype=float))
    blocks = range(int(days.min()) // _EPHEMERIS_DAYS, int(days.max() + 1) // _EPHEMERIS_DAYS + 1)
    table = np.concatenate([_ephemeris(block) for block in blocks])
    state = np.stack([np.interp(days, table[:, 0], column) for column in table.T[1:]], axis=-1)
    return state[:, :3], state[:, 3:]


@cache
def _ephemeris(block: int) -> np.ndarray:
    """Day, position and velocity. ERFA is slow, and daily rows interpolate to 4e-5 au."""
    days = np.arange(block * _EPHEMERIS_DAYS, (block + 1) * _EPHEMERIS_DAYS, dtype=float)
    heliocentric, barycentric = erfa.epv00(JD_2010, days)
    return np.column_stack([days, *(barycentric[key] + 0.01 * heliocentric[key] for key in "pv")])
