import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gaia_asf._numerics.matrices import COMPONENTS
from support.made_up import catalogue
from support.server import Server

X, Y = np.linspace(-1.5, 1.5, 40), np.sin(np.arange(40)) * 0.6


def ratios(visitor):
    return 10 ** np.array(visitor.map_values("ratio map", X, Y))


def test_it_opens_on_real_data(visitor):
    visitor.open("view=compare", "ratio map")
    visitor.see("so few give a coarse map")
    assert np.median(ratios(visitor)) == pytest.approx(1, abs=0.1)
    visitor.page.mouse.move(*visitor.screen_point("ratio map", 0.5, 0.3))
    visitor.see("sources in a cell")
    visitor.page.mouse.wheel(0, -400)
    width = "name => plotView(name).model.x_range.end - plotView(name).model.x_range.start"
    visitor.until(lambda: visitor.page.evaluate(width, "observed map") < 4)
    for label, words in [("UWE", "UWE of"), ("σ_AL", "σ_AL of"), ("σ5d,max", "σ5d,max of")]:
        visitor.choose("Other maps", label)
        visitor.until(lambda words=words: visitor.title("ratio map").startswith(words))
    visitor.choose("Release", "DR3")
    visitor.choose("G from", "19")
    visitor.until(lambda: "G ≥ 19 · real DR3" in visitor.title("ratio map"))
    visitor.field("Overview of all 15").check()
    visitor.until(lambda: "Predicted / observed" in visitor.title("compare overview"))


def test_uploading_a_real_file(visitor, real_data, tmp_path):
    visitor.open("view=compare", "ratio map").upload(real_data / "formats" / "dr2_archive_quasars.csv")
    visitor.until(lambda: "of 800 sources" in visitor.title("ratio map"))
    assert np.median(ratios(visitor)) == pytest.approx(1, abs=0.06)
    visitor.see("Excess covariance E = C − Σ of")
    visitor.see("positive definite")
    table = pd.read_csv(visitor.export("predictions as CSV", tmp_path))
    worst = table.loc[table["asf_uwe"].idxmax()]
    visitor.see(f"Excess covariance E = C − Σ of {worst['source_id']}")
    visitor.press("G")
    visitor.see("G ▼")
    row = visitor.page.locator("tr[data-pick]").first
    name = row.locator("button").inner_text()
    row.click()
    visitor.see(f"Excess covariance E = C − Σ of {name}")
    assert xr.load_dataset(visitor.export("maps as NetCDF", tmp_path))["sources"].min() >= 20


def test_a_bad_upload_leaves_the_earlier_data_and_other_visitors_see_neither(new_visitor, tmp_path):
    frame = catalogue(600)
    frame[list(COMPONENTS[:5])] *= 1.25
    frame.assign(ra_1=10.0, dec_1=20.0).to_csv(tmp_path / "<b>mine.csv")
    (tmp_path / "bad.csv").write_text("ra,dec,<img src=x>\n1,2,3\n")
    visitor = new_visitor().open("view=compare&weights=gaps", "ratio map")
    visitor.upload(tmp_path / "<b>mine.csv")
    visitor.until(lambda: "of 600 sources" in visitor.title("ratio map"))
    visitor.see("<b>mine.csv, DR2. 600 rows")
    before = ratios(visitor)
    assert before == pytest.approx(0.8, abs=0.05)

    visitor.upload(tmp_path / "bad.csv")
    visitor.see("No G magnitude in bad.csv: expected phot_g_mean_mag or Gmag; found ra, dec, <img src=x>.")
    assert "of 600 sources" in visitor.title("ratio map") and np.array_equal(ratios(visitor), before)

    other = new_visitor().open(visitor.page.url.split("?")[1], "ratio map")
    other.see("own catalogue is not on this server")
    assert "of 600 sources" not in other.title("ratio map")

    visitor.choose("Position columns", "ra_1, dec_1")
    visitor.see("Position taken from ra_1, dec_1")
    visitor.see("Dots mark where they lie")
    assert len(visitor.data("source positions", "x")) > 500 and len(set(visitor.data("source positions", "x"))) == 1
    visitor.choose("Scan weights", "No gaps")
    visitor.see("Scan weights: No gaps")
    visitor.choose("Release", "DR3")
    visitor.see("<b>mine.csv is of DR2, so the shipped data are shown")


def test_the_archive_button_and_its_failure(visitor, archive):
    visitor.open("view=compare", "ratio map")
    archive.failures = dict.fromkeys(range(len(archive.queries) + 9), 503)
    visitor.press("Fetch a random sample")
    visitor.see("FROM gaiadr2.gaia_source WHERE random_index >= 0 AND random_index < 10000")
    archive.failures = {}
    visitor.press("Fetch a random sample")
    visitor.until(lambda: "of 400 sources" in visitor.title("ratio map"))


def test_a_catalogue_and_a_calibration_given_to_the_server(new_visitor, run, tmp_path):
    frame = catalogue(900, release="dr3")
    frame[list(COMPONENTS[:5])] *= 2
    frame.to_parquet(tmp_path / "rows")
    run("calibrate", tmp_path / "rows", "-o", tmp_path / "c.json")
    with Server("--catalogue", tmp_path / "rows", "--calibration", tmp_path / "c.json") as server:
        visitor = new_visitor(server.url).open("", "ratio map")
        assert "of 900 sources" in visitor.title("ratio map") and np.median(ratios(visitor)) == pytest.approx(
            1, abs=0.05
        )
        visitor.page.goto("about:blank")
