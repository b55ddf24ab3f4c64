import pytest

import gaia_asf
from gaia_asf._numerics.matrices import COMPONENTS
from support.made_up import catalogue


@pytest.fixture(scope="session")
def inflated():
    """A summary of rows whose published errors are a quarter too large north of the equator."""
    rows = catalogue(3000)
    rows.loc[rows["dec"] > 0, list(COMPONENTS[:5])] *= 1.25
    return gaia_asf.compare(rows, weights="gaps")
