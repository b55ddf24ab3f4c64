import json
from concurrent.futures import ThreadPoolExecutor

import healpy
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn

import gaia_asf_assets
from gaia_asf import ASF, ASFWarning, InputError
from support.made_up import random_coords

STAR = SkyCoord(343.7, -51.2, unit="deg")


def test_shapes_broadcast():
    asf, coords = ASF(), random_coords(6).reshape(2, 3)
    assert asf.covariance(STAR, 15).shape == (5, 5)
    assert asf.covariance(coords[:0], 15).shape == (0, 3, 5, 5)
    result = asf.covariance(coords, [[[15.0]], [[19.5]]])
    assert result.shape == (2, 2, 3, 5, 5)
    assert result[1, 0, 2] == pytest.approx(asf.covariance(coords[0, 2], 19.5))
    assert asf.sigma5d_max(coords, 15 * u.mag).shape == asf.selection_probability(coords, 15).shape == (2, 3)


@pytest.mark.parametrize("frame", ["galactic", "fk5", "barycentrictrueecliptic", "fk4"])
def test_any_frame_gives_the_same_matrix(frame):
    coords = random_coords(20)
    assert ASF().covariance(coords.transform_to(frame), 17) == pytest.approx(ASF().covariance(coords, 17), abs=1e-7)


def test_positions_with_distances_and_motions():
    moving = SkyCoord(343.7 * u.deg, -51.2 * u.deg, 9 * u.kpc, pm_ra_cosdec=35 * u.mas / u.yr, pm_dec=1 * u.mas / u.yr)
    for coords in (moving, moving.galactic, SkyCoord(moving.cartesian.without_differentials(), frame="icrs")):
        assert ASF().covariance(coords, 16) == pytest.approx(ASF().covariance(STAR, 16))


@pytest.mark.parametrize("release", ["dr2", "dr3", "dr4", "dr5"])
def test_matrices_are_covariances_that_grow_with_g(release):
    asf, coords = ASF(release), random_coords(500)
    bright, faint = asf.covariance(coords, 15), asf.covariance(coords, 20)
    assert np.array_equal(bright, bright.transpose(0, 2, 1)) and (np.linalg.eigvalsh(bright) > 0).all()
    assert (np.diagonal(faint - bright, axis1=1, axis2=2) > 0).all()
    assert ("assumptions" in asf.provenance) == (release in ("dr4", "dr5"))


def test_poles_and_seam():
    def at(ra, dec):
        return ASF().covariance(SkyCoord(ra, dec, unit="deg"), 16)

    assert at(0, 10) == pytest.approx(at(360 - 1e-9, 10))
    for pole in (90, -90):
        assert at(30, pole) == pytest.approx(at(30, pole * (1 - 1e-9)))
        assert at(120, pole)[0, 0] == pytest.approx(at(30, pole)[1, 1])  # east at one longitude is north at another


def test_too_few_scans_give_nan():
    asf = ASF(weights=[(1500, 3700)])
    assert np.isnan(asf.covariance(STAR, 16)).all() and np.isnan(asf.sigma5d_max(STAR, 16))
    assert np.isnan(asf.history(STAR, 16)["parallax_error"]).all()
    assert len(ASF(weights=[(0, 9000)]).history(STAR, 16)) == 0


def test_history_ends_at_the_covariance():
    last = ASF().history(STAR, 18)[-1]
    assert last["pmdec_error"] == pytest.approx(ASF().covariance(STAR, 18)[4, 4] ** 0.5, rel=1e-5)


def test_transits_list_lost_scans_with_their_cause():
    scans = ASF(weights="gaps").transits(STAR)
    added = ["spin_phase", "across_scan", "error_al"]
    assert scans.colnames == ["obmt", "time", "fov", "scan_angle", "parallax_factor", "weight", "cause", *added]
    assert list(scans["cause"] != "") == list(scans["weight"] == 0) and (scans["weight"] == 0).sum() == 4


def test_own_error_law():
    usual, own = ASF(), ASF(error_law=lambda g: 3.0)
    assert own.covariance(STAR, 16) == pytest.approx(usual.covariance(STAR, 16) * (3 / usual.sigma_al(16)) ** 2)
    with pytest.raises(InputError, match="positive"):
        ASF(error_law=lambda g: -g).covariance(STAR, 16)


def test_warning_beyond_the_trusted_range_points_at_the_caller():
    with pytest.warns(ASFWarning, match="20.5") as caught:
        ASF().covariance(STAR, [18, 20.8])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
def test_sky_map_holds_the_matrices_of_its_pixel_centres(frame):
    asf = ASF("dr3")
    sky = asf.sky_map(19, level=3, frame=frame)
    centres = SkyCoord(*healpy.pix2ang(8, np.arange(768), nest=True, lonlat=True), unit="deg", frame=frame)
    assert (sky.attrs["frame"], sky.attrs["ordering"], sky.attrs["release"]) == (frame, "nested", "dr3")
    assert sky["covariance"].values == pytest.approx(asf.covariance(centres, 19))
    assert sky["sigma5d_max"].values == pytest.approx(asf.sigma5d_max(centres, 19))
    assert sky["selection_probability"].values == pytest.approx(asf.selection_probability(centres, 19), abs=0.005)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ASF("dr9"), "Unknown release 'dr9'"),
        (lambda: ASF(weights="gap"), "neither a file nor"),
        (lambda: ASF(weights=[(5, 1)]), "end after it starts"),
        (lambda: ASF(weights=[1556, 1560]), "list of Interval"),
        (lambda: ASF(edits=[(1, 5, 2)]), "between 0 and 1"),
        (lambda: ASF(calibration="nowhere.json"), "no such file"),
        (lambda: ASF().covariance(STAR, "bright"), "G is a number"),
        (lambda: ASF().covariance((10, 20), 15), "SkyCoord"),
        (lambda: ASF().transits(SkyCoord(np.nan, 0, unit="deg"), 15), "NaN"),
        (lambda: ASF().sky_map(np.nan), "got nan"),
        (lambda: ASF().covariance(STAR, [15, np.inf]), "got inf"),
        (lambda: ASF().covariance(STAR, 15 * u.mJy), "not a value in 'mJy'"),
        (lambda: ASF().covariance(STAR, MaskedColumn([15.0], unit="mJy")), "mJy"),
        (lambda: ASF().covariance(STAR, 15, epoch=2451545.0), "Julian year"),
        (lambda: ASF().errors(STAR, 15, frame="local"), "Unknown frame"),
        (lambda: ASF().predict(42), "not as int"),
        (lambda: ASF().covariance(random_coords(3), [15, 16]), "do not broadcast"),
        (lambda: ASF().transits(random_coords(3)), "one position"),
        (lambda: ASF().sky_map(15, level=10), "from 0 to 9"),
        (lambda: ASF().sky_map([15, 16]), "one magnitude"),
        (lambda: ASF("dr4").selection_probability(STAR, 15), "cuts of DR4"),
    ],
)
def test_mistakes_are_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_concurrent_calls():
    asf, coords = ASF(), random_coords(30_000)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: asf.covariance(coords, 18), range(4)))
    assert all(np.array_equal(result, results[0], equal_nan=True) for result in results)


def test_units_and_masks_of_a_callers_numbers_count():
    assert ASF(error_law=lambda g: 300 * u.uas).sigma_al(15) == pytest.approx(0.3)
    with pytest.raises(InputError, match="one σ_AL"):
        ASF(error_law=lambda g: [1, 2, 3]).sigma_al([15, 16])
    stars = SkyCoord([1, 2], 0, unit="deg")
    for masked in (np.ma.array([1.0, 2.0], mask=[0, 1]), MaskedColumn([1.0, 2.0], mask=[0, 1], unit="mas")):
        assert np.isnan(ASF().sample(stars, 15, parallax=masked, seed=0)["parallax"]).tolist() == [False, True]
    mock = ASF().sample(stars, 15, parallax=[1, 2] * u.arcsec, seed=0)
    assert mock["parallax"].data == pytest.approx([1000, 2000], abs=1)


def test_a_forecast_claims_only_the_losses_that_it_applies():
    assert "dead time" in ASF("dr4").provenance["assumptions"]
    for weights in ("none", [(2000, 2001)]):
        assert "none of its gaps" in ASF("dr4", weights=weights).provenance["assumptions"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content["sigma_al"]["g"].reverse(),
        lambda content: content["ac_fraction"]["median"].pop(),
        lambda content: content["selection"]["parameters"].pop(),
        lambda content: content.update(provenance=None),
        lambda content: content.pop("format_version"),
    ],
)
def test_a_damaged_calibration_is_refused_when_read(tmp_path, damage):
    content = json.loads(gaia_asf_assets.path("tables", "calibration_dr2.json").read_text())
    damage(content)
    (tmp_path / "c.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"c\.json"):
        ASF(calibration=tmp_path / "c.json")


def test_numpys_own_booleans_and_dates():
    assert ASF(crowding=np.False_).provenance == ASF(crowding=False).provenance
    with pytest.raises(InputError, match="An epoch is a Julian year"):
        ASF().covariance(SkyCoord(1, 2, unit="deg"), 17, epoch=np.datetime64("2000-01-01"))
