"""The views other than Sky need the catalogue libraries: 140 MB, and seconds of import that no page should wait on."""

import threading
from importlib import import_module
from typing import Any

_PLACES = {
    "sky": ("sky.view", "SkyView"),
    "compare": ("compare.view", "CompareView"),
    "scans": ("bad_scans.view", "BadScansView"),
    "learn": ("learn", "LearnView"),
}
_IMPORTING = threading.Lock()
LOADED: dict[str, Any] = {}  # the class of each view, by its name


def load(name: str) -> None:
    """To be called on a worker."""
    module, kind = _PLACES[name]
    with _IMPORTING:
        LOADED[name] = getattr(import_module(f"gaia_asf_dashboard.views.{module}"), kind)
