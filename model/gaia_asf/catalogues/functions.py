"""Where `gaia_asf` finds four of its public functions."""

from gaia_asf.catalogues.calibrate import calibrate
from gaia_asf.catalogues.compare import compare
from gaia_asf.catalogues.diagnose import diagnose
from gaia_asf.catalogues.read import read

__all__ = ["calibrate", "compare", "diagnose", "read"]
