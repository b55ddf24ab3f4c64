"""Files written by earlier releases still open. They hold simulated rows, and must never be regenerated."""

from pathlib import Path

import numpy as np
import pytest

from gaia_asf import ASF
from gaia_asf.comparison.maps import Comparison
from gaia_asf.comparison.summary import Summary

STORED = Path(__file__).parent / "stored"


def test_version_1():
    own = ASF(calibration=STORED / "calibration_v1.json", weights=STORED / "edits_v1.json")
    assert own.provenance["edits"].startswith("1556-1560 x0.25 G[18.1")
    assert own.sigma_al(17) == pytest.approx(0.6, abs=0.03)
    summary = Summary.read(STORED / "summary_v1.npz")
    assert sum(summary.counts) == 1000 and len(summary.outliers) == 200
    assert summary.timeline.findings[0].interval.start == pytest.approx(2700, abs=4)
    assert np.median(Comparison(summary, "parallax_error", 0, 23, 20).residual) == pytest.approx(1, abs=0.05)
