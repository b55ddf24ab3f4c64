"""What the model takes from each data release: its dates and cuts, and the terms fitted to its rows."""

from gaia_asf.calibration.calibration import ACCEPTED_G, TRUSTED_G, Calibration, shipped_calibration
from gaia_asf.calibration.selection import SelectionModel
from gaia_asf.calibration.weight_choices import NAMED_WEIGHTS, edits_text, is_named
from gaia_asf.releases import LOST_DAY, PAPER_BAD_SCANS, RELEASES, get_release

__all__ = [
    "ACCEPTED_G",
    "LOST_DAY",
    "NAMED_WEIGHTS",
    "PAPER_BAD_SCANS",
    "RELEASES",
    "TRUSTED_G",
    "Calibration",
    "SelectionModel",
    "edits_text",
    "get_release",
    "is_named",
    "shipped_calibration",
]
