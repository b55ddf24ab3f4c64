"""Names that are defined in `predictor.py`."""

from gaia_asf.prediction.predictor import LEAST_PERIODS, invert_sums, total_weight

__all__ = ["LEAST_PERIODS", "invert_sums", "total_weight"]
