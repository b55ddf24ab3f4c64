"""Arrays as they really come: with holes, units, distances and dates."""

import json

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn
from astropy.time import Time
from astropy.utils.masked import Masked

import gaia_asf
from gaia_asf import ASF, ASFWarning, Interval
from support.made_up import catalogue, random_coords

COORDS, G, HOLE = random_coords(3), np.array([15.0, 16.0, 17.0]), np.array([False, True, False])
METHODS = {
    "covariance": lambda asf, coords, g: asf.covariance(coords, g, frame="galactic")[:, 0, 1],
    "errors": lambda asf, coords, g: np.array(asf.errors(coords, g)["parallax_error"]),
    "sigma5d_max": ASF.sigma5d_max,
    "selection_probability": ASF.selection_probability,
    "sample": lambda asf, coords, g: np.array(asf.sample(coords, g, seed=0, cuts=True)["ra"]),
}
MAGNITUDES = [
    [15, np.nan, 17],
    [15, None, 17],
    np.ma.array([15, -99, 17], mask=HOLE),
    MaskedColumn(G, mask=HOLE, unit="mag"),
    Masked(G * u.mag, HOLE),
    MaskedColumn(G, mask=HOLE, unit=u.ABmag),
    pd.Series([15, pd.NA, 17], dtype="Float64"),
]
POSITIONS = [
    SkyCoord(np.where(HOLE, np.nan, COORDS.ra.deg), COORDS.dec.deg, unit="deg"),
    SkyCoord(Masked(COORDS.ra.deg * u.deg, HOLE), COORDS.dec),
    SkyCoord(COORDS.fk5.ra, Masked(COORDS.fk5.dec.deg * u.deg, HOLE), frame="fk5"),
]


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_hole_costs_its_own_row_alone(method):
    asf = ASF(error_law=lambda g: 0.02 * g)
    expected = np.where(HOLE, np.nan, method(asf, COORDS, G))
    for coords, g in [*((COORDS, g) for g in MAGNITUDES), *((coords, G) for coords in POSITIONS)]:
        np.testing.assert_allclose(method(asf, coords, g), expected, rtol=1e-6)
    assert np.isnan(asf.rho(MAGNITUDES[3])).tolist() == HOLE.tolist()


@pytest.mark.parametrize("frame", ["icrs", "galactic", "fk5", "barycentricmeanecliptic"])
def test_distances_and_motions_of_a_skycoord(frame):
    rates = {"pm_ra_cosdec": [30, 40, 50] * u.mas / u.yr, "pm_dec": [-5, 6, 7] * u.mas / u.yr}
    full = SkyCoord(COORDS.ra, COORDS.dec, [10, 20, 50] * u.pc, radial_velocity=[0, 0, 0] * u.km / u.s, **rates)
    there = full.transform_to(frame)
    names = [*there.representation_component_names, *there.get_representation_component_names("s")]
    parts = {name: getattr(there, name).copy() for name in names}
    parts["distance"][1], parts["radial_velocity"][2] = np.nan * u.pc, np.nan * u.km / u.s
    coords = SkyCoord(frame=frame, **parts)

    assert ASF().covariance(coords, G) == pytest.approx(ASF().covariance(COORDS, G), abs=1e-7)
    mock = ASF().sample(coords, G, seed=0)
    apart = ASF().sample(COORDS, G, [100, np.nan, 20], *rates.values(), seed=0)
    for name in ("parallax", "pmra", "pmdec"):
        np.testing.assert_allclose(mock[name], apart[name], atol=1e-3)
    assert np.abs(ASF().sample(coords, G, parallax=0, seed=0)["parallax"]).max() < 1


def test_motions_without_distances():
    coords = SkyCoord(10 * u.deg, 20 * u.deg, pm_l_cosb=30 * u.mas / u.yr, pm_b=40 * u.mas / u.yr, frame="galactic")
    (row,) = ASF().sample(coords, 14, seed=0)
    assert [row["parallax"], row["pmra"], row["pmdec"]] == pytest.approx([0, *coords.icrs.proper_motion.value], abs=0.5)


def test_an_interval_takes_dates_and_warns_where_it_can_do_nothing():
    scans = ASF().transits(COORDS[0])
    lost = Interval(scans["time"][3].utc - 1 * u.min, Time(scans["time"][3].tt.jd + 1e-3, format="jd", scale="tt"))
    assert lost.start == pytest.approx(scans["obmt"][3] - 1 / 360, abs=1e-6)
    assert list(ASF(weights=[lost]).transits(COORDS[0])["weight"] == 0) == [at == 3 for at in range(len(scans))]
    with pytest.warns(ASFWarning, match="outside the mission") as caught:
        Interval(2457000, 2457010)
    assert caught[0].filename == __file__
    with pytest.warns(ASFWarning, match="outside DR2's part"):
        ASF("dr2", edits=[(5000, 5010)])


@pytest.mark.filterwarnings("error::gaia_asf.ASFWarning", "ignore:There are too few")
@pytest.mark.parametrize("states_its_range", [True, False])
def test_an_own_calibration_warns_beyond_what_it_saw(tmp_path, states_its_range):
    gaia_asf.calibrate(catalogue(600, g_range=(15, 18))).write(path := tmp_path / "c.json")
    if not states_its_range:
        content = json.loads(path.read_text())
        del content["provenance"]["g_range"]
        path.write_text(json.dumps(content))
    asf = ASF(calibration=path)
    asf.covariance(COORDS, [15, 16.5, 18])
    for call in (
        lambda: asf.covariance(COORDS, 19.5),
        lambda: asf.sky_map(13, 0),
        lambda: asf.predict(catalogue(30)),
        lambda: gaia_asf.compare(catalogue(30), calibration=path),
    ):
        with pytest.warns(ASFWarning, match=r"saw G from 1[45]\.\d to 1[78]\.\d only"):
            call()
