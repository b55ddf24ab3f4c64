"""The summaries that all visitors share."""

import threading
from collections.abc import Callable
from functools import cache

from cachetools import LRUCache, cached

import gaia_asf_assets
from gaia_asf import CatalogueSummary
from gaia_asf.calibration import get_release
from gaia_asf.catalogues import simulated_survey


@cache
def shipped(release: str) -> CatalogueSummary:
    """The summary of real Gaia data that comes with the package. A forecast gets that of the last published release."""
    return CatalogueSummary.read(gaia_asf_assets.path("tables", f"summary_{get_release(release).measured}.npz"))


@cached(LRUCache(1), key=lambda progress: "dr2", condition=threading.Condition())
def simulated(progress: Callable[[float], object]) -> CatalogueSummary:
    """The summary of a simulated DR2 with the paper's bad scan in it. It is made once, when first asked for."""
    return simulated_survey(get_release("dr2"), progress)


def simulated_is_ready() -> bool:
    return bool(simulated.cache)
