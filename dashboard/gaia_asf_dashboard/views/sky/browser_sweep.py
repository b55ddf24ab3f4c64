"""Sends a visitor's browser the sweep of the map on show, so that it can follow the magnitude slider by itself."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from gaia_asf_dashboard.plots.swept_plot import SweptPlot
from gaia_asf_dashboard.session.pools import SWEEPS
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.sky import sky_images, sweep

_DELAY_MS = 400  # the map itself is drawn first


class _Computed(NamedTuple):
    key: Hashable  # `sweep.key_of` the state at the time
    found: sweep.Sweep | None


class BrowserSweep:
    """Computes the sweep in the background, offers it to the browser, and keeps track of what the browser paints."""

    def __init__(self, session: Session, plot: SweptPlot) -> None:
        self._session = session
        self._plot = plot
        self._wanted_key: Hashable = None
        self._offered: sweep.Sweep | None = None
        self._painted_g: float | None = None
        compute = session.keep_drawn([], "sky", self._compute, self._offer, SWEEPS, needed=self._is_needed)
        self._compute_soon = session.throttled(compute, _DELAY_MS)
        session.once_shown(self._compute_soon)

    def expect(self, key: Hashable) -> None:
        """A map with this `sweep.key_of` is about to be shown: withdraw any other sweep, and prepare its own."""
        if key != self._wanted_key:
            self._wanted_key = key
            self._offered = None
            self._plot.offer(None)
            self._compute_soon()

    def note_painted(self, g: float, serial: Any) -> None:
        """The browser reports that it painted this G. That counts only if it was over the latest picture."""
        self._painted_g = g if serial == self._plot.serial else None

    def painted_at(self, g: float) -> sweep.Stop | None:
        """The colour scale and caption if the browser has just painted this G. Each report is used once."""
        painted_g = self._painted_g
        self._painted_g = None
        if self._offered and painted_g == g:
            return self._offered.stops.get(g)
        return None

    def _is_needed(self) -> bool:
        return self._session.shown and self._wanted_key is not None and not self._offered

    def _compute(self, state: State) -> _Computed:
        sky_map = sky_images.chosen_map(self._session.settings, state)
        key = sweep.key_of(sky_map, state)
        if key is None or key != self._wanted_key:
            return _Computed(key, None)
        return _Computed(key, sweep.sweep(sky_map, state))

    def _offer(self, computed: _Computed) -> None:
        if computed.key != self._wanted_key:  # the visitor has chosen another map meanwhile
            self._compute_soon()
        elif computed.found:
            self._offered = computed.found
            self._plot.offer({name: blob.url for name, blob in computed.found.blobs.items()})
