import numpy as np
import pytest
from astropy.coordinates import SkyCoord

from gaia_asf import ASF
from gaia_asf.maps import ExactGrid, SkyMap
from gaia_asf.sky import frames, healpix

VECTORS = healpix.centres(3)
CENTRES = SkyCoord(*frames.to_lonlat(VECTORS), unit="deg")


def mapped(name, g, weights="fitted"):
    return SkyMap(ASF("dr3", weights=weights), name, g).values(ExactGrid(VECTORS, float))


def test_crowding_and_six_parameters_agree_with_the_library():
    errors = [ASF("dr3", crowding=crowding).errors(CENTRES, 19)["pmra_error"] for crowding in (None, False)]
    assert mapped("crowding", 19) == pytest.approx(np.divide(*map(np.array, errors)))
    assert mapped("six_parameter_probability", 19) == pytest.approx(ASF("dr3").six_parameter_probability(CENTRES, 19))


def test_stray_light_matters_to_faint_stars_and_is_absent_from_the_paper():
    assert np.std(mapped("stray_light", 20)) > 5 * np.std(mapped("stray_light", 14)) > 0
    assert np.all(mapped("stray_light", 20, "gaps") == 1) and np.all(mapped("crowding", 20, "gaps") == 1)
