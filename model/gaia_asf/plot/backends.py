"""HoloViews draws with Bokeh on a screen and with Matplotlib for print."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

import holoviews as hv

# HoloViews keeps the options of all objects in one table, which two threads must not change at once. It also reaches
# into pandas, xarray and Dask as soon as any thread has begun to import them: so its lock is that of the imports.
from gaia_asf._support.imports import LOCK

Options = dict[str, Any]


@cache
def _load() -> None:
    """Both backends, and the display in a notebook. A backend that the caller has chosen stays the current one."""
    chosen = hv.Store.current_backend if hv.Store.current_backend in hv.Store.renderers else "bokeh"
    for backend in ("bokeh", "mpl"):  # hv.extension would also switch the backend of the caller's own pyplot
        import_module(f"holoviews.plotting.{backend}")
    if chosen != "matplotlib":
        hv.extension(chosen, logo=False)
    hv.Store.set_current_backend(chosen)


@contextmanager
def ready() -> Iterator[None]:
    with LOCK:
        _load()
        yield


@contextmanager
def using(backend: str) -> Iterator[None]:
    """Told of another backend than the current one, HoloViews still mixes in the current one's default styles."""
    with LOCK:
        # Not by set_current_backend, which takes 30 ms to rebuild the tab completion of hv.opts.
        before, hv.Store.current_backend = hv.Store.current_backend, backend
        try:
            yield
        finally:
            hv.Store.current_backend = before


def styled(element: Any, both: Options, screen: Options, paper: Options) -> Any:
    """With options for each backend that is loaded."""
    for backend, own in (("bokeh", screen), ("matplotlib", paper)):
        if backend in hv.Store.renderers:
            with using(backend):
                element = element.opts(**both | own)
    return element
