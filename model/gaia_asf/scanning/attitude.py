"""The commanded attitude of Gaia, for the whole mission, from the analytic scanning law."""

from functools import cache
from typing import NamedTuple

import erfa
import numpy as np

from gaia_asf.scanning.timescales import JD_2010, JD_J2000, obmt_to_days

SOLAR_ASPECT_RAD = np.radians(45.0)  # ξ: the angle between the spin axis and the Sun
PRECESSION_SPEED = 4.220745  # S: the speed of the spin axis across the sky, in units of the Sun's
# 59.9605" per TDB second is the rate flown; the last factor turns it into TCB.
SPIN_RAD_PER_DAY = np.radians(59.9605 / 3600) * 86400 * (1 - 1.550519768e-8)
HALF_BASIC_ANGLE_RAD = np.radians(53.25)
FIELD_HALF_WIDTH_RAD = np.radians(0.3452)
# Across scan, the preceding field is centred on minus this angle and the following on plus.
FIELD_OFFSET_RAD = np.radians(221 / 3600)
OBLIQUITY_RAD = np.radians(23.4392911)
_EPHEMERIS_BLOCK_DAYS = 128  # the Earth's orbit is computed, and cached, this many days at a time


class Segment(NamedTuple):
    """A stretch of the mission with one solution of the law. Times are in days from JD 2455197.5."""

    start_days: float
    precession: int  # +1 forward, -1 reversed, 0 for ecliptic-pole scanning
    reference_days: float  # the time at which the two phases below hold
    nu_deg: float  # ν, the phase of the precession about the Sun
    omega_deg: float  # Ω, the spin phase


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
    """The spacecraft's axes and the direction of the Sun at n times: ICRS unit vectors, each of shape (n, 3)."""

    x: np.ndarray  # midway between the two fields of view
    y: np.ndarray
    z: np.ndarray  # the spin axis
    sun: np.ndarray

    @property
    def spin_phase_rad(self) -> np.ndarray:
        """Ω: how far x has turned from the Sun's side of the scan plane."""
        return np.arctan2(-np.sum(self.y * self.sun, axis=-1), np.sum(self.x * self.sun, axis=-1))

    def field_of_view(self, fov: int) -> np.ndarray:
        """The ICRS unit vectors (n, 3) along which the preceding (1) or following (2) telescope points."""
        angle = HALF_BASIC_ANGLE_RAD if fov == 1 else -HALF_BASIC_ANGLE_RAD
        return np.cos(angle) * self.x + np.sin(angle) * self.y


def solar_longitude(days: np.ndarray) -> np.ndarray:
    """The ecliptic longitude λ of the nominal Sun in radians, not wrapped, at TCB days from JD 2455197.5."""
    days_from_j2000 = days + (JD_2010 - JD_J2000)
    mean_anomaly = np.radians(357.529 + 0.98560020 * days_from_j2000)
    mean_longitude = np.radians(280.4665 - 20.5 / 3600 + 0.98560903 * days_from_j2000)
    eccentricity = 0.01671
    return mean_longitude + 2 * eccentricity * np.sin(mean_anomaly) + 1.25 * eccentricity**2 * np.sin(2 * mean_anomaly)


class _PrecessionTurn(NamedTuple):
    """One turn of the spin axis about the Sun, tabulated in order of time. All three start at 0, and are in radians."""

    longitude: np.ndarray  # how far the Sun has moved, λ
    nu: np.ndarray  # the precession phase ν
    sin_nu_integral: np.ndarray  # ∫ sin ν dλ


@cache
def _precession_turn(precession: int) -> _PrecessionTurn:
    """Integrate the law of precession, forward (+1) or reversed (-1), over one turn.

    The law is dν/dλ = (±√(S² - cos² ν) + cos ξ sin ν) / sin ξ. It depends on ν alone, so it integrates by quadrature
    and repeats every turn.
    """
    nu = precession * np.linspace(0, 2 * np.pi, 20001)
    middle_nu = (nu[1:] + nu[:-1]) / 2
    root = precession * np.sqrt(PRECESSION_SPEED**2 - np.cos(middle_nu) ** 2)
    longitude_steps = np.diff(nu) * np.sin(SOLAR_ASPECT_RAD) / (root + np.cos(SOLAR_ASPECT_RAD) * np.sin(middle_nu))
    return _PrecessionTurn(
        longitude=np.r_[0, np.cumsum(longitude_steps)],
        nu=nu,
        sin_nu_integral=np.r_[0, np.cumsum(longitude_steps * np.sin(middle_nu))],
    )


def _phases(segment: Segment, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The precession phase ν and the spin phase Ω, in radians, at times within one segment.

    The spin is uniform among the stars, so that Ω = Ω₀ + ω (t - t₀) - cos ξ (ν - ν₀) - sin ξ ∫ sin ν dλ.
    """
    # The first element of each of these arrays is for the segment's reference time, t₀.
    sun_advance = solar_longitude(np.r_[segment.reference_days, days])
    sun_advance -= sun_advance[0]
    reference_nu = np.radians(segment.nu_deg)
    if segment.precession == 0:
        nu = np.zeros_like(sun_advance)
        integral = np.sin(reference_nu) * sun_advance
    else:
        turn = _precession_turn(segment.precession)
        start = np.interp(segment.precession * reference_nu % (2 * np.pi), np.abs(turn.nu), turn.longitude)
        whole_turns, remainder = np.divmod(start + sun_advance, turn.longitude[-1])
        nu = whole_turns * turn.nu[-1] + np.interp(remainder, turn.longitude, turn.nu)
        integral = whole_turns * turn.sin_nu_integral[-1] + np.interp(remainder, turn.longitude, turn.sin_nu_integral)
    nu_change = nu[1:] - nu[0]
    integral_change = integral[1:] - integral[0]
    uniform_spin = np.radians(segment.omega_deg) + SPIN_RAD_PER_DAY * (days - segment.reference_days)
    omega = uniform_spin - np.cos(SOLAR_ASPECT_RAD) * nu_change - np.sin(SOLAR_ASPECT_RAD) * integral_change
    return reference_nu + nu_change, omega


def attitude_at(obmt: np.ndarray) -> Attitude:
    """The spacecraft's axes and the nominal Sun at n times, given in OBMT revolutions."""
    days = obmt_to_days(np.atleast_1d(np.asarray(obmt, dtype=float)))
    segment_numbers = np.searchsorted([segment.start_days for segment in SEGMENTS[1:]], days, side="right")
    nu, omega = np.empty((2, len(days), 1))
    for number, segment in enumerate(SEGMENTS):
        inside = segment_numbers == number
        if inside.any():
            nu[inside, 0], omega[inside, 0] = _phases(segment, days[inside])

    longitude = solar_longitude(days)[:, None]
    ecliptic_pole = np.array([0.0, -np.sin(OBLIQUITY_RAD), np.cos(OBLIQUITY_RAD)])
    equinox = np.array([1.0, 0.0, 0.0])
    sun = np.cos(longitude) * equinox + np.sin(longitude) * np.cross(ecliptic_pole, equinox)
    cos_xi, sin_xi = np.cos(SOLAR_ASPECT_RAD), np.sin(SOLAR_ASPECT_RAD)
    z = cos_xi * sun + sin_xi * (np.cos(nu) * np.cross(ecliptic_pole, sun) + np.sin(nu) * ecliptic_pole)
    sunward = (sun - cos_xi * z) / sin_xi  # the direction in the scan plane from which Ω is counted
    x = np.cos(omega) * sunward + np.sin(omega) * np.cross(z, sunward)
    return Attitude(x, np.cross(z, x), z, sun)


class BarycentricState(NamedTuple):
    """Where Gaia is and how it moves at n times, along ICRS axes."""

    position_au: np.ndarray  # (n, 3)
    velocity_au_per_day: np.ndarray  # (n, 3)


def barycentric_state(obmt: np.ndarray) -> BarycentricState:
    """Gaia's position and velocity at times in OBMT revolutions, taking it to be at L2, 1% beyond the Earth."""
    days = obmt_to_days(np.asarray(obmt, dtype=float))
    first_block = int(days.min()) // _EPHEMERIS_BLOCK_DAYS
    last_block = int(days.max() + 1) // _EPHEMERIS_BLOCK_DAYS
    table = np.concatenate([_ephemeris(block) for block in range(first_block, last_block + 1)])
    state = np.stack([np.interp(days, table[:, 0], column) for column in table.T[1:]], axis=-1)
    return BarycentricState(state[:, :3], state[:, 3:])


@cache
def _ephemeris(block: int) -> np.ndarray:
    """The barycentric orbit of L2 on each day of the `block`-th run of 128 days from JD 2455197.5, (128, 7).

    The columns are the day, the ICRS position in au and the velocity in au per day. ERFA is too slow to ask for every
    time, and daily rows interpolate to 4e-5 au.
    """
    days = np.arange(block * _EPHEMERIS_BLOCK_DAYS, (block + 1) * _EPHEMERIS_BLOCK_DAYS, dtype=float)
    heliocentric, barycentric = erfa.epv00(JD_2010, days)
    position = barycentric["p"] + 0.01 * heliocentric["p"]
    velocity = barycentric["v"] + 0.01 * heliocentric["v"]
    return np.column_stack([days, position, velocity])
