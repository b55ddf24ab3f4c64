"""Rows that look like ordinary stars and are not: failed matches, and acceleration and orbit solutions."""

import json

import numpy as np
import pytest

import gaia_asf
from gaia_asf import ASF, CatalogueSummary, InputError
from gaia_asf.fitting.sample import even_sample
from support.made_up import catalogue, read_rows

pytestmark = pytest.mark.filterwarnings("ignore::gaia_asf.ASFWarning")


@pytest.fixture(scope="module")
def dr4_rows():
    """Sixty sources, of which the first three have an acceleration or an orbit, and the fourth a fill value."""
    frame = catalogue(60, release="dr4").drop(columns="astrometric_params_solved", errors="ignore")
    return frame.assign(astrometric_params=[479, 2079, 8223, 999999, 95] + [31] * 55)


def test_a_placeholder_for_g_gets_no_prediction():
    g = [15, 0, -0.0, -1, -99, 99.99, 1e20]
    result = ASF("dr3").predict({"ra": [10.0] * 7, "dec": [10.0] * 7, "phot_g_mean_mag": g})
    assert set(result["asf_status"][1:]) == {"no valid G"}
    assert result["asf_parallax_error"].mask.tolist() == [False] + [True] * 6


@pytest.mark.parametrize(("release", "judged"), [("dr4", ["uwe", "error_percentile"]), ("dr5", ["forecast_ra_error"])])
def test_non_single_solutions_get_a_single_stars_errors_and_are_not_judged(dr4_rows, release, judged):
    result = ASF(release).predict(dr4_rows)
    assert result["asf_status"].tolist() == ["acceleration or orbit solution"] * 3 + ["ok"] * 57
    assert np.isfinite(np.array(result["asf_parallax_error"])).all()
    for name in judged:
        assert np.flatnonzero(result[f"asf_{name}"].mask).tolist() == [0, 1, 2]


def test_non_single_solutions_are_counted_and_neither_compared_nor_fitted(dr4_rows, tmp_path):
    summary = gaia_asf.compare(dr4_rows, output=tmp_path / "summary.npz")
    assert summary.verdict == gaia_asf.compare(dr4_rows[3:]).verdict
    for identifiers in (summary.outliers["source_id"], even_sample(read_rows(dr4_rows))["source_id"]):
        assert set(identifiers) == set(dr4_rows["source_id"][3:])
    assert "1 five- or six-parameter, 3 acceleration or orbit solution" in str(summary)

    assert CatalogueSummary.read(tmp_path / "summary.npz").counts == summary.counts
    with np.load(tmp_path / "summary.npz") as arrays:
        metadata = json.loads(str(arrays["metadata"]))
    assert (metadata["format_version"], len(metadata["counts"]), sum(metadata["counts"])) == (2, 12, 60)
    with pytest.raises(InputError, match="takes single-star solutions"):
        gaia_asf.compare(dr4_rows[:3])
