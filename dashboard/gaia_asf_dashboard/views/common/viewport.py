"""The zoom of a view's maps, tied to the state."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gaia_asf.sky import centred_on, to_vectors, vectors_at, zoom_digits
from gaia_asf_dashboard.plots.sky_plot import SkyPlot, link_views
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session

_PIXELS = (0, 8000)
_CLOSE = 2  # the zoom from which any point can be in the middle


def keep_place_across_frames(state: State) -> None:
    """When the axes change, a zoomed view stays on the same piece of sky."""

    def changed(event: Any) -> None:
        x, y, zoom = state.zoom
        middle = vectors_at(np.array([x]), np.array([y]), event.old)
        if zoom >= _CLOSE and len(middle):
            state.zoom = centred_on(middle, event.new, zoom)

    state.param.watch(changed, "frame")


def look_at_star(state: State) -> None:
    zoom = state.zoom[2]
    close = zoom >= _CLOSE
    star = to_vectors(state.ra, state.dec)
    state.zoom = centred_on(star, state.frame, zoom) if close else State.param.zoom.default


class Viewport:
    """`size` is the first map's, in pixels; `resized` is called when that changes."""

    def __init__(self, plots: Sequence[SkyPlot], session: Session, resized: Callable[[], object] = object) -> None:
        self.size = (0, 0)
        self._state, self._resized, self._reported = session.state, resized, session.state.zoom
        self._wanted, seen = link_views(plots, self._reported)
        seen.on_change("tags", self._seen)
        self._state.param.watch(lambda _: session.soon(self._follow), "zoom")

    def _seen(self, attr: str, old: Any, new: list[float]) -> None:
        limits = np.array([*self._state.param.zoom.ranges, _PIXELS, _PIXELS]).T
        x, y, zoom, width, height = np.clip(np.nan_to_num(np.array(new, float)), *limits).tolist()
        if width and height:  # a hidden map has no size
            resized, self.size = self.size != (int(width), int(height)), (int(width), int(height))
            digits = zoom_digits(zoom)
            self._reported = (round(x, digits) + 0.0, round(y, digits) + 0.0, round(zoom, 3))
            self._state.zoom = self._reported
            if resized:
                self._resized()

    def _follow(self) -> None:
        if self._state.zoom != self._reported:
            self._reported = self._state.zoom
            self._wanted.tags = [*self._reported, self._wanted.tags[3] + 1]  # the count makes a repeat a change
