import json
import socket

import numpy as np
import pytest
import xarray as xr
from astropy.coordinates import SkyCoord

import gaia_asf_assets
from gaia_asf import ASF, Interval
from gaia_asf.calibration import weight_choices
from gaia_asf_dashboard import cli
from support.made_up import catalogue


@pytest.mark.parametrize(
    "position", [["343.7 -51.2"], ["343.7", "-51.2"], ["-16.3", "-51.2"], ["22h54m48s", "-51d12m"], ["343,7 -51,2"]]
)
def test_query(run, position):
    answer = json.loads(run("query", *position, "--g", 16, "--release", "dr3", "--json").out)
    assert np.array(answer["covariance"]) == pytest.approx(
        ASF("dr3").covariance(SkyCoord(343.7, -51.2, unit="deg"), 16)
    )
    assert {"n_transits", "visibility_periods", "sigma5d_max", "format_version"} <= set(answer)


def test_warnings_and_assumptions_go_to_standard_error(run):
    result = run("query", "1 1", "--g", 20.9, "--release", "dr5", "--json")
    assert json.loads(result.out) and "forecast" in result.err and "Warning: G = 20.9" in result.err


def test_unconstrained(run, tmp_path):
    (tmp_path / "e.json").write_text(weight_choices.edits_text("dr2", "gaps", (Interval(1500, 3700),)))
    assert "unconstrained: " in run("query", "1 1", "--g", 15, "--weights", tmp_path / "e.json").out
    assert (
        json.loads(run("query", "1 1", "--g", 15, "--weights", tmp_path / "e.json", "--json").out)["covariance"] is None
    )


def test_map(run, tmp_path):
    assert run("map", "--g", 17, "--level", 2, "--gaps", "none", "-o", tmp_path / "m.nc").status == 0
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "m.nc"), ASF(weights="none").sky_map(17, 2))


def test_diagnose_a_catalogue_and_its_summary(run, tmp_path):
    catalogue(4000, edits=[(2700, 2706)]).to_parquet(tmp_path / "rows")
    run("compare", tmp_path / "rows", "-o", tmp_path / "s.npz")
    direct, carried = (
        json.loads(run("diagnose", tmp_path / name, "--json").out)["intervals"] for name in ("rows", "s.npz")
    )
    assert direct == carried and (direct[0]["start"], direct[0]["end"]) == (2700, 2706)
    assert "2700.0   2706.0  2015-09-03" in run("diagnose", tmp_path / "s.npz").out
    assert run("diagnose", tmp_path / "s.npz", "--release", "DR2", "--weights", "fitted").status == 0
    assert "no timeline for these options" in run("diagnose", tmp_path / "s.npz", "--gaps", "none").err


def test_an_output_replaces_an_earlier_result_but_no_input(run, tmp_path):
    catalogue(40).to_csv(tmp_path / "stars.csv")
    before = (tmp_path / "stars.csv").read_bytes()
    assert "also an input" in run("compare", tmp_path, "-o", tmp_path / "stars.csv").err
    assert (tmp_path / "stars.csv").read_bytes() == before
    for _ in range(2):
        assert "Open it with" in run("compare", tmp_path, "-o", tmp_path / "s.npz").out


def test_a_calibration_tells_the_release_of_rows_that_do_not(run, tmp_path):
    catalogue(40).drop(columns="ref_epoch").to_csv(tmp_path / "stars.csv")
    calibration = gaia_asf_assets.path("tables", "calibration_dr3.json")
    for command in ("predict", "compare"):
        result = run(command, tmp_path / "stars.csv", "--calibration", calibration, "-o", tmp_path / f"{command}.csv")
        assert result.status == 0 and "DR3 is assumed" in result.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("query here --g 15", "Cannot read 'here'"),
        ("query 10 95 --g 15", "Declination 95"),
        ("query 1 1 --g nan", "G must be"),
        ("query 1 1", "--g"),
        ("query 1 1 --g 15 --frame local", "Unknown frame"),
        ("map --g 15 --level 12 -o m.nc", "from 0 to 9"),
        ("map --g 15 -o m.txt", "end its name with"),
        ("map --g 15 -o missing/m.nc", "Cannot write missing/m.nc"),
        ("predict missing.csv -o p.csv", "no such file"),
        ("compare missing -o s.npz", "no file or folder"),
        ("compare . -o s.npz", "no catalogue files"),
        ("fetch --rows 5 -o f --service nowhere", "A service is"),
        ("fetch --rows 5 -o f --service http://[", "A service is"),
        ("serve --port 99999", "A port is"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_a_mistake_gets_one_line(run, tmp_path, monkeypatch, line, words):
    monkeypatch.chdir(tmp_path)
    result = run(*line.split())
    assert result.status != 0 and result.out == "" and words in result.err.splitlines()[-1]
    assert "Traceback" not in result.err and not list(tmp_path.iterdir())


def test_a_busy_port(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("--port", taken.getsockname()[1], "--no-browser")
    assert result.status == 1 and "already in use" in result.err


def test_predict_prints_csv_if_no_file_is_named(run, tmp_path, capfd):
    catalogue(5).assign(name="α Cen").to_csv(tmp_path / "stars.csv", index=False)
    run("predict", tmp_path / "stars.csv", "-o", tmp_path / "out.csv")
    expected = (tmp_path / "out.csv").read_text()
    result = run("predict", tmp_path / "stars.csv")
    assert (result.status, result.out) == (0, expected) and "Wrote 5 rows" in result.err
    assert cli.main(["predict", str(tmp_path / "stars.csv")]) == 0
    assert capfd.readouterr().out == expected
