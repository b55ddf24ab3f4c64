from urllib.parse import parse_qsl

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from hypothesis import given
from hypothesis import strategies as st

from gaia_asf import ASF, Interval
from gaia_asf.maps import ExactGrid, SkyMap
from gaia_asf.sky import projection
from gaia_asf.sky.healpix import centres
from gaia_asf_dashboard.session.settings import Settings
from gaia_asf_dashboard.session.state import FIELDS, State, from_query, to_query
from gaia_asf_dashboard.views.sky.snippet import snippet
from gaia_asf_dashboard.widgets import markup

EDITS = (Interval(1556, 1560, 0, 18.1), Interval(2000.5, 2010, 0.25, g_max=19))


def test_the_address_holds_the_whole_state():
    changed = {
        "view": "scans",
        "g": 12.3,
        "bp_rp": 0.0,
        "raw": True,
        "edits": EDITS,
        "zoom": (0.5, -0.25, 40.0),
        "g_min": 18.1,
        "level": 5,
        "step": (3.0,),
        "dec": -89.123456,
    }
    state, problems = from_query(dict(parse_qsl(to_query(State(**changed), {})[1:])), {})
    assert not problems and {name: getattr(state, name) for name in changed} == changed
    assert to_query(State(), {}) == ""


@pytest.mark.parametrize(
    "query",
    [
        "g=nan",
        "g=99",
        "bp_rp=15",
        "level=12",
        "level=7.5",
        "weights=../edits.json",
        "zoom=0,0",
        "edits=5:1",
        "edits=" + "1:2," * 30,
        "selected=9,3",
        "dec=95",
    ],
)
def test_a_mangled_value_is_named_and_the_rest_kept(query):
    state, (problem,) = from_query(dict(parse_qsl(query + "&release=dr3")), {})
    assert query.split("=")[0] in problem and to_query(state, {}) == "?release=dr3"


@given(st.dictionaries(st.sampled_from(FIELDS), st.text("0123456789.,:-enaif", max_size=12)))
def test_any_address_gives_a_state_that_survives_a_round_trip(query):
    address = to_query(from_query(query, {})[0], {})
    again, problems = from_query(dict(parse_qsl(address[1:])), {})
    assert not problems and to_query(again, {}) == address


@pytest.mark.parametrize(
    "chosen",
    [
        {},
        {"quantity": "ra_pmdec_corr", "edits": EDITS},
        {"quantity": "dec_pmra_corr", "raw": True},
        {"quantity": "sigma5d_max", "g": 11.0},
        {"g": 11.0, "bp_rp": 2.5},
    ],
)
def test_the_python_lines_reproduce_the_view(chosen):
    state, names = State(level=3, **chosen), {}
    exec(snippet(state, Settings()), names)
    asf, grid = Settings().asf(state.release, state.weights, state.edits), ExactGrid(centres(3, state.frame), float)
    np.testing.assert_allclose(names["values"], SkyMap(asf, state.mapped, state.g, bp_rp=state.bp_rp).values(grid))
    star = asf.star(SkyCoord(state.ra, state.dec, unit="deg"), state.g, bp_rp=state.bp_rp)
    np.testing.assert_allclose(names["matrix"], star.covariance)


@pytest.mark.parametrize("quantity", ["parallax_error", "ra_dec_corr", "scan_direction_mean"])
def test_the_python_lines_reproduce_one_release_over_another(quantity):
    state, names = State(level=3, release="dr3", over="dr2", quantity=quantity), {}
    exec(snippet(state, Settings()), names)
    expected = SkyMap(ASF("dr3"), quantity, state.g, ASF("dr2")).values(ExactGrid(centres(3, state.frame), float))
    np.testing.assert_allclose(names["values"], expected)


@pytest.mark.parametrize("crowding", [False, 8e5])
def test_the_python_lines_carry_the_crowding_of_the_server(crowding):
    names = {}
    exec(snippet(State(level=3), Settings(crowding=crowding)), names)
    assert names["asf"].provenance == ASF(crowding=crowding).provenance != ASF().provenance


def test_the_python_lines_draw_stray_light():
    names = {}
    exec(snippet(State(level=3, quantity="stray_light"), Settings()), names)
    assert names["figure"].Map.I.vdims[0].name == "stray_light"


@given(st.floats(0.01, 359.99), st.floats(-89, 89))
def test_the_projection_inverts(lon, lat):
    x, y = projection.project(np.array([lon]), np.array([lat]))
    assert x[0] * (180 - lon) <= 0  # longitude grows to the left
    back = SkyCoord(*projection.unproject(x, y), unit="deg")
    assert back.separation(SkyCoord(lon, lat, unit="deg")).arcsec < 0.05


def test_markup_escapes_text():
    text = '<img src=x onerror="1">'
    pieces = [
        markup.paragraph(text, badge=text),
        markup.heading(text),
        markup.code(text),
        markup.button(text, text, title=text),
        markup.table([text], [[text]], picks=[text]),
        markup.readouts({text: text}),
    ]
    assert not any("<img" in piece or 'onerror="' in piece for piece in pieces)
