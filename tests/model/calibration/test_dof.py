"""DR2's factor F in the full model."""

from dataclasses import replace

import numpy as np
import pytest

from gaia_asf import paper
from gaia_asf.calibration.calibration import Calibration, shipped_calibration
from gaia_asf.catalogues.simulation.survey import simulate_rows
from gaia_asf.fitting.dof import fit_dof, without_dof
from gaia_asf.fitting.residuals import Residuals
from gaia_asf.fitting.timeline import fit_timeline
from gaia_asf.maps.quantities import COMPARED
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import RELEASES, listed_weights
from gaia_asf.sky import frames

DR2 = RELEASES["dr2"]
COUNT = 1500
_rng = np.random.default_rng(5)
VECTORS = frames.to_vectors(_rng.uniform(0, 360, COUNT), np.degrees(np.arcsin(_rng.uniform(-1, 1, COUNT))))
G = _rng.uniform(8, 17, COUNT)


def model_with(term):
    shipped = shipped_calibration("dr2")
    return Predictor("dr2", calibration=replace(shipped, corrections=shipped.corrections._replace(dof=term)))


def rows_of(model):
    return simulate_rows(model, VECTORS, G, np.random.default_rng(1), lost=0.0)


@pytest.fixture(scope="module")
def term():
    return fit_dof(rows_of(model_with(None)), DR2, shipped_calibration("dr2"))


def test_the_predicted_errors_are_the_raw_ones_times_the_papers_f(term):
    proportional, predicted = (model_with(each).predict(VECTORS, G) for each in (None, term))
    typical_factor = np.interp(G, term.g, term.typical_factor)
    raw = proportional.covariance / typical_factor[:, None, None] ** 2
    factor = paper.dof_factor(np.sqrt(predicted.covariance[:, 2, 2]), np.interp(G, term.g, term.ac_fraction))
    np.testing.assert_allclose(predicted.covariance, raw * factor[:, None, None] ** 2, rtol=1e-10)
    np.testing.assert_allclose(model_with(term).covariance(VECTORS, G), predicted.covariance, rtol=1e-10)
    # Gaia computed σ5d,max from the raw covariance.
    for star in np.flatnonzero(np.isfinite(predicted.sigma5d_max))[:20]:
        assert predicted.sigma5d_max[star] == pytest.approx(paper.sigma5d_max(raw[star], DR2.years), rel=1e-4)


@pytest.mark.parametrize("g", [8.0, 12.0, 14.0, 16.0])
def test_the_median_star_keeps_its_errors(term, g):
    magnitudes = np.full(COUNT, g)
    errors = np.sqrt(Predictor("dr2", "gaps").covariance(VECTORS, magnitudes)[:, 2, 2])
    factors = term.factor(errors, magnitudes)
    assert np.nanmedian(factors) == pytest.approx(1, abs=0.01)
    assert np.nanmin(factors) < 0.97 and np.nanmax(factors) > 1.02


def test_rows_without_f_are_those_of_a_model_without_it(term):
    restored = without_dof(rows_of(model_with(term)), term)
    np.testing.assert_allclose(restored.components, rows_of(model_with(None)).components, rtol=1e-5, atol=1e-6)


def test_simulated_rows_show_no_trend_with_the_geometry(term):
    model = model_with(term)
    residuals = Residuals(model, rows_of(model))
    predicted, published = residuals.pairs()
    geometry = np.log(residuals.prediction.longest_axis)
    well_scanned, poorly_scanned = geometry < np.nanpercentile(geometry, 25), geometry > np.nanpercentile(geometry, 75)
    for name in ("parallax_error", "sigma5d_max", "sigma_al"):
        difference = (predicted - published)[:, COMPARED.index(name)]
        assert np.nanmedian(difference[well_scanned]) == pytest.approx(
            np.nanmedian(difference[poorly_scanned]), abs=0.02
        )


def test_the_fit_of_scan_weights_absorbs_none_of_f(term):
    rows = rows_of(model_with(term))
    with_f, without_f = (
        fit_timeline(each, DR2, listed_weights(DR2, "gaps")) for each in (rows, without_dof(rows, term))
    )
    np.testing.assert_allclose(with_f.fitted, without_f.fitted, atol=1e-3)


def test_only_dr2s_full_model_has_the_term(term):
    assert fit_dof(rows_of(model_with(None)), RELEASES["dr3"], shipped_calibration("dr3")) is None
    assert Predictor("dr2", "gaps", calibration=model_with(term).calibration).dof_term is None


def test_the_term_is_stored_and_checked(term, tmp_path):
    model_with(term).calibration.write(tmp_path / "good.json")
    stored = Calibration.read(tmp_path / "good.json").corrections.dof
    np.testing.assert_allclose(stored.typical_factor, term.typical_factor, rtol=1e-4)
    assert not term._replace(typical_factor=-term.typical_factor).is_valid
    assert not term._replace(ac_fraction=term.ac_fraction[1:]).is_valid
