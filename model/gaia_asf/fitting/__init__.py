"""From published rows to a calibration: magnitude curves, scan weights and the corrections beyond the paper."""

from gaia_asf.fitting.intervals import known_match
from gaia_asf.fitting.residuals import excess_covariance
from gaia_asf.fitting.streaks import LEAST_MISFIT, Suspect, losses
from gaia_asf.fitting.timeline import Timeline

__all__ = ["LEAST_MISFIT", "Suspect", "Timeline", "excess_covariance", "known_match", "losses"]
