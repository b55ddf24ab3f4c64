"""Calls as they are typed in a notebook: names, rows, empty selections, dated stars and samples in a loop."""

import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time

import gaia_asf
from gaia_asf import ASF, ASFWarning, InputError
from gaia_asf.prediction import seeds
from support.made_up import random_coords

NAMES = ["M67", "Pleiades"]
PLACES = [gaia_asf.locate(name) for name in NAMES]
TABLE = Table({"ra": [place.ra for place in PLACES] * u.deg, "dec": [place.dec for place in PLACES] * u.deg})
COORDS = SkyCoord(TABLE["ra"], TABLE["dec"])
IN_RADIANS = Table({"RA": COORDS.ra.to(u.rad), "Dec": COORDS.dec.to(u.rad)})
OF_MANY = {
    "covariance": lambda asf, where, g: asf.covariance(where, g, frame="galactic", epoch=2000),
    "errors": lambda asf, where, g: asf.errors(where, g)["parallax_error"],
    "error_quantiles": ASF.error_quantiles,
    "six_parameter_probability": ASF.six_parameter_probability,
    "sigma5d_max": ASF.sigma5d_max,
    "selection_probability": ASF.selection_probability,
    "sample": lambda asf, where, g: asf.sample(where, g, seed=1, cuts=True, realistic=True)["ra"],
}
OF_ONE = {
    "star": lambda asf, where, g: asf.star(where, g).covariance,
    "transits": lambda asf, where, g: asf.transits(where, g)["obmt"],
    "history": lambda asf, where, g: asf.history(where, g)["ra_error"],
}


@pytest.mark.parametrize("method", (OF_MANY | OF_ONE).values(), ids=OF_MANY | OF_ONE)
def test_every_form_of_one_position(method):
    asf = ASF("dr3")
    expected = method(asf, COORDS[0], 17)
    galactic = COORDS[0].galactic
    texts = ["M67", f"{PLACES[0].ra} {PLACES[0].dec}", f"l={galactic.l.deg} b={galactic.b.deg}"]
    rows = [TABLE[0], QTable(TABLE)[0], IN_RADIANS[0], TABLE.to_pandas().iloc[0], TABLE.as_array()[0]]
    for where in [*texts, PLACES[0], *rows, next(TABLE.to_pandas().itertuples())]:
        np.testing.assert_allclose(method(asf, where, 17), expected, rtol=1e-6, strict=True)


@pytest.mark.parametrize("method", OF_MANY.values(), ids=OF_MANY)
def test_every_form_of_several_positions_and_of_none(method):
    asf = ASF("dr3")
    expected = method(asf, COORDS, 17)
    frame = TABLE.to_pandas()
    lists = [NAMES, np.array(NAMES), Table({"name": NAMES})["name"], frame.assign(name=NAMES)["name"], PLACES]
    tables = [TABLE, IN_RADIANS, frame, Table({"place": COORDS}), TABLE.as_array()]
    columns = [(TABLE["ra"], TABLE["dec"]), (frame["dec"], frame["ra"])]
    for where in [*lists, list(COORDS), [COORDS[0].galactic, "Pleiades"], *tables, *columns]:
        np.testing.assert_allclose(method(asf, where, 17), expected, rtol=1e-6, strict=True)
    for nowhere in (COORDS[:0], COORDS.fk5[:0], [], TABLE[:0], frame[:0]):
        for g in (17, []):
            assert method(asf, nowhere, g).shape == (0, *expected.shape[1:])


def test_positions_that_cannot_be_read_name_the_way_out():
    with pytest.raises(InputError, match=r"gaia_asf\.locate\(name, online=True\)"):
        ASF().covariance("Nowhere 1", 15)
    with pytest.raises(InputError, match=r"gaia_asf\.read"):
        ASF().covariance(Table({"RAJ2000": [1.0], "DEJ2000": [2.0]}), 15)


def test_a_missing_name_costs_its_own_row_and_a_source_id_may_be_a_number():
    assert np.isnan(ASF().sigma5d_max(["M67", None, np.nan], 15)).tolist() == [False, True, True]
    assert gaia_asf.locate(5853498713190525696) == gaia_asf.locate("5853498713190525696")


def test_units_of_magnitude():
    expected = ASF().rho([16, 17])
    for unit in (u.mag, u.ABmag, u.STmag, u.mag()):
        for g in ([16, 17] * unit, [16 * unit, 17 * unit], MaskedColumn([16.0, 17.0], unit=unit)):
            assert ASF().rho(g) == pytest.approx(expected)
    assert ASF().rho([16_000, 17_000] * u.mmag) == pytest.approx(expected)


def test_an_epoch_as_text():
    assert ASF().covariance("M67", 15, epoch="J2000") == pytest.approx(ASF().covariance("M67", 15, epoch=2000))


@pytest.mark.parametrize("seed", [None, np.random.default_rng(5)])
def test_new_noise_each_time_and_a_seed_that_repeats_it(seed):
    first, second = (ASF().sample(COORDS, 17, seed=seed) for _ in range(2))
    assert not np.any(first["parallax"] == second["parallax"])
    assert np.array_equal(ASF().sample(COORDS, 17, seed=first.meta["seed"]), first)


def test_only_a_repeat_of_the_default_noise_warns(monkeypatch):
    monkeypatch.setattr(seeds, "_default_rows", [])
    coords = random_coords(4)
    with warnings.catch_warnings(action="error"):
        given = ASF().sample(coords, 17, seed=0)
        assert np.array_equal(ASF().sample(coords, 17), given)
        ASF().sample(coords, 17, seed=0)
        for first_row in (8, 4, 12):
            ASF().sample(coords, 17, first_row=first_row)
    for first_row in (0, 10):
        with pytest.warns(ASFWarning, match="repeats the noise") as caught:
            ASF().sample(coords[0], 17, first_row=first_row)
        assert caught[0].filename == __file__


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
def test_dated_stars_are_moved_as_astropy_moves_them(frame):
    # A star like Barnard's, whose perspective acceleration shows, and one that passes the pole.
    columns = {
        "ra": [269.45, 10] * u.deg,
        "dec": [4.69, 89.999] * u.deg,
        "parallax": [547, 100] * u.mas,
        "pmra": [-800, 300] * u.mas / u.yr,
        "pmdec": [10_360, 2000] * u.mas / u.yr,
        "radial_velocity": [-110, 20] * u.km / u.s,
        "ref_epoch": [2000, 1991.25],
    }
    dated = SkyCoord(
        columns["ra"],
        columns["dec"],
        columns["parallax"].to(u.pc, u.parallax()),
        pm_ra_cosdec=columns["pmra"],
        pm_dec=columns["pmdec"],
        radial_velocity=columns["radial_velocity"],
        obstime=Time(columns["ref_epoch"], format="jyear"),
    )
    asf = ASF("dr3")
    expected = asf.sample(dated.apply_space_motion(Time(2016, format="jyear")), 12, seed=1)
    for stars in (dated.transform_to(frame), Table(columns)):
        mock = asf.sample(stars, 12, seed=1)
        offsets = SkyCoord(mock["ra"], mock["dec"]).separation(SkyCoord(expected["ra"], expected["dec"]))
        assert offsets.mas.max() < 0.1  # astropy also allows for light time
        for name in ("parallax", "pmra", "pmdec"):
            assert mock[name].data == pytest.approx(expected[name].data, abs=0.01)


def test_the_date_holds_for_motions_given_apart_and_a_frames_default_is_no_date():
    dated = SkyCoord(10, 20, unit="deg", obstime="J2006")
    assert ASF("dr3").sample(dated, 14, pmdec=360, seed=1)["dec"][0] == pytest.approx(20.001, abs=1e-7)
    undated = SkyCoord(10, 20, unit="deg", frame="fk4")
    moving = ASF("dr3").sample(undated, 14, pmdec=360, seed=1)
    assert moving["dec"][0] == pytest.approx(undated.icrs.dec.deg, abs=1e-7)


def test_a_calibration_from_a_mock_recovers_the_model():
    asf = ASF("dr2", weights="gaps")
    mock = asf.sample(random_coords(800), np.linspace(14, 19, 800), seed=1)
    refitted = ASF("dr2", weights="gaps", calibration=gaia_asf.calibrate(mock))
    assert refitted.sigma_al([15, 16, 18]) == pytest.approx(asf.sigma_al([15, 16, 18]), rel=0.03)
