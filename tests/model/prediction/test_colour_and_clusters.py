"""Colour, globular clusters and DR2's factor F reach every result that a user can ask for, and in the same way."""

import inspect
import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gaia_asf import ASF, ASFWarning, InputError, plot
from gaia_asf.maps import COMPONENTS, ExactGrid, HealpixGrid, SkyMap
from gaia_asf.sky import frames, healpix

MODELS = {release: ASF(release) for release in ("dr2", "dr3", "dr4")}
DR3 = MODELS["dr3"]
FIELD = SkyCoord(30, 10, unit="deg", frame="galactic")
IN_47_TUC = (6.03, -72.07)
anywhere = st.tuples(st.floats(0, 360), st.floats(-90, 90))
near_47_tuc = st.tuples(st.floats(5.7, 6.3), st.floats(-72.2, -72.0))


@pytest.mark.filterwarnings("ignore:BP−RP")
@settings(max_examples=40, deadline=None)
@given(st.sampled_from(list(MODELS)), anywhere | near_47_tuc, st.floats(5, 20.5), st.none() | st.floats(-1, 6))
@example("dr2", IN_47_TUC, 13.5, 2.5)
def test_map_star_history_and_transits_agree_with_the_covariance(release, position, g, bp_rp):
    asf, coord = MODELS[release], SkyCoord(*position, unit="deg")
    covariance = asf.covariance(coord, g, bp_rp=bp_rp)
    errors = np.sqrt(np.diag(covariance))
    star = asf.star(coord, g, bp_rp=bp_rp)
    grid = ExactGrid(star.vector, float)

    def mapped(name):
        return SkyMap(asf, name, g, bp_rp=bp_rp).values(grid)[0]

    np.testing.assert_allclose(star.covariance, covariance, rtol=1e-6)
    np.testing.assert_allclose([mapped(name) for name in COMPONENTS[:5]], errors, rtol=1e-6)
    np.testing.assert_allclose(mapped("ra_pmdec_cov"), covariance[0, 4], rtol=1e-6)
    np.testing.assert_allclose(mapped("sigma5d_max"), asf.sigma5d_max(coord, g, bp_rp=bp_rp), rtol=1e-6)
    if star.constrained:
        last = asf.history(coord, g, bp_rp=bp_rp)[-1]
        np.testing.assert_allclose([last[name] for name in COMPONENTS[:5]], errors, rtol=1e-4)
        weighted = star.design / np.array(asf.transits(coord, g, bp_rp=bp_rp)["error_al"])[:, None]
        np.testing.assert_allclose(np.diag(np.linalg.inv(weighted.T @ weighted)), errors**2, rtol=1e-4)


def test_the_dataset_and_the_cached_maps_follow_the_colour():
    asf = MODELS["dr2"]
    centres = SkyCoord(*frames.to_lonlat(healpix.centres(2)), unit="deg")
    keys = set()
    for bp_rp in (None, 2.8):
        expected = asf.covariance(centres, 12, bp_rp=bp_rp)
        dataset = asf.sky_map(12, 2, bp_rp=bp_rp)
        np.testing.assert_allclose(dataset["covariance"], expected, rtol=1e-6)
        assert dataset.attrs.get("bp_rp") == bp_rp
        chances = asf.selection_probability(centres, 12, bp_rp=bp_rp)
        np.testing.assert_allclose(dataset["selection_probability"], chances, atol=0.005)
        sky_map = SkyMap(asf, "parallax_variance", 12, bp_rp=bp_rp)
        np.testing.assert_allclose(sky_map.values(HealpixGrid(2)), expected[:, 2, 2], rtol=1e-3)
        keys.add(sky_map.key)
    assert len(keys) == 2


def test_the_map_of_crowding_is_the_ratio_of_errors_in_a_cluster():
    crowded, alone = (ASF(crowding=crowding).star(SkyCoord(*IN_47_TUC, unit="deg"), 13) for crowding in (None, False))
    factor = SkyMap(MODELS["dr2"], "crowding", 13).values(ExactGrid(crowded.vector, float))[0]
    assert factor > 1.5
    assert factor**2 == pytest.approx(crowded.covariance[2, 2] / alone.covariance[2, 2])


def test_wherever_g_is_an_argument_so_is_the_colour():
    functions = [*vars(ASF).items(), *((name, getattr(plot, name)) for name in plot.__all__)]
    for name, function in functions:
        if name[0] != "_" and inspect.isfunction(function):
            parameters = inspect.signature(function).parameters
            assert ("g" in parameters) == ("bp_rp" in parameters), name


@pytest.mark.parametrize(
    "result",
    [
        lambda **colour: DR3.errors(FIELD, 12, **colour)["pmra_error"],
        lambda **colour: DR3.error_quantiles(FIELD, 12, **colour),
        lambda **colour: DR3.sample(FIELD, 12, seed=1, **colour)["parallax_error"],
        lambda **colour: DR3.sigma_al(12, **colour),
        lambda **colour: DR3.rho(12, **colour) ** -0.5,
    ],
)
def test_a_bright_red_star_has_larger_errors(result):
    assert np.all(result(bp_rp=3.0) > 1.1 * result(bp_rp=0.9))


def test_colours_broadcast_and_may_be_unknown():
    unknown, red = DR3.covariance(FIELD, 12), DR3.covariance(FIELD, 12, bp_rp=2.8)
    masked = np.ma.array([99, 2.8], mask=[True, False])
    for colours in ([None, 2.8], [np.nan, 2.8] * u.mag, [None, 2.8 * u.mag], masked):
        np.testing.assert_allclose(DR3.covariance(FIELD, 12, bp_rp=colours), [unknown, red])
    assert DR3.covariance(FIELD, [[12], [15]], bp_rp=[0.5, 1, 2]).shape == (2, 3, 5, 5)
    assert DR3.sigma_al([[12], [15]], bp_rp=[0.5, 1, 2]).shape == (2, 3)
    assert DR3.star(FIELD, 12, bp_rp=np.nan).summary() == DR3.star(FIELD, 12).summary()


@pytest.mark.parametrize("bp_rp", [15, -99, np.inf, "red", 2 * u.deg, [1, 2, 3]])
def test_what_cannot_be_a_colour_is_refused(bp_rp):
    with pytest.raises(InputError, match="BP−RP"):
        DR3.covariance(FIELD, [12, 13], bp_rp=bp_rp)


def test_a_colour_that_is_not_used_as_given_warns():
    with pytest.warns(ASFWarning, match="held at the edge"):
        assert DR3.rho(12, bp_rp=8) == DR3.rho(12, bp_rp=9)
    plain = ASF("dr3", weights="gaps")
    with pytest.warns(ASFWarning, match="ignored"):
        assert plain.rho(12, bp_rp=3) == plain.rho(12)
    with warnings.catch_warnings(action="error"):
        plain.covariance(FIELD, 12, bp_rp=np.nan)
        DR3.covariance(FIELD, [12, np.nan], bp_rp=[1, 9])


def test_a_star_names_its_cluster_and_says_if_the_model_leaves_it_out():
    coord = SkyCoord(*IN_47_TUC, unit="deg")
    member = DR3.star(coord, 15)
    assert f"{member.summary()['cluster']}: the errors allow" in str(member)
    assert "leaves out" in str(ASF("dr3", crowding=False).star(coord, 15))
    assert "cluster" not in str(DR3.star(FIELD, 15))


def test_the_figure_of_colour_shows_what_the_model_applies():
    (line,) = (line for line in plot.calibration(DR3, "colour") if line.label == "G = 11")
    expected = DR3.sigma_al(11, bp_rp=line["bp_rp"]) / DR3.sigma_al(11)
    np.testing.assert_allclose(line["factor"], expected)


@pytest.mark.parametrize("term", ["colour", "crowding", "clusters", "dof"])
def test_each_term_has_a_figure_in_a_model_that_has_it(term):
    lines = [line for line in plot.calibration(MODELS["dr2"], term) if line.label]
    assert len(lines) == 6 and max(np.ptp(line["factor"]) for line in lines if len(line)) > 0.05
    with pytest.raises(InputError, match="This model has no"):
        plot.calibration(ASF(weights="gaps"), term)
