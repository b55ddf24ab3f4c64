"""A table's colours reach everything that is predicted for its rows."""

import numpy as np
import pytest
from astropy.table import Table

import gaia_asf
from gaia_asf import ASF, ASFWarning
from gaia_asf.catalogues import streaming
from gaia_asf.catalogues.comparison.single_sources import SingleSources
from gaia_asf.io.schema import ERRORS
from support.made_up import random_coords

COUNT = 12
PLACES, G, COLOUR = random_coords(COUNT, 5), np.linspace(10, 12.5, COUNT), np.linspace(2.6, 3.2, COUNT)


def red_stars():
    """Stars with just the errors that DR3's model predicts for their colour."""
    errors = ASF("dr3").errors(PLACES, G, bp_rp=COLOUR)
    stars = Table({"ra": PLACES.ra.deg, "dec": PLACES.dec.deg, "Gmag": G, "BP-RP": COLOUR, "ref_epoch": [2016] * COUNT})
    stars["source_id"] = np.arange(COUNT)
    stars.add_columns([errors[name] for name in ERRORS])
    return stars


def test_predict_uses_the_colour_unless_it_is_left_out():
    stars = red_stars()
    published = np.array(stars["parallax_error"])
    assert np.array(ASF("dr3").predict(stars)["asf_parallax_error"]) == pytest.approx(published)
    assert np.all(ASF("dr3").predict(stars, columns={"bp_rp": ""})["asf_parallax_error"] < 0.9 * published)

    # Their errors are large only because they are red, so they have no excess to carry into a forecast.
    with pytest.warns(ASFWarning, match="These are DR3 rows"):
        later = ASF("dr4").predict(stars)
    assert np.array(later["asf_forecast_parallax_error"]) == pytest.approx(np.array(later["asf_parallax_error"]), 0.03)


def test_a_chosen_source_shows_the_prediction_that_it_was_compared_with(tmp_path):
    gaia_asf.compare(red_stars(), output=tmp_path / "summary.npz")
    summary = gaia_asf.compare(tmp_path / "summary.npz")
    for source in (SingleSources(summary).find(3), summary.outlier_rows):
        published, predicted, _ = SingleSources.covariances(source, ASF("dr3"))
        assert np.diag(predicted) == pytest.approx(np.diag(published), rel=1e-3)


def test_colours_beyond_the_fitted_range_are_counted_over_all_the_parts(monkeypatch):
    stars = red_stars()
    stars["BP-RP"][[0, 5, 11]] = 9
    with pytest.warns(ASFWarning, match="held at its edge: 3"):
        ASF("dr3").predict(stars)
    monkeypatch.setattr(streaming, "_ROWS_PER_TASK", 4)
    assert any(note.endswith("held at its edge: 3.") for note in gaia_asf.compare(stars).notes)


def test_a_mock_has_the_errors_of_its_colour_and_keeps_it(run, tmp_path):
    stars = red_stars()
    truth = stars["ra", "dec", "Gmag", "BP-RP"]
    truth.add_columns([1.0, 2.0, 3.0], names=["parallax", "pmra", "pmdec"])
    truth.write(tmp_path / "truth.csv")
    assert run("mock", tmp_path / "truth.csv", "--release", "dr3", "-o", tmp_path / "mock.ecsv").status == 0
    mock = Table.read(tmp_path / "mock.ecsv")
    assert np.array(mock["parallax_error"]) == pytest.approx(np.array(stars["parallax_error"]))
    assert list(mock["BP-RP"]) == list(mock["bp_rp"]) == list(COLOUR)
