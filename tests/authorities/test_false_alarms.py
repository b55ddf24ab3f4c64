"""Seeded simulations of 10,000 sources, each losing a tenth of its transits at random, and with no outage."""

import numpy as np

from gaia_asf.fitting.timeline import fit_timeline
from gaia_asf.releases import RELEASES, listed_weights
from support.made_up import simulated_rows

DR2, TRIALS = RELEASES["dr2"], 40
GAPS = listed_weights(DR2, "gaps")


def test_nothing_is_reported_when_nothing_is_injected_and_errors_are_honest():
    timelines = [fit_timeline(simulated_rows(10_000, 1000 + seed), DR2, GAPS) for seed in range(TRIALS)]
    alarms = sum(bool(timeline.findings) for timeline in timelines)
    pulls = np.nanstd([(weight - 1) / error for weight, error in (timeline.combined() for timeline in timelines)])
    print(f"\nfalse alarms in {alarms} of {TRIALS}; scatter of (weight - 1) / error {pulls:.2f}")
    assert alarms <= 0.05 * TRIALS
    assert 0.75 < pulls < 1.25
