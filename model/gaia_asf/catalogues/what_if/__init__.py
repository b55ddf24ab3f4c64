"""What edits of the scan weights would do to a comparison."""

from gaia_asf.catalogues.what_if.known_sums import KnownSums, is_error
from gaia_asf.catalogues.what_if.misfit import (
    Edited,
    Explanation,
    InferredMisfit,
    ObservedMisfit,
    base_weights,
    can_show_streaks,
    explain,
)
from gaia_asf.catalogues.what_if.row_points import RowPoints

__all__ = [
    "Edited",
    "Explanation",
    "InferredMisfit",
    "KnownSums",
    "ObservedMisfit",
    "RowPoints",
    "base_weights",
    "can_show_streaks",
    "explain",
    "is_error",
]
