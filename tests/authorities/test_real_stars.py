"""The terms beyond the paper against outside truth: DR4's epochs, stars in two releases, and the source counts."""

import healpy
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import SkyCoord
from scipy.optimize import minimize

import gaia_asf_assets
from gaia_asf import ASF, paper
from gaia_asf.calibration.corrections import LASTING_SHARE, lasting
from gaia_asf.fitting.corrections import independence
from gaia_asf.fitting.density_surface import fit_surface
from gaia_asf.fitting.residuals import Residuals
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import RELEASES
from gaia_asf.sky import healpix
from gaia_asf.sky.density import source_density
from support.made_up import read_rows
from support.random_stars import effective

GAIA_4, GAIA_4_G = SkyCoord(209.506326888, 31.695499700, unit="deg"), 11.91


@pytest.fixture(scope="module")
def epochs(real_data):
    every = pd.read_csv(real_data / "dr4" / "gaia4_epoch_astrometry.csv", comment="#")
    return every[every["outlier_flag"] == 0]


def test_the_transits_of_gaia_4(epochs):
    theirs, ours = epochs.groupby("transit_id").mean(), ASF("dr4").transits(GAIA_4, GAIA_4_G)
    theirs["epoch"] = epochs.groupby("transit_id")["epoch"].min()  # GOST, and so our law, times the first CCD
    nearest = np.abs(ours["time"].mjd - theirs["epoch"].to_numpy()[:, None]).argmin(axis=1)
    seconds = (ours["time"].mjd[nearest] - theirs["epoch"].to_numpy()) * 86400
    found = np.abs(seconds) < 45  # a star takes as long to cross the focal plane
    angle = (ours["scan_angle"].data[nearest] - np.degrees(theirs["scan_pos_angle"].to_numpy()) + 180) % 360 - 180
    factor = ours["parallax_factor"].data[nearest] - theirs["parallax_factor_al"].to_numpy()
    time, angle, factor = (np.median(np.abs(x[found])) for x in (seconds, angle, factor))
    print(
        f"\nGaia-4: {found.sum()} of {len(found)} transits, {time:.1f} s, {angle:.4f} deg, factor {factor:.4f}", end=""
    )
    # Pointing wanders by 30″ in a field of 2,500″; a CCD lasts 4.9 s; Gaia's orbit about L2 reaches 0.002 au.
    assert found.mean() > 1 - 2 * 30 / 2500 and time < 4.9 and angle < 2 * 30 / 3600 and factor < 0.002


def test_the_errors_of_gaia_4_which_is_one_of_the_stars_that_the_bright_end_rests_on(epochs):
    years = (epochs["epoch"].to_numpy() - 57936.375) / 365.25
    design = paper.design_matrix(epochs["scan_pos_angle"].to_numpy(), epochs["parallax_factor_al"].to_numpy(), years)
    formal = np.diag(np.linalg.inv(design.T @ (design / epochs[["centroid_pos_error_al"]].to_numpy() ** 2))) ** 0.5
    ratios = {
        w: np.diag(ASF("dr4", weights=w).covariance(GAIA_4, GAIA_4_G)) ** 0.5 / formal for w in ("fitted", "gaps")
    }
    print(
        f"\nGaia-4, forecast over formal errors: {ratios['fitted'].round(2)}; plain model {ratios['gaps'].round(2)}",
        end="",
    )
    assert np.abs(np.log(ratios["fitted"])).max() < 2 * 0.12  # twice the scatter of single DR3 stars


def test_an_excess_lasts_from_dr2_to_dr3(real_data):
    frames = []
    for release in ("dr2", "dr3"):
        residuals = Residuals(Predictor(release), read_rows(real_data / f"{release}_sources.parquet"), any_kind=True)
        rows = residuals.rows
        columns = {
            "id": rows["source_id"],
            "g": rows.g,
            "cell": healpix.pixels(4, rows.vectors),
            "own": residuals.excess[:, 2],
        }
        frames.append(pd.DataFrame(columns | {"mean": pd.DataFrame(residuals.excess).mean(axis=1)}).dropna())
    both = frames[0].merge(frames[1].drop_duplicates("id"), on="id").query("id >= 0 and abs(g_x - g_y) < 0.3")
    fit, test = both[both.cell_x % 2 == 0], both[both.cell_x % 2 == 1]
    share = minimize(lambda p: np.abs(fit.own_y - lasting(fit.mean_x, p)).mean(), (0.5, 0), method="Nelder-Mead").x
    without, refitted, shipped = (
        np.percentile(np.abs(test.own_y - lasting(test.mean_x, p)), [50, 90]) for p in ((0, 0), share, LASTING_SHARE)
    )
    print(
        f"\n{len(both)} stars in both; share fitted to half {share.round(2)}. On the other half, the median and", end=""
    )
    print(
        f" 90th percentile of |ln ratio|: {without.round(3)}, {refitted.round(3)}; shipped {shipped.round(3)}", end=""
    )
    assert (refitted < without).all() and shipped == pytest.approx(refitted, rel=3 * 1.17 / np.sqrt(len(test)))


@pytest.mark.parametrize("release", ["dr2", "dr3"])
def test_realistic_mocks_have_the_tails_and_the_cuts_of_real_rows(real_data, release):
    rows = read_rows(real_data / f"{release}_sources.parquet")
    # Mocks lose no visibility periods at random, so the cut that is tested is that on σ5d,max.
    enough = rows["visibility_periods_used"] >= RELEASES[release].cuts.visibility_periods
    rows = rows.take(rows["ordinary"] & enough & np.isfinite(rows["ra_dec_corr"]) & (rows.g > 17) & (rows.g < 21))
    asf, coords, weight = ASF(release), SkyCoord(rows["ra"], rows["dec"], unit="deg"), independence(rows)
    with pytest.warns(match="trusted"):
        usual, plain, mock = (
            asf.errors(coords, rows.g),
            *(asf.sample(coords, rows.g, seed=0, cuts=True, realistic=r) for r in (0, 1)),
        )

    def shares(table):
        ratio = np.array(table["parallax_error"]) / usual["parallax_error"].data
        return np.array([np.average(which, weights=weight) for which in (ratio > 1.3, ratio < 0.9, np.isnan(ratio))])

    real, ours = shares(rows), shares(mock)
    print(f"\n{release}: above 1.3, below 0.9, no parallax: real {real.round(3)}, realistic {ours.round(3)},", end="")
    print(f" default {shares(plain).round(3)}", end="")
    assert (np.abs(ours - real) < 3 * np.sqrt(2 * real * (1 - real) / effective(weight))).all()


def test_the_density_surface_is_the_fit_to_the_counts(real_data):
    counts = healpy.read_map(real_data / "dr3_counts.fits", nest=True)
    shipped = np.load(gaia_asf_assets.path("tables", "source_density.npz"))["surface"]
    assert np.abs(fit_surface(counts).astype(int) - shipped).max() <= 1
    true = counts / healpix.pixel_size_deg(6) ** 2
    error = np.median(np.abs(np.log(source_density(healpix.centres(6)) / true))[true > 3e5])
    print(f"\ndensity surface, where dense: median error {error:.1%}", end="")
    assert error < 0.1  # which moves an error by under 2%


def test_realistic_mocks_end_where_real_errors_do(real_data):
    rows = read_rows(real_data / "dr3_fields.parquet")
    rows = rows.take(rows["ordinary"] & np.isfinite(rows["parallax_error"]) & (rows.g > 13) & (rows.g < 17))
    mock = ASF("dr3").sample(SkyCoord(rows["ra"], rows["dec"], unit="deg"), rows.g, seed=1, realistic=True)
    real, ours = (np.nanpercentile(np.array(table["parallax_error"]), [99, 99.9, 100]) for table in (rows, mock))
    print(
        f"\n{len(rows):,} stars, 99th and 99.9th percentiles and largest σϖ: real {real.round(2)}, mock {ours.round(2)}"
    )
    assert np.abs(np.log(ours / real)).max() < np.log(1.5)
