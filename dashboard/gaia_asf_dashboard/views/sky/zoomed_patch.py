"""The part of the Sky map that is in sight, recomputed at exact positions: a draft at once, then every pixel."""

from collections.abc import Callable

from gaia_asf.maps import NotCached
from gaia_asf.sky import Screen
from gaia_asf_dashboard.plots.sky_plot import Layer, SkyPlot
from gaia_asf_dashboard.session.pools import SHARPENING, wait_for_a_lull
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.viewport import Viewport
from gaia_asf_dashboard.views.sky import sky_images

_Work = Callable[[], object] | None


class ZoomedPatch:
    def __init__(self, session: Session, plot: SkyPlot) -> None:
        self._session, self._plot = session, plot
        self._sharp: _Work = None
        redraw = session.keep_drawn(
            [*sky_images.DEPENDS_ON, "zoom"],
            "sky",
            self._compute,
            self._draw,
            needed=lambda: session.state.zoom[2] > 1 or plot.has_patch,
        )
        # Sharpening only fills the cache, so it cannot paint over a later view.
        self._sharpen = session.keep_drawn(
            [], "sky", self._fill_cache, lambda _: redraw(), SHARPENING, "Sharpening…", lambda: bool(self._sharp)
        )
        self._viewport = Viewport([plot], session, redraw)

    def _compute(self, state: State) -> tuple[Layer | None, _Work]:
        """What can be shown at once, and the work that would better it."""
        screen = Screen.zoomed(state.frame, state.zoom, self._viewport.size)
        if not screen or state.overview:
            return None, None
        sky_map = sky_images.chosen_map(self._session.settings, state)
        try:
            return sky_images.sky_patch(sky_map, state, screen, cached_only=True), None
        except NotCached:
            draft = screen.draft()
            layer = sky_images.sky_patch(sky_map, state, draft) if draft else None
            return layer, lambda: sky_images.sky_patch(sky_map, state, screen)

    def _draw(self, result: tuple[Layer | None, _Work]) -> None:
        layer, self._sharp = result
        self._plot.show_patch(layer)
        if self._sharp:
            self._sharpen()

    def _fill_cache(self, _: State) -> None:
        wait_for_a_lull(lambda: self._sharp)
        if sharp := self._sharp:  # the visitor may have moved on while this waited its turn
            sharp()
