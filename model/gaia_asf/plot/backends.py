"""HoloViews draws with Bokeh on a screen and with Matplotlib for print."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

import holoviews as hv
from matplotlib.collections import PatchCollection
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerPolyCollection

# HoloViews keeps the options of all objects in one table, which two threads must not change at once. It also reaches
# into pandas, xarray and Dask as soon as any thread has begun to import them: so its lock is that of the imports.
from gaia_asf._support.imports import LOCK

Options = dict[str, Any]
POINTS_PER_PIXEL = 0.5  # a column is printed about half as large as a screen shows it


class _OwnOptions(dict[str, Options]):
    """The options that `styled` gave an element, by backend.

    They are stored as a hook that does nothing, because hooks stay with an element through `*`, `+` and `opts`.
    """

    def __call__(self, _plot: Any, _element: Any) -> None:
        pass


@cache
def _load() -> None:
    """Load both backends and the notebook display. A backend that the caller has chosen stays the current one."""
    chosen = hv.Store.current_backend if hv.Store.current_backend in hv.Store.renderers else "bokeh"
    for backend in ("bokeh", "mpl"):  # hv.extension would also switch the backend of the caller's own pyplot
        import_module(f"holoviews.plotting.{backend}")
    if chosen != "matplotlib":
        hv.extension(chosen, logo=False)
    hv.Store.set_current_backend(chosen)
    # HoloViews puts labelled boxes in its legend as a PatchCollection, which Matplotlib 3.10 and older cannot draw.
    if PatchCollection not in Legend.get_default_handler_map():
        Legend.update_default_handler_map({PatchCollection: HandlerPolyCollection()})


@contextmanager
def ready() -> Iterator[None]:
    """Load the backends, and keep other threads out of HoloViews while a figure is made or drawn."""
    with LOCK:
        _load()
        yield


@contextmanager
def using(backend: str) -> Iterator[None]:
    """Make a backend the current one for a while.

    Passing `backend=` to HoloViews is not enough: it still mixes in the default styles of the current backend.
    """
    with LOCK:
        # Not by set_current_backend, which takes 30 ms to rebuild the tab completion of hv.opts.
        before, hv.Store.current_backend = hv.Store.current_backend, backend
        try:
            yield
        finally:
            hv.Store.current_backend = before


def styled(element: Any, *, both: Options, screen: Options, paper: Options) -> Any:
    """The element with the options `both` for either backend, `screen` for Bokeh and `paper` for Matplotlib."""
    with using("bokeh"):
        element = element.opts(**(both | screen))
    with using("matplotlib"):
        element = element.opts(**(both | paper))
        own = _OwnOptions({backend: _options(element, backend) for backend in ("bokeh", "matplotlib")})
        return element.opts(hooks=[*own["matplotlib"].get("hooks", []), own])


def callers_options(item: Any, backend: str) -> Options:
    """The options of an element or overlay for one backend, less the defaults and those that `styled` gave it."""
    own: Options = {}
    for hook in _options(item, "matplotlib").get("hooks", []):
        if isinstance(hook, _OwnOptions):
            own = hook[backend]
    return {name: value for name, value in _options(item, backend).items() if name not in own or value is not own[name]}


def _options(item: Any, backend: str) -> Options:
    """The options that have been set on an element or overlay for one backend."""
    with using(backend):
        return dict(item.opts.get(backend=backend, defaults=False).kwargs)
