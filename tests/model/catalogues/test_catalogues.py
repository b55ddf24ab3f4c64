"""The library's functions on tables in memory, against the commands on files."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import QTable, Table

import gaia_asf
from gaia_asf import ASF, ASFWarning, InputError
from support.made_up import catalogue

FRAME = catalogue(1200, edits=[(2700, 2712)])
FORMS = {
    "data frame": lambda path: FRAME.set_index("source_id"),
    "table": lambda path: Table.from_pandas(FRAME),
    "quantities": lambda path: QTable.from_pandas(FRAME.assign(ra=FRAME.ra / 15), units={"ra": u.hourangle}),
    "text": str,
    "read": gaia_asf.read,
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("rows") / "rows.parquet"
    FRAME.to_parquet(path)
    return path


@pytest.fixture(scope="module")
def written(run, path, tmp_path_factory):
    """A folder of what the commands give."""
    folder = tmp_path_factory.mktemp("written")
    for command, name in (("predict", "p.parquet"), ("compare", "s.npz"), ("calibrate", "c.json")):
        assert run(command, path, "-o", folder / name).status == 0
    (folder / "d.json").write_text(run("diagnose", path, "--json").out)
    return folder


@pytest.mark.filterwarnings("ignore:There are too few")
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_the_library_gives_what_the_commands_give(path, written, form):
    stars = form(path)
    ours, theirs = ASF().predict(stars), pd.read_parquet(written / "p.parquet")
    assert set(ours.colnames) == set(theirs) and ours["source_id"].tolist() == FRAME["source_id"].tolist()
    assert np.array(ours["asf_uwe"]) == pytest.approx(theirs["asf_uwe"].to_numpy())

    summary, stored = gaia_asf.compare(stars), gaia_asf.compare(written / "s.npz")
    assert summary.verdict == pytest.approx(stored.verdict)
    assert summary.outliers["source_id"][0] == theirs["source_id"][theirs["asf_uwe"].idxmax()]
    np.testing.assert_allclose(summary.maps()["residual"], stored.maps()["residual"], rtol=1e-3, equal_nan=False)

    (found, *_), (printed, *_) = gaia_asf.diagnose(stars), json.loads((written / "d.json").read_text())["intervals"]
    assert (found["start"], found["end"]) == (printed["start"], printed["end"]) == (2700, 2712)
    assert gaia_asf.diagnose(summary)["start"][0] == 2700
    own, from_file = ASF(calibration=gaia_asf.calibrate(stars)), ASF(calibration=written / "c.json")
    assert own.rho(17) == pytest.approx(from_file.rho(17), rel=1e-4)


def test_read_gives_archive_names_and_units_and_loses_no_column(tmp_path):
    (tmp_path / "x.csv").write_text(
        "name,ra,dec,ra_2,dec_2,e_Plx [uas],Gmag,Epoch\nA,1,2,10,20,30,15,2016\nB,1,2,11,21,,16,2016\n"
    )
    with pytest.warns(ASFWarning, match="ra_2"):
        stars = gaia_asf.read(tmp_path / "x.csv")
    assert stars.colnames[:7] == ["name", "ra_unused", "dec_unused", "ra", "dec", "parallax_error", "phot_g_mean_mag"]
    assert stars["parallax_error"].tolist() == [pytest.approx(0.03), None] and stars["parallax_error"].unit == "mas"
    assert stars.meta["release"] == "dr3" and SkyCoord(stars["ra"], stars["dec"]).ra.deg.tolist() == [10, 11]


def test_a_folder_is_one_table(tmp_path):
    for at in (0, 1):
        FRAME[at * 5 : at * 5 + 5].to_csv(tmp_path / f"{at}.csv", index=False)
    assert gaia_asf.read(tmp_path)["source_id"].tolist() == FRAME["source_id"][:10].tolist()
    assert len(ASF().predict(tmp_path)) == 10


def test_predict_leaves_a_table_as_it_was_and_forecasts_a_later_release():
    stars = Table.from_pandas(FRAME[:4])
    stars["spectrum"], before = np.ones((4, 3)), stars.colnames
    now = ASF().predict(stars)
    later = ASF("dr4").predict(now)
    assert stars.colnames == [*before, "spectrum"] and later["spectrum"].shape == (4, 3)
    assert (later["asf_pmra_error"] < now["asf_pmra_error"] / 3).all() and "asf_uwe" not in later.colnames
    with pytest.raises(InputError, match="holds DR3 rows, not DR2"):
        ASF("dr2").predict(catalogue(3, release="dr3"))


def test_a_script_needs_no_main_guard_and_starts_no_cluster(path):
    script = f"import sys, gaia_asf; print(gaia_asf.compare({str(path)!r})); print('distributed' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "1,200 rows" in done.stdout and done.stdout.endswith("False\n") and done.stderr == ""


def test_a_notebook_shows_text_as_text(tmp_path):
    FRAME[:50].to_csv(tmp_path / "<b>.csv")
    shown = gaia_asf.compare(tmp_path / "<b>.csv")._repr_html_()
    assert "&lt;b&gt;.csv, DR2. 50 rows" in shown and "<table" in shown
    assert "dead time" in ASF("dr4")._repr_html_()


def test_two_parameter_rows_alone_give_no_calibration():
    rows = catalogue(400)
    rows[[name for name in rows if "parallax" in name or "pm" in name]] = np.nan
    with pytest.raises(InputError, match="Only 0 ordinary sources give errors"):
        gaia_asf.calibrate(rows.assign(astrometric_params_solved=3, visibility_periods_used=9))
