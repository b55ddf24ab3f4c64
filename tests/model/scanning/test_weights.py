import json

import h5py
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from hypothesis import given
from hypothesis import strategies as st

from gaia_asf import ASF, InputError, Interval
from gaia_asf.calibration import weight_choices
from gaia_asf.scanning.timescales import obmt_to_days
from gaia_asf.scanning.weights import ScanWeights
from support.made_up import random_coords

STAR = SkyCoord(343.7, -51.2, unit="deg")
intervals = st.builds(
    lambda start, length, weight, g, span: Interval(start, start + length, weight, g, g + span),
    *(st.integers(*limits) for limits in ((0, 20), (1, 10))),
    st.sampled_from([0, 0.25, 1]),
    st.integers(14, 20),
    st.sampled_from([1, 3, np.inf]),
)


@pytest.mark.filterwarnings("ignore:The interval .* is outside the mission")
@given(st.lists(intervals, max_size=4), st.lists(intervals, max_size=4))
def test_intervals_multiply(first, second):
    obmt, g = np.arange(-1, 32, 0.5)[None], np.arange(13, 24, 0.5)[:, None]
    expected = np.ones((g.size, obmt.size))
    for i in first + second:
        expected *= np.where((i.start <= obmt) & (obmt < i.end) & (i.g_min <= g) & (g < i.g_max), i.weight, 1)
    assert np.array_equal(
        ScanWeights().with_intervals(tuple(first)).with_intervals(tuple(second)).at(obmt, g), expected
    )


def test_named_choices_remove_ever_more():
    counts = [
        ASF(weights=name).sky_map(20.2, 4)["n_transits"].sum() for name in ("none", "persistent", "gaps", "paper")
    ]
    assert np.all(np.diff(counts) < 0)
    assert ASF().sky_map(20.2, 4)["n_transits"].sum() == counts[2]


@pytest.mark.parametrize("release", ["dr2", "dr3"])
def test_rho_is_recalibrated_for_each_choice(release):
    coords = random_coords(3000)
    medians = [
        np.nanmedian(ASF(release, weights=name).covariance(coords, 18)[:, 2, 2]) ** 0.5
        for name in ("gaps", "fitted", "none")
    ]
    assert medians[1:] == pytest.approx([medians[0]] * 2, rel=0.04)
    assert ASF(release, weights="none").rho(18) < 0.97 * ASF(release, weights="gaps").rho(18)


def test_edits_file(tmp_path):
    edits, path = (Interval(1600, 1800, 0.2, 18.1), Interval(3000, 3100)), tmp_path / "edits.json"
    path.write_text(weight_choices.edits_text("dr2", "persistent", edits))
    assert np.array_equal(
        ASF(weights=path).covariance(STAR, 19), ASF(weights="persistent", edits=edits).covariance(STAR, 19)
    )
    for change, words in [
        ({"format_version": 2}, "upgrade"),
        ({"intervals": [{"start": 1}]}, "end"),
        ({"base": "../x"}, "unknown"),
    ]:
        path.write_text(json.dumps(json.loads(weight_choices.edits_text("dr2", "gaps", edits)) | change))
        with pytest.raises(InputError, match=words):
            ASF(weights=path)


def test_scan_fractions_of_paper_iii(tmp_path):
    rng, times = np.random.default_rng(0), np.arange(1690, 2340, 0.01)
    gaps, fractions = rng.random(len(times)) > 0.1, rng.uniform(0.5, 1, (19, len(times)))
    with h5py.File(tmp_path / "cog.h5", "w") as file:
        file.update(times=times, gaps=gaps, fractions=fractions)
    asf = ASF(weights=tmp_path / "cog.h5")
    for g, row in [(6, 0), (13, 0), (18.05, 6), (18.1, 6), (18.1001, 7), (20.3, 11), (20.35, 12), (20.95, 18)]:
        scans = asf.transits(STAR, g)
        nearest = np.abs(times - obmt_to_days(np.array(scans["obmt"]))[:, None]).argmin(axis=1)
        assert np.array(scans["weight"]) == pytest.approx((fractions[row] * gaps)[nearest], abs=1e-6)
    coords = random_coords(2000)
    ours, usual = (np.linalg.inv(each.covariance(coords, 18)) for each in (asf, ASF(weights="gaps")))
    assert np.nanmean(ours[:, 0, 0] + ours[:, 1, 1]) == pytest.approx(
        np.nanmean(usual[:, 0, 0] + usual[:, 1, 1]), rel=0.02
    )
    with pytest.raises(InputError, match="DR2 only"):
        ASF("dr3", weights=tmp_path / "cog.h5")
