"""From published rows to a calibration: magnitude curves, scan weights and the corrections beyond the paper.

`calibrate.py` runs the fits in order, and is the place to start reading.
"""

from gaia_asf.fitting.intervals import known_match
from gaia_asf.fitting.residuals import excess_covariance

__all__ = ["excess_covariance", "known_match"]
