import numpy as np
import pytest

from gaia_asf import ASF
from gaia_asf.calibration.calibration import Calibration
from gaia_asf.fitting.mixture import fit_mixture, fit_selection
from gaia_asf.fitting.timeline import fit_timeline
from gaia_asf.io.rows import Rows
from gaia_asf.releases import RELEASES, listed_weights
from support.made_up import catalogue, simulated_rows

DR2 = RELEASES["dr2"]
GAPS = listed_weights(DR2, "gaps")


def draw(rng, count, peak_mean=1.0):
    return np.where(rng.random(count) < 0.8, rng.gamma(30, peak_mean / 30, count), rng.gamma(1.5, 0.4 / 1.5, count))


def test_a_known_mixture_is_recovered_within_honest_errors():
    rng, truth = np.random.default_rng(0), np.log([30, 1, 1.5, 0.4, 4])
    pulls = np.array(
        [
            (fit - truth) / np.sqrt(np.diag(covariance))
            for fit, covariance in (fit_mixture(draw(rng, 3000)) for _ in range(40))
        ]
    )
    assert pulls.mean(axis=0) == pytest.approx(0, abs=0.5)
    assert pulls.std(axis=0) == pytest.approx(1, abs=0.35)


def test_the_gaussian_process_follows_a_trend_and_bins_widen_where_rows_are_few():
    rng = np.random.default_rng(1)
    g = 21 - rng.exponential(2, 12_000) % 10
    model = fit_selection(g, draw(rng, len(g), np.exp(0.05 * (g - 18))))
    widths = np.diff(model.bin_edges)
    assert widths[0] > 1 and widths[-2] == pytest.approx(0.1)
    limits = np.array([0.2, 0.7, 1.0])
    for at in (15, 18, 20.5):
        expected = np.mean(draw(rng, 200_000, np.exp(0.05 * (at - 18)))[:, None] > limits, axis=0)
        assert model.above(limits, at) == pytest.approx(expected, abs=0.03)


def test_calibrate_recovers_the_curves_of_a_simulation(run, tmp_path):
    catalogue(6000, g_range=(14, 20)).to_parquet(tmp_path / "rows")
    assert run("calibrate", tmp_path / "rows", "-o", tmp_path / "c.json").status == 0
    g = np.arange(14.5, 19.6, 0.5)
    assert Calibration.read(tmp_path / "c.json").sigma_al.at(g) == pytest.approx(ASF().sigma_al(g), rel=0.02)
    assert ASF(weights="gaps", calibration=tmp_path / "c.json").rho(g) == pytest.approx(
        ASF(weights="gaps").rho(g), rel=0.05
    )
    assert (
        "for DR2, not DR3"
        in run("query", "1 1", "--g", 15, "--release", "dr3", "--calibration", tmp_path / "c.json").err
    )


def test_a_partial_loss_of_faint_stars_is_measured():
    timeline = fit_timeline(simulated_rows(15_000, edits=[(2700, 2708, 0.3, 18.1)], g_range=(15, 20.4)), DR2, GAPS)
    ((interval, error, *_),) = timeline.findings
    assert (interval.start, interval.end, interval.g_min, interval.g_max) == (2700, 2708, 18.1, np.inf)
    assert interval.weight == pytest.approx(0.3, abs=2 * error)


def test_rows_without_correlations_still_find_an_outage():
    rows = simulated_rows(20_000, edits=[(3000, 3008)])
    bare = Rows(
        {name: values for name, values in rows.columns.items() if "corr" not in name and "astrometric" not in name}
    )
    best = fit_timeline(bare, DR2, GAPS).findings[0].interval
    assert (best.start, best.end) == pytest.approx((3000, 3008), abs=2) and best.weight < 0.3


def test_resolution_follows_the_data():
    widths = [np.diff(fit_timeline(simulated_rows(count), DR2, GAPS).edges_obmt)[0] for count in (300, 3000)]
    assert widths == [8, 1]
