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
    """Lets the browser repaint the Sky map by itself while the magnitude slider moves.

    For that it needs a "sweep": the map at every magnitude, compressed. This computes the sweep in the background,
    tells the browser where to fetch it, and keeps track of which magnitude the browser has painted.
    """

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
        """Prepare for a new map, whose `sweep.key_of` is `key`; None if it can have no sweep.

        If the key has changed, the browser is told to stop using the old sweep, and the new one is computed soon.
        """
        if key != self._wanted_key:
            self._wanted_key = key
            self._offered = None
            self._plot.offer(None)
            self._compute_soon()

    def note_painted(self, g: float, serial: Any) -> None:
        """Record that the browser has painted the map at this G by itself.

        `serial` numbers the server's picture that it painted over. The report is ignored unless that is the latest.
        """
        self._painted_g = g if serial == self._plot.serial else None

    def painted_at(self, g: float) -> sweep.Stop | None:
        """The colour scale and caption if the browser has just painted this G. Each report is used once."""
        painted_g = self._painted_g
        self._painted_g = None
        if self._offered and painted_g == g:
            return self._offered.stops.get(g)
        return None

    def _is_needed(self) -> bool:
        """Whether the page is drawn, and its map can have a sweep but has none yet."""
        return self._session.shown and self._wanted_key is not None and not self._offered

    def _compute(self, state: State) -> _Computed:
        """On a worker, compute the sweep for the state's map, unless the page is showing another map."""
        sky_map = sky_images.chosen_map(self._session.settings, state)
        key = sweep.key_of(sky_map, state)
        if key is None or key != self._wanted_key:
            return _Computed(key, None)
        return _Computed(key, sweep.sweep(sky_map, state))

    def _offer(self, computed: _Computed) -> None:
        """Tell the browser where to fetch a finished sweep, or start again if it is for a map no longer shown."""
        if computed.key != self._wanted_key:  # the visitor has chosen another map meanwhile
            self._compute_soon()
        elif computed.found:
            self._offered = computed.found
            self._plot.offer({name: blob.url for name, blob in computed.found.blobs.items()})
