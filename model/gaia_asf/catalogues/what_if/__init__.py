"""What edits of the scan weights would do to a comparison, and which lost scans explain a streak on its map."""

from gaia_asf.catalogues.what_if.explanation import Explanation
from gaia_asf.catalogues.what_if.what_if_maps import WhatIfMaps, base_weights

__all__ = ["Explanation", "WhatIfMaps", "base_weights"]
