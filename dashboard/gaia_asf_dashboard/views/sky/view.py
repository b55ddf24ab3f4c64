"""The Sky view: one large map, and the star chosen on it."""

from pathlib import Path
from typing import Any

import numpy as np
import panel as pn

from gaia_asf.maps import COMPONENTS, QUANTITIES
from gaia_asf.plot import FRAME_LABELS, Scale, import_late
from gaia_asf.sky import pixel_size_deg, project_vectors, to_lonlat, to_vectors, vectors_at
from gaia_asf_dashboard.plots.overview import MapStage
from gaia_asf_dashboard.plots.swept_plot import SweptPlot
from gaia_asf_dashboard.session.state import MOST_LEVEL, State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.base import Export, View
from gaia_asf_dashboard.views.common.labels import MAP_FORMATS, RELEASE_LABELS, menu
from gaia_asf_dashboard.views.sky import sky_images, sweep
from gaia_asf_dashboard.views.sky.browser_sweep import BrowserSweep
from gaia_asf_dashboard.views.sky.star_panel import StarPanel
from gaia_asf_dashboard.views.sky.zoomed_patch import ZoomedPatch
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Checkbox, Html, box, checkbox, plot_pane, select

_EXPORTS = "gaia_asf.io"  # xarray, Arrow and FITS: the first map need not wait for them
_MODELS = {
    "fitted": ("Full model", "ESA's gaps, fitted scan weights, stray light and crowding"),
    "gaps": ("Paper's model", "Everall et al. (2021) with ESA's gaps, and nothing more"),
}


def _model_switch(weights: str) -> str:
    """Every named choice of weights but the fitted one gives the paper's model."""
    chosen = weights if weights in ("fitted", "own") else "gaps"
    return markup.buttons(
        *(
            markup.button(label, name, name == chosen, title=f"{label}: {more}")
            for name, (label, more) in _MODELS.items()
        )
    )


class SkyView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        state = session.state
        self._plot, self._scale = SweptPlot("sky map"), Scale(0, 1)
        self._sweep = BrowserSweep(session, self._plot)
        self._marker = self._plot.add_marker()
        self._plot.on_tap(self._tapped)
        self._stage = MapStage(plot_pane(self._plot.figure, "sky-map"), "sky overview", "sky-map", self._pick)
        self._caption, self._cautions = Html(), Html(lambda _: setattr(state, "edits", ()))
        star = box("card", styles={"min-height": "314px"})
        self.layout = box("view", self._controls(), box("stack", box("card", self._caption, self._stage.layout), star))
        session.once_shown(lambda: star.append(StarPanel(session)))  # the map need not wait for it

        names = {*sky_images.DEPENDS_ON, "level", "colours"} - {"g"}
        self._redraw = session.keep_drawn(names, "sky", self._compute, self._draw, words="Computing the sky…")
        state.param.watch(self._follow_g, "g")
        ZoomedPatch(session, self._plot)
        state.param.watch(lambda *_: session.soon(self._mark), ["ra", "dec", "frame"])
        self._mark()

    def _controls(self) -> pn.Column:
        state = self.state
        slider = self.session.slider(
            lambda g: setattr(state, "g", g),
            self._sweep.note_painted,
            drives="sky map",
            caption="Magnitude G",
            value=state.g,
            start=sweep.STOPS[0],
            end=sweep.STOPS[-1],
            step=0.1,
            decimals=1,
        )
        picker, switch = Html(self._pick), Html(self._switch)
        lock = Checkbox("Lock the colour range")

        def follow(*_: Any) -> None:
            slider.value, lock.value = state.g, state.colours is not None
            picker.html = markup.picker("" if state.overview else state.quantity, state.raw)
            switch.html = _model_switch(state.weights)

        def locked(event: Any) -> None:
            if event.new != (state.colours is not None):
                state.colours = (
                    (float(f"{self._scale.low:.4g}"), float(f"{self._scale.high:.4g}")) if event.new else None
                )

        follow()
        state.param.watch(follow, ["g", "quantity", "raw", "colours", "overview", "weights"])
        lock.param.watch(locked, "value")
        # A locked range means nothing for another quantity, and the overview shows none of the other maps.
        state.param.watch(lambda *_: setattr(state, "colours", None), ["quantity", "raw", "over"])
        state.param.watch(lambda _: setattr(state, "overview", False), "quantity")
        others = {QUANTITIES[name].label: name for name in state.param.quantity.objects if name not in COMPONENTS}
        levels = {f"{level} ({pixel_size_deg(level):.2g}°)": level for level in range(3, MOST_LEVEL + 1)}
        return box(
            "card side",
            box("stack", switch, slider, picker),
            box(
                "stack",
                checkbox("Variance and covariance", state, "raw"),
                checkbox("Overview of all 15", state, "overview"),
                lock,
                select("Other maps", {"Choose…": ""} | others, state, "quantity"),
                select("Relative to", {"Nothing": "none"} | menu(RELEASE_LABELS), state, "over"),
            ),
            box(
                "stack",
                box(
                    "pair",
                    select("Axes", menu(FRAME_LABELS), state, "frame"),
                    select("HEALPix level", levels, state, "level"),
                ),
                self._cautions,
            ),
        )

    def _switch(self, weights: str) -> None:
        if weights in _MODELS:
            self.state.weights = weights

    def _pick(self, name: str) -> None:
        self.state.param.update(quantity=name, overview=False)

    def _tapped(self, x: np.ndarray, y: np.ndarray) -> None:
        ra, dec = to_lonlat(vectors_at(x, y, self.state.frame))
        if len(ra):
            self.state.param.update(ra=round(float(ra[0]), 6), dec=round(float(dec[0]), 6))

    def _mark(self) -> None:
        x, y = project_vectors(to_vectors(self.state.ra, self.state.dec), self.state.frame)
        self._marker.data = {"x": x, "y": y}

    def _follow_g(self, _: Any) -> None:
        if painted := self._sweep.painted_at(self.state.g):
            self._scale, sentence = painted
            self._caption.html, self._cautions.html = self._words(self.state, sentence)
        else:
            self._redraw()

    def _words(self, state: State, sentence: str) -> tuple[str, str]:
        """The caption and the cautions."""
        sky_map = sky_images.chosen_map(self.session.settings, state)
        badge = "Forecast" if sky_map.asf.is_forecast or (sky_map.relative_to or sky_map.asf).is_forecast else "Model"
        absent = None if state.overview else sky_map.why_absent
        caption = markup.paragraph(absent or sentence, "warn" if absent else "muted", badge)
        return caption, sky_images.cautions(self.session.settings, state)

    def _compute(self, state: State) -> tuple:
        sky_map = sky_images.chosen_map(self.session.settings, state)
        picture: Any
        if state.overview:
            title = f"All 15 components at G = {state.g:.1f} · {sky_map.asf.label} · {FRAME_LABELS[state.frame]}"
            picture = title, sky_images.thumbnails(sky_map.asf, state)
            sentence = "The whole matrix for an ordinary star. Click a map to enlarge it."
        else:
            picture, sentence = sky_images.sky_picture(sky_map, state)
        return state, picture, sweep.key_of(sky_map, state), *self._words(state, sentence)

    def _draw(self, result: tuple) -> None:
        state, picture, sweep_key, self._caption.html, self._cautions.html = result
        self._stage.show(picture if state.overview else None)
        self._sweep.expect(sweep_key)
        if not state.overview:
            self._scale = picture.scale
            self._plot.show(picture)
        if state.g != self.state.g:  # this may cover what the browser has painted since
            self._redraw()

    def exports(self) -> list[Export]:
        return [
            Export(
                "This star's matrix",
                "matrix",
                {"CSV": ".csv", "JSON": ".json", "NumPy": ".npz", "LaTeX": ".tex"},
                self._write_matrix,
            ),
            Export("This star's scans", "scans", {"CSV": ".csv", "ECSV": ".ecsv"}, self._write_scans),
            Export(
                "All-sky matrices",
                "sky",
                MAP_FORMATS,
                self._write_sky,
                slow=True,
            ),
        ]

    def _write_matrix(self, state: State, path: Path) -> None:
        import_late(_EXPORTS).write_matrix(self.session.star(state), path)

    def _write_scans(self, state: State, path: Path) -> None:
        import_late(_EXPORTS).write_scans(self.session.star(state), path)

    def _write_sky(self, state: State, path: Path) -> None:
        self.session.asf(state).sky_map(state.g, state.level, state.frame, output=path)
