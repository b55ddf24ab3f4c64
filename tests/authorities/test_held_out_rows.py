"""Predictions for real stars, each made by a calibration that saw nothing of the star's 3.7° sky cell."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from gaia_asf._numerics import matrices
from gaia_asf.fitting.calibrate import calibrate
from gaia_asf.io.rows import Status
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.prediction.releases import RELEASES
from gaia_asf.sky import healpix
from gaia_asf.sources.sample import even_sample
from support.made_up import read_rows

FOLDS = 3
TARGETS = {"dr2": (0.115, 0.09), "dr3": (0.095, 0.08)}


@pytest.fixture(scope="module", params=["dr2", "dr3"])
def held_out(request, real_data):
    release, rows = RELEASES[request.param], read_rows(real_data / f"{request.param}_sources.parquet")
    fold = np.random.default_rng(0).integers(FOLDS, size=healpix.pixel_count(4))[healpix.pixels(4, rows.vectors)]
    predicted, chance = {name: np.empty((len(rows), 15)) for name in ("gaps", "fitted")}, np.empty(len(rows))
    for left_out in range(FOLDS):
        calibration, test = calibrate(even_sample(rows.take(fold != left_out)), release, {}), fold == left_out
        for name, components in predicted.items():
            model = Predictor(release, name, calibration=calibration)
            prediction = model.predict(rows.vectors[test], rows.g[test])
            components[test] = matrices.to_components(prediction.covariance)
        chance[test] = model.selection_probability(prediction.longest_axis, rows.g[test])
    return SimpleNamespace(release=release, rows=rows, fold=fold, predicted=predicted, chance=chance)


def scores(held_out, weights):
    rows = held_out.rows
    keep = (rows["status"] == Status.USED) & rows["ordinary"] & (rows.g < 20.5)
    ours, theirs = held_out.predicted[weights][keep], rows.components[keep]
    log_ratio = np.log(ours[:, :5] / theirs[:, :5])
    return (
        np.exp(np.nanmedian(log_ratio, axis=0)),
        np.nanmedian(np.abs(log_ratio)),
        np.nanmedian(np.abs(ours - theirs)[:, 5:]),
        keep.sum(),
    )


@pytest.mark.parametrize("weights", ["gaps", "fitted"])
def test_errors_and_correlations(held_out, weights):
    ratios, scatter, correlation_error, count = scores(held_out, weights)
    print(
        f"\n{held_out.release.name} {weights}, {count} stars: {ratios.round(3)} {scatter:.4f} {correlation_error:.4f}"
    )
    assert ratios == pytest.approx(1, abs=0.06)
    assert scatter <= TARGETS[held_out.release.name][0]
    assert correlation_error <= TARGETS[held_out.release.name][1]


def test_fitted_weights_beat_gaps_alone(held_out):
    gaps, fitted = scores(held_out, "gaps"), scores(held_out, "fitted")
    print(f"\n{held_out.release.name}: correlation error cut by {1 - fitted[2] / gaps[2]:.1%}")
    assert fitted[2] <= 0.9 * gaps[2]
    assert fitted[1] <= gaps[1]


def test_selection_beats_a_model_of_g_alone(held_out):
    rows, cuts = held_out.rows, held_out.release.cuts
    sigma = rows["astrometric_sigma5d_max"]
    keep = (
        rows["ordinary"]
        & (rows["visibility_periods_used"] >= cuts.visibility_periods)
        & np.isfinite(sigma + held_out.chance)
    )
    table = pd.DataFrame(
        {"chance": held_out.chance, "passed": sigma <= cuts.sigma5d_limit(rows.g), "g": rows.g, "fold": held_out.fold}
    )[keep]
    # The rival: the share that passed among the 200 stars nearest in G, from the same training cells.
    for fold in range(FOLDS):
        training, test = table[table.fold != fold].sort_values("g"), table.fold == fold
        share = training.passed.rolling(200, center=True, min_periods=50).mean()
        table.loc[test, "rival"] = np.interp(table.g[test], training.g, share)
    ours, rival = (np.mean((table[name] - table.passed) ** 2) for name in ("chance", "rival"))
    bins = table.groupby(pd.cut(table.chance, [0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1]), observed=True)
    print(f"\n{held_out.release.name}: Brier {ours:.4f}, G alone {rival:.4f}")
    print(bins.agg(stars=("chance", "size"), predicted=("chance", "mean"), passed=("passed", "mean")).round(3))
    assert ours < rival
