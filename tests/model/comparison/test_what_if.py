import numpy as np
import pytest

from gaia_asf.comparison.cell_table import SOURCE_LEVEL
from gaia_asf.comparison.reduction import Reduction
from gaia_asf.comparison.what_if import InferredMisfit, ObservedMisfit, base_weights, explain
from gaia_asf.fitting.streaks import losses
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.scanning.weights import Interval
from gaia_asf.simulate.survey import simulate_rows
from gaia_asf.sky import healpix
from support.made_up import random_vectors

GAPS, FITTED = Predictor("dr2", "gaps"), Predictor("dr2", "fitted")
LONG, SHORT = Interval(1192.13, 1316, 0.5), Interval(2700, 2708, 0.1)


@pytest.fixture(scope="module")
def summaries():
    """Of sources at the very places that a summary keeps, so that predicting them again is exact."""
    rng, made = np.random.default_rng(0), {}
    vectors = healpix.vectors_of(SOURCE_LEVEL, healpix.pixels(SOURCE_LEVEL, random_vectors(6000, seed=1)))
    rows = simulate_rows(GAPS.with_edits((LONG, SHORT)), vectors, rng.uniform(13, 20.4, len(vectors)), rng, 0.1)
    for model in (GAPS, FITTED):
        reduction = Reduction(simulated=True)
        reduction.add(rows, model)
        made[model] = reduction.summary(model, "made up")
    return made


def observed(summaries, compared=GAPS):
    return ObservedMisfit(summaries[compared], compared, GAPS, "parallax_error", (5, 21), 5)


def growth(edit, vectors):
    return GAPS.with_edits((edit,)).basis(vectors, 19.5)[2] / GAPS.basis(vectors, 19.5)[2]


def test_edits_start_from_the_gaps_whatever_the_catalogue_was_compared_with(summaries):
    assert base_weights(summaries[FITTED]) == "gaps"
    np.testing.assert_allclose(*(observed(summaries, m).after((LONG,)).misfit for m in (GAPS, FITTED)), atol=0.003)


def test_a_place_is_put_down_to_the_loss_that_harms_it_and_not_to_the_most_significant(summaries):
    timeline, vectors = summaries[GAPS].timeline, random_vectors(3000)
    vectors = healpix.vectors_of(7, healpix.pixels(7, vectors))
    misfit, found = InferredMisfit(timeline, GAPS, "parallax_error", 19.5), losses(timeline)
    assert found[0].interval.start == LONG.start
    by_long, by_short = growth(LONG, vectors), growth(SHORT, vectors)
    streak = vectors[(by_short > 1.1) & (by_long > 1) & (by_long < 1.03)]
    for points in (streak[:1], streak[:10]):
        best = explain(misfit, found, (), points, 0).suspects[0]
        assert best.loss.interval.start == pytest.approx(SHORT.start, abs=2) and best.share > 0.5
    again = explain(misfit, found, (best.loss.interval,), streak[:1], 0)
    assert best.loss not in [suspect.loss for suspect in again.suspects]
    assert explain(misfit, found, (), vectors[(by_long == 1) & (by_short == 1)][:10], 0).suspects == []


def test_a_suspect_improves_the_residual_map_by_the_share_that_it_claims(summaries):
    misfit, found = observed(summaries), losses(summaries[GAPS].timeline)
    after = {loss: misfit.after((loss.interval,)).misfit for loss in found}
    answers = [explain(misfit, found, (), point[None], 0.6) for point in random_vectors(60, seed=3)]
    assert 3 < sum(bool(answer.suspects) for answer in answers) < 40
    for answer in answers:
        for loss, share in answer.suspects:
            (pixel,) = healpix.pixels(7, answer.vectors)
            assert misfit.before[pixel] < 0
            assert abs(after[loss][pixel] / misfit.before[pixel]) == pytest.approx(1 - share, abs=1e-4)


def test_sources_left_with_too_few_scans_have_no_residual(summaries):
    edited = observed(summaries).after((Interval(1300, 3750),))
    assert edited.unsolved > 0.9 and np.isnan(edited.misfit).mean() > 0.9
    assert observed(summaries).after((Interval(5000, 5100),)).touched == 0
