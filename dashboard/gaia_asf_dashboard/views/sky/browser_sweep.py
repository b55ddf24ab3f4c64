"""Keeps a visitor's browser supplied with the sweep of the map that it shows."""

from collections.abc import Hashable
from typing import Any

from gaia_asf.plot import Scale
from gaia_asf_dashboard.plots.swept_plot import SweptPlot
from gaia_asf_dashboard.session.pools import SWEEPS
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.sky import sky_images, sweep


class BrowserSweep:
    def __init__(self, session: Session, plot: SweptPlot) -> None:
        self._session, self._plot = session, plot
        self._wanted: Hashable = None
        self._offered: sweep.Sweep | None = None
        self._painted: float | None = None
        fetch = session.keep_drawn([], "sky", self._compute, self._offer, SWEEPS, needed=self._is_lacking)
        self._fetch_soon = session.throttled(fetch, 400)  # the map itself comes first
        session.once_shown(self._fetch_soon)

    def _is_lacking(self) -> bool:
        return self._session.shown and self._wanted is not None and not self._offered

    def expect(self, key: Hashable) -> None:
        """A picture with this `sweep.key_of` is about to be shown."""
        if key != self._wanted:
            self._wanted, self._offered = key, None
            self._plot.offer(None)
            self._fetch_soon()

    def _compute(self, state: State) -> tuple[Hashable, sweep.Sweep | None]:
        sky_map = sky_images.chosen_map(self._session.settings, state)
        key = sweep.key_of(sky_map, state)
        return key, sweep.sweep(sky_map, state) if key is not None and key == self._wanted else None

    def _offer(self, result: tuple[Hashable, sweep.Sweep | None]) -> None:
        key, found = result
        if found and key == self._wanted:
            self._offered = found
            self._plot.offer({name: blob.url for name, blob in found.blobs.items()})
        elif key != self._wanted:
            self._fetch_soon()

    def note_painted(self, g: float, serial: Any) -> None:
        self._painted = g if serial == self._plot.serial else None

    def painted_at(self, g: float) -> tuple[Scale, str] | None:
        """If the browser has just painted the map at this G, its colours and what the caption should say of it."""
        painted, self._painted = self._painted, None
        return self._offered.described.get(g) if self._offered and painted == g else None
