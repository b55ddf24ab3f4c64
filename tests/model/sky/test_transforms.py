"""Other axes and epochs, against astropy's own transformation of a Monte Carlo sample."""

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.time import Time

from gaia_asf import ASF
from gaia_asf._numerics import matrices
from support.made_up import random_coords

DRAWS = 40_000


@pytest.mark.filterwarnings("ignore::erfa.ErfaWarning")
@pytest.mark.parametrize(
    ("frame", "theirs", "epoch"),
    [("galactic", "galactic", None), ("ecliptic", "barycentricmeanecliptic", 1991.25), ("icrs", "icrs", 2030.0)],
)
def test_against_astropy(frame, theirs, epoch):
    asf, star = ASF("dr3"), SkyCoord(201.3, -40.5, unit="deg")
    mock = asf.sample(star, np.full(DRAWS, 17.0), parallax=10, seed=3)
    drawn = SkyCoord(
        *(mock[name].quantity for name in ("ra", "dec")),
        pm_ra_cosdec=mock["pmra"].quantity,
        pm_dec=mock["pmdec"].quantity,
        distance=100 * u.pc,
        obstime=Time(2016, format="jyear"),
    )
    moved = (drawn.apply_space_motion(Time(epoch, format="jyear")) if epoch else drawn).transform_to(theirs)
    lon, lat = moved.spherical.lon, moved.spherical.lat
    values = [lon.mas * np.cos(lat.rad.mean()), lat.mas, mock["parallax"], *moved.proper_motion.to_value("mas/yr")]
    expected = asf.covariance(star, 17, frame=frame, epoch=epoch)
    scale = np.outer(*[matrices.standard_errors(expected)] * 2)
    assert np.cov(values) / scale == pytest.approx(expected / scale, abs=4 * np.sqrt(2 / DRAWS))


def test_errors_are_named_after_their_axes_and_carry_units():
    asf, coords = ASF("dr3"), random_coords(4)
    plain, turned = asf.errors(coords, 16), asf.errors(coords, 16, frame="galactic", epoch=Time("J2000", scale="tcb"))
    assert plain.colnames == list(matrices.COMPONENTS) and plain["ra_dec_corr"].unit is None
    assert plain["pmra_error"].quantity.to_value("mas/yr") == pytest.approx(asf.covariance(coords, 16)[:, 3, 3] ** 0.5)
    expected = asf.covariance(coords, 16, frame="galactic", epoch=2000)
    assert np.array(turned["b_error"]) == pytest.approx(expected[:, 1, 1] ** 0.5)
    assert (turned["l_pml_corr"] < -0.99).all() and turned.meta["ref_epoch"] == pytest.approx(2000)
    assert asf.covariance(coords[0], 16, epoch=[2000, 2016])[1] == pytest.approx(asf.covariance(coords[0], 16))
