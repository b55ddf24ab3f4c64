"""Seeded simulations of 10,000 sources, each losing a tenth of its transits at random, and all in an outage."""

import numpy as np

from gaia_asf.fitting.timeline import fit_timeline
from gaia_asf.releases import RELEASES, listed_weights
from support.made_up import simulated_rows

DR2, TRIALS = RELEASES["dr2"], 40
GAPS = listed_weights(DR2, "gaps")


def test_an_outage_of_four_revolutions_ranks_first():
    rng, found = np.random.default_rng(4), []
    while len(found) < TRIALS:
        start = rng.uniform(DR2.start_obmt, DR2.end_obmt - 4)
        if GAPS.mean(start, start + 4, np.array(18.0)) < 0.75:  # mostly inside a known gap, so nothing would be lost
            continue
        findings = fit_timeline(simulated_rows(10_000, len(found), [(start, start + 4)]), DR2, GAPS).findings
        best = findings[0].interval if findings else None
        found.append(bool(best) and abs(best.start - start) <= 2 and abs(best.end - start - 4) <= 2)
    print(f"\noutage found in {sum(found)} of {TRIALS}")
    assert np.mean(found) >= 0.95
