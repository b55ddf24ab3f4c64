"""The recipe for adding a release, in docs/architecture.md, followed for DR4."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import gaia_asf_assets
from gaia_asf import ASF, releases
from gaia_asf.calibration import RELEASES, shipped_calibration

G = np.array([6.0, 9.0, 12.0, 13.5, 17.0])


@pytest.fixture
def dr4_calibration(tmp_path, monkeypatch):
    """Publish DR4, with DR3's gaps and twice its σ_AL."""
    dr3 = shipped_calibration("dr3")
    dr4 = replace(dr3, release="dr4", sigma_al=dr3.sigma_al._replace(median=2 * dr3.sigma_al.median))
    dr4.write(tmp_path / "calibration_dr4.json")
    shipped_path = gaia_asf_assets.path
    shutil.copy(shipped_path("tables", "gaps_dr3.csv"), tmp_path / "gaps_dr4.csv")

    def path(*parts):
        added = tmp_path / parts[-1]
        return added if added.exists() else shipped_path(*parts)

    monkeypatch.setattr(gaia_asf_assets, "path", path)
    for name in ("dr4", "dr5"):
        monkeypatch.setitem(RELEASES, name, replace(RELEASES[name], measured="dr4"))
    yield dr4
    releases._gap_table.cache_clear()


def test_once_dr4_is_published_dr5_is_forecast_from_it_at_every_magnitude(dr4_calibration):
    dr4, dr5 = ASF("dr4"), ASF("dr5")
    assert not dr4.is_forecast and "assumptions" not in dr4.provenance
    assert dr5.is_forecast
    for asf in (dr4, dr5):
        assert asf.sigma_al(G) == pytest.approx(dr4_calibration.sigma_al.at(G), rel=1e-4)
    assert "DR4's precision, DR4's gaps" in dr5.provenance["assumptions"]
    assert "pre-released" not in dr5.provenance["assumptions"]


@pytest.mark.parametrize("release", ["dr4", "dr5"])
def test_until_then_the_pre_released_stars_set_the_bright_end(release):
    stars = releases.DR4_BRIGHT_STARS
    assert ASF(release).sigma_al(stars.g) == pytest.approx(stars.sigma_al_mas)
    assert ASF(release).sigma_al([14, 17]) == pytest.approx(ASF("dr3").sigma_al([14, 17]))
    assert ASF(release, weights="gaps").sigma_al(G) == pytest.approx(ASF("dr3").sigma_al(G))
