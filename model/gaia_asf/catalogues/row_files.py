"""Where `gaia_asf` finds two of its public functions."""

from gaia_asf.catalogues.mock import mock
from gaia_asf.catalogues.predict import predict

__all__ = ["mock", "predict"]
