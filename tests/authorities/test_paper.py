"""Reference values from Everall et al. 2021 and from the demonstration of their package, `scanninglaw`."""

import numpy as np
import pytest
from astropy.coordinates import SkyCoord

from gaia_asf import ASF
from gaia_asf._numerics import matrices
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import RELEASES
from gaia_asf.scanning.timescales import obmt_to_days
from support.made_up import random_coords, random_vectors

EXAMPLE = SkyCoord(30, 10, unit="deg", frame="galactic")
S5_HVS1 = SkyCoord("22h54m51.68s -51d11m44.19s")
S5_HVS1_MATRIX = np.array(
    [
        [0.0005, 0.0004, -0.0005, 0.0003, 0.0006],
        [0.0004, 0.0029, -0.0023, 0.0016, 0.0013],
        [-0.0005, -0.0023, 0.0057, -0.0026, -0.0034],
        [0.0003, 0.0016, -0.0026, 0.0038, 0.0017],
        [0.0006, 0.0013, -0.0034, 0.0017, 0.0096],
    ]
)


@pytest.mark.parametrize("weights", ["gaps", "fitted"])
def test_example_star_has_15_scans_and_five_parameters_from_the_ninth(weights):
    history = ASF(weights=weights).history(EXAMPLE, 16)
    assert len(history) == 15
    assert list(history["visibility_period"][7:9]) == [5, 6]
    assert np.isnan(history["parallax_error"][:8]).all() and np.isfinite(history["parallax_error"][8:]).all()
    assert np.isfinite(history["ra_error"]).all()


def test_centroid_error_at_g_16():
    print(f"\nsigma_AL at G = 16: {ASF().sigma_al(16):.3f} mas")
    assert ASF().sigma_al(16) == pytest.approx(0.37, abs=0.01)


def test_transits_of_s5_hvs1():
    scans = ASF(weights="gaps").transits(S5_HVS1)
    scans = scans[scans["weight"] > 0]
    days = obmt_to_days(np.array(scans["obmt"][scans["fov"] == 1]))
    assert (len(scans), len(days)) == (41, 24)
    # The reference times are rounded to 9 s, and are known to be 35 s later than GOST's.
    ours, theirs = days[[0, 1, 2, -1]], [1714.1733, 1714.4234, 1749.8089, 2325.4274]
    print(f"\nS5-HVS1: times within {np.abs(ours - theirs).max() * 86400:.1f} s")
    assert ours == pytest.approx(theirs, abs=(35 + 4.3) / 86400)


def test_the_default_model_on_s5_hvs1():
    """The paper's matrix is a prediction without stray light, so it differs from ours as a real star's would."""
    for name, asf in (("default", ASF()), ("gaps", ASF(weights="gaps"))):
        ours = asf.covariance(S5_HVS1, 16.02)
        ratios = matrices.standard_errors(ours) / matrices.standard_errors(S5_HVS1_MATRIX)
        print(f"\nS5-HVS1, {name}: trace {np.trace(ours) / np.trace(S5_HVS1_MATRIX):.2f}, errors {ratios.round(2)}")
        assert np.abs(np.log(ratios)).max() < 2 * 0.16  # twice the scatter of real DR2 stars about the plain model
    scans = ASF().transits(S5_HVS1, 16.02)
    early = scans[(scans["weight"] > 0) & (scans["obmt"] < 1317)]
    print(f"its {len(early)} transits before the first decontamination weigh {np.mean(early['weight']):.2f}")


def test_matrix_of_s5_hvs1():
    ours = ASF(weights="gaps").covariance(S5_HVS1, 16.02)
    scale = np.trace(S5_HVS1_MATRIX) / np.trace(ours)
    print(
        f"\nS5-HVS1: trace ratio {scale:.3f}, largest difference {np.abs(ours * scale - S5_HVS1_MATRIX).max():.5f} mas2"
    )
    assert ours * scale == pytest.approx(S5_HVS1_MATRIX, abs=0.0007 + 0.00005)  # the paper rounds to 0.0001
    assert scale == pytest.approx(1, abs=0.2)  # its stated accuracy, 10% in σ


@pytest.mark.parametrize(("release", "years", "transits"), [("dr2", 1.75115, 28), ("dr3", 2.76383, 45)])
def test_length_and_mean_number_of_transits(release, years, transits):
    assert RELEASES[release].years == pytest.approx(years, abs=1e-5)
    assert ASF(release).sky_map(16, level=5)["n_transits"].mean() == pytest.approx(transits, abs=1)


def test_selection_is_complete_when_bright_and_collapses_where_faint_and_seldom_scanned():
    asf, coords = ASF(), random_coords(50_000)
    for g in (10, 14, 17, 18, 19):
        chance = asf.selection_probability(coords, g)
        print(
            f"\nG = {g}: median {np.nanmedian(chance):.3f}, above 0.95 on {np.mean(chance > 0.95):.1%} of the sky",
            end="",
        )
        assert np.nanmedian(chance) > 0.98 and np.mean(chance > 0.9) > 0.97
    faint = asf.selection_probability(coords, 21)
    bulge = np.nanmedian(faint[coords.separation(SkyCoord(0, 0, unit="deg", frame="galactic")).deg < 10])
    print(f"\nG = 21: median {np.nanmedian(faint):.3f}, bulge {bulge:.4f}, under 1% on {np.mean(faint < 0.01):.1%}")
    assert np.mean(faint < 0.01) > 0.02 and np.nanmax(faint) > 0.5 and bulge < 0.1


def test_errors_shrink_with_time_as_theory_says():
    vectors, g = random_vectors(2000), np.full(2000, 17.0)
    early, late = (
        np.median(matrices.standard_errors(Predictor(name, "gaps").covariance(vectors, g)), axis=0)
        for name in ("dr4", "dr5")
    )
    powers = np.log(late / early) / np.log(RELEASES["dr5"].years / RELEASES["dr4"].years)
    assert powers == pytest.approx([-0.5, -0.5, -0.5, -1.5, -1.5], abs=0.1)
