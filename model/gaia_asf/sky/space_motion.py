"""Stars that move uniformly through space, from one epoch to another."""

from typing import NamedTuple

import numpy as np
from astropy import units as u

from gaia_asf.sky import frames

_MAS_TO_RAD = u.mas.to(u.rad)
_AU_PER_YEAR_KM_S = (u.au / u.yr).to(u.km / u.s)


class Astrometry(NamedTuple):
    """The five parameters of n stars in ICRS, each (n,), in degrees, mas and mas/yr."""

    ra: np.ndarray
    dec: np.ndarray
    parallax: np.ndarray
    pmra: np.ndarray
    pmdec: np.ndarray


def propagated(stars: Astrometry, radial_velocity_km_s: np.ndarray, years: np.ndarray) -> Astrometry:
    """The parameters `years` later, in the standard model of stellar motion, which leaves out light time.

    A component of the motion that is NaN moves nothing, and stays NaN.
    """
    direction = frames.to_vectors(stars.ra, stars.dec)
    east, north = frames.local_axes(stars.ra, stars.dec)
    radial_proper_motion = radial_velocity_km_s * stars.parallax / _AU_PER_YEAR_KM_S
    rates = np.nan_to_num([stars.pmra, stars.pmdec, radial_proper_motion])[:, :, None]

    # Lengths are in units of each star's first distance, so that the velocity is in mas/yr.
    velocity = rates[0] * east + rates[1] * north + rates[2] * direction
    position = direction + _MAS_TO_RAD * years[:, None] * velocity
    distance = np.linalg.norm(position, axis=1)

    ra, dec = frames.to_lonlat(position / distance[:, None])
    pmra, pmdec = (np.sum(velocity * axis, axis=1) / distance for axis in frames.local_axes(ra, dec))
    pmra[np.isnan(stars.pmra)] = np.nan
    pmdec[np.isnan(stars.pmdec)] = np.nan
    return Astrometry(ra, dec, stars.parallax / distance, pmra, pmdec)
