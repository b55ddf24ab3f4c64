"""Whole catalogues: predicting their errors, comparing them with the model, and simulating them."""

from gaia_asf.catalogues.comparison.cell_table import MAP_LEVEL
from gaia_asf.catalogues.comparison.histograms import rho_distribution
from gaia_asf.catalogues.comparison.maps import Comparison, is_reproducible, reference_weights
from gaia_asf.catalogues.comparison.single_sources import (
    find_source,
    most_unusual,
    predicted_covariance,
    residual_table,
    sources_at,
)
from gaia_asf.catalogues.comparison.streaming import plan, summarise
from gaia_asf.catalogues.comparison.summary import is_summary
from gaia_asf.catalogues.comparison.verdict import caveat, judge
from gaia_asf.catalogues.comparison.wording import date
from gaia_asf.catalogues.predictions import write_predictions
from gaia_asf.catalogues.simulation.measurements import measure_and_fit, position_from_first_scans
from gaia_asf.catalogues.simulation.survey import simulated_survey
from gaia_asf.catalogues.what_if import *  # noqa: F403

__all__ = [
    "MAP_LEVEL",
    "Comparison",
    "caveat",
    "date",
    "find_source",
    "is_reproducible",
    "is_summary",
    "judge",
    "measure_and_fit",
    "most_unusual",
    "plan",
    "position_from_first_scans",
    "predicted_covariance",
    "reference_weights",
    "residual_table",
    "rho_distribution",
    "simulated_survey",
    "sources_at",
    "summarise",
    "write_predictions",
]
