import json

import pytest
from astropy.io import fits

from gaia_asf import ASF
from support import mock_sesame


@pytest.fixture
def asked(monkeypatch):
    with mock_sesame.mock_sesame() as (url, asked):
        monkeypatch.setenv("GAIA_ASF_SESAME", url)
        yield asked


def position(result):
    return [json.loads(result.out)[name] for name in ("ra", "dec")]


def test_hours_are_not_read_as_a_galactic_longitude(run):
    result = run("query", "22h54m48s -51d12m", "--frame", "galactic", "--g", 16, "--json")
    assert position(result) == pytest.approx([343.7, -51.2]) and "Read as ICRS" in result.err


def test_sesame_is_asked_only_on_request_and_only_for_unknown_names(run, asked):
    assert "NGC 2682" in run("query", "M67", "--g", 16, "--online").err
    refused = run("query", mock_sesame.NAME, "--g", 16)
    assert refused.status and "--online" in refused.err and asked == []
    result = run("query", *mock_sesame.NAME.split(), "--g", 16, "--online", "--json")
    assert position(result) == [mock_sesame.RA, mock_sesame.DEC] and asked == [mock_sesame.NAME]


@pytest.mark.parametrize(("name", "words"), [("no such/star#1", "knows no position"), ("busy", "did not answer")])
def test_sesame_can_fail(run, asked, name, words):
    result = run("query", name, "--g", 16, "--online")
    assert result.status and words in result.err and asked == [name]


def test_query_and_map_take_a_colour(run, tmp_path):
    star = json.loads(run("query", "NGC 104", "--g", 12, "--bp-rp", -0.1, "--json").out)
    assert star["covariance"] == ASF().star("NGC 104", 12, bp_rp=-0.1).covariance.tolist()
    assert star["bp_rp"] == -0.1 and star["cluster"]
    run("map", "--g", 12, "--bp-rp", 2.5, "--level", 1, "-o", tmp_path / "sky.fits")
    assert "bp_rp = 2.5" in list(fits.getval(tmp_path / "sky.fits", "HISTORY", 1))
