"""Quantities mapped over the sky, each with its own computation, and the grids that they are computed on."""

from gaia_asf._numerics.matrices import (
    COMPONENTS,
    ELEMENTS,
    PARAMETER_UNITS,
    SYMBOLS,
    ellipse,
    ellipse_axes,
    parallax_motion_correlation,
    standard_errors,
)
from gaia_asf.maps.footprints import footprint
from gaia_asf.maps.grids import ExactGrid, HealpixGrid, NotCached, ScreenGrid, cluster_pixels
from gaia_asf.maps.low_rank import low_rank_maps
from gaia_asf.maps.quantities import COMPARED, COVARIANCE_NAMES, G_BIN_EDGES, QUANTITIES, is_divided
from gaia_asf.maps.sky_map import SkyMap
from gaia_asf.prediction.arguments import ACCEPTED_BP_RP
from gaia_asf.prediction.predictor import LEAST_PERIODS

__all__ = [
    "ACCEPTED_BP_RP",
    "COMPARED",
    "COMPONENTS",
    "COVARIANCE_NAMES",
    "ELEMENTS",
    "G_BIN_EDGES",
    "LEAST_PERIODS",
    "PARAMETER_UNITS",
    "QUANTITIES",
    "SYMBOLS",
    "ExactGrid",
    "HealpixGrid",
    "NotCached",
    "ScreenGrid",
    "SkyMap",
    "cluster_pixels",
    "ellipse",
    "ellipse_axes",
    "footprint",
    "is_divided",
    "low_rank_maps",
    "parallax_motion_correlation",
    "standard_errors",
]
