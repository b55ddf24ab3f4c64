"""When and how Gaia scans the sky: clocks, attitude, transits, scan weights and stray light."""

from gaia_asf.scanning.attitude import attitude_at
from gaia_asf.scanning.stray_light import PHASE_CELLS, background_share, stray_light_cell
from gaia_asf.scanning.timescales import REVOLUTIONS_PER_DAY, REVOLUTIONS_PER_YEAR, obmt_to_datetime, obmt_to_year
from gaia_asf.scanning.transits import visibility_period
from gaia_asf.scanning.weights import magnitude_range_label

__all__ = [
    "PHASE_CELLS",
    "REVOLUTIONS_PER_DAY",
    "REVOLUTIONS_PER_YEAR",
    "attitude_at",
    "background_share",
    "magnitude_range_label",
    "obmt_to_datetime",
    "obmt_to_year",
    "stray_light_cell",
    "visibility_period",
]
