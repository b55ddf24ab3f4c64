"""Imports the class of a view when it is first needed."""

from typing import TYPE_CHECKING

from gaia_asf.plot import import_late
from gaia_asf_dashboard.session.view_registry import VIEWS

if TYPE_CHECKING:
    from gaia_asf_dashboard.views.common.base import View

LOADED_VIEWS: dict[str, type["View"]] = {}  # the classes imported so far, by the view's name


def load_view(name: str) -> None:
    """Add a view's class to `LOADED_VIEWS`. This can take seconds, so call it on a worker thread."""
    entry = VIEWS[name]
    module = import_late(f"gaia_asf_dashboard.views.{entry.module}")
    LOADED_VIEWS[name] = getattr(module, entry.class_name)
