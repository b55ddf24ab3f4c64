import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import vstack
from scipy import stats

from gaia_asf import ASF, InputError
from gaia_asf._numerics import matrices
from gaia_asf.catalogues.comparison.maps import Comparison
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from support.made_up import random_coords


@pytest.mark.parametrize(
    "coords",
    [random_coords(20_000), SkyCoord(np.linspace(0, 359, 20_000), [89.9999, -89.99] * 10_000, unit="deg")],
    ids=["sky", "poles"],
)
def test_mahalanobis_distances_follow_chi_squared(coords):
    mock = ASF().sample(coords, 19, 2.0, 5 * u.mas / u.yr, -0.003 * u.arcsec / u.yr, seed=3)
    east, north = coords.spherical_offsets_to(SkyCoord(mock["ra"], mock["dec"]))
    offset = np.column_stack([east.mas, north.mas, mock["parallax"] - 2, mock["pmra"] - 5, mock["pmdec"] + 3])
    covariance = matrices.from_components(np.column_stack([mock[name] for name in matrices.COMPONENTS]))
    np.testing.assert_allclose(covariance, ASF().covariance(coords, 19), atol=1e-9)
    solved = np.isfinite(covariance[:, 0, 0])
    distance = np.einsum("ni,nij,nj->n", offset[solved], np.linalg.inv(covariance[solved]), offset[solved])
    assert stats.kstest(distance, stats.chi2(5).cdf).pvalue > 0.01


def test_seeded_and_independent_of_chunking():
    asf, coords = ASF(), random_coords(100)
    whole = asf.sample(coords, 17, seed=5)
    parts = vstack(
        [asf.sample(coords[start:stop], 17, seed=5, first_row=start) for start, stop in ((0, 37), (37, 100))]
    )
    assert np.array_equal(whole.as_array(), parts.as_array())
    assert not np.any(whole["parallax"] == asf.sample(coords, 17, seed=6)["parallax"])


@pytest.mark.filterwarnings("ignore::gaia_asf.ASFWarning")
def test_cuts_leave_positions_only():
    mock = ASF().sample(random_coords(2000), 21, cuts=True)
    failed = np.array(mock["astrometric_sigma5d_max"]) > 1.2 * 10 ** (0.2 * 3)
    assert 0.05 < failed.mean() < 0.95
    assert np.isnan(mock["parallax"][failed]).all() and np.isfinite(mock["ra_error"][failed]).all()
    assert (mock["astrometric_params_solved"][failed] == 3).all()
    with pytest.raises(InputError, match="cuts of DR5"):
        ASF("dr5").sample(random_coords(2), 15, cuts=True)


def test_the_command_streams_and_reads_back_flat(run, tmp_path, monkeypatch):
    coords, g = random_coords(3000), np.linspace(8, 20.4, 3000)
    truth = pd.DataFrame(
        {
            "name": "star",
            "ra": coords.ra.deg,
            "dec": coords.dec.deg,
            "parallax": 1.0,
            "pmra": 2.0,
            "pmdec": 3.0,
            "Gmag": g,
        }
    )
    truth.loc[7, "pmra"] = np.nan
    truth.to_parquet(tmp_path / "truth.parquet")
    monkeypatch.setattr("gaia_asf.io.formats.table.BATCH_ROWS", 700)
    result = run("mock", tmp_path / "truth.parquet", "-o", tmp_path / "mock.csv", "--seed", 9, "--release", "dr3")
    assert "1 without valid true values" in result.err
    mock = pd.read_csv(tmp_path / "mock.csv")
    assert np.isnan(mock["parallax"][7]) and (mock["true_parallax"] == 1).all() and (mock["name"] == "star").all()
    assert mock["parallax"][8:].to_numpy() == pytest.approx(
        np.array(ASF("dr3").sample(coords, g, 1, 2, 3, seed=9)["parallax"][8:])
    )

    assert run("compare", tmp_path / "mock.csv", "-o", tmp_path / "summary.npz").status == 0
    summary = CatalogueSummary.read(tmp_path / "summary.npz")
    assert (summary.kind, summary.release.name) == ("simulated", "dr3")
    assert Comparison(summary, "pmra_error", 0, 23, 5).residual == pytest.approx(1, abs=1e-4)
