"""The views other than Sky need the catalogue libraries: 140 MB, and seconds of import that no page should wait on."""

from typing import Any

from gaia_asf.plot import import_late

_PLACES = {
    "sky": ("sky.view", "SkyView"),
    "compare": ("compare.view", "CompareView"),
    "scans": ("bad_scans.view", "BadScansView"),
    "learn": ("learn", "LearnView"),
}
LOADED: dict[str, Any] = {}  # the class of each view, by its name


def load(name: str) -> None:
    """To be called on a worker."""
    module, kind = _PLACES[name]
    LOADED[name] = getattr(import_late(f"gaia_asf_dashboard.views.{module}"), kind)
