"""The recipe in tools/rebuild_tables.py, run on the real rows."""

import runpy
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from astropy.coordinates import SkyCoord

import gaia_asf
from gaia_asf import ASF, InputError
from gaia_asf.calibration.calibration import Calibration, shipped_calibration

RECIPE = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "rebuild_tables.py"))


def plain_calibration(path):
    """Only the part that `--base` keeps. It is fitted first, and with no timeline nothing is fitted after it."""
    with (
        mock.patch("gaia_asf.fitting.calibrate.fit_timeline", side_effect=InputError),
        pytest.warns(gaia_asf.ASFWarning, match="to fit scan weights"),
    ):
        return gaia_asf.calibrate(path)


@pytest.mark.parametrize("release", ["dr2", "dr3"])
def test_calibrate_reproduces_what_is_shipped(run, real_data, tmp_path, release):
    path, shipped = real_data / f"{release}_sources.parquet", shipped_calibration(release)
    plain = plain_calibration(path)
    assert np.array(plain.sigma_al) == pytest.approx(np.array(shipped.sigma_al), rel=1e-3)
    assert np.array(plain.ac_fraction) == pytest.approx(np.array(shipped.ac_fraction), abs=1e-3)
    rows = RECIPE["labelled_rows"](real_data, release)
    assert run(*RECIPE["calibrate_arguments"](rows, release, tmp_path, tmp_path / "c.json")).status == 0
    fresh = Calibration.read(tmp_path / "c.json")
    assert fresh.fitted_weights.smooth.values == pytest.approx(shipped.fitted_weights.smooth.values, abs=0.01)
    star, own = SkyCoord(10, 20, unit="deg"), ASF(release, calibration=fresh)
    assert own.covariance(star, 18) == pytest.approx(ASF(release).covariance(star, 18), abs=1e-4)
    assert own.error_quantiles(star, 18) == pytest.approx(ASF(release).error_quantiles(star, 18), rel=0.005)
    assert own.selection_probability(star, 20.8) == pytest.approx(
        ASF(release).selection_probability(star, 20.8), abs=0.005
    )
    assert fresh.corrections.level == pytest.approx(shipped.corrections.level, abs=0.005)
    assert fresh.corrections.colour.median == pytest.approx(shipped.corrections.colour.median, abs=0.01)
    assert fresh.corrections.clusters.median == pytest.approx(shipped.corrections.clusters.median, abs=0.01)
    assert fresh.provenance.get("clusters_borrowed_from") == {"dr2": "dr3", "dr3": None}[release]
