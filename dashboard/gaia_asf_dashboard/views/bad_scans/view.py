"""The Bad scans view: from a streak on the map to the revolutions that caused it."""

from pathlib import Path
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, FreehandDrawTool, LinearColorMapper

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf._support import stamped_files
from gaia_asf.fitting.streaks import Suspect, explain_streak
from gaia_asf.plot.labels import FRAMES, LABELS
from gaia_asf.plot.timeline_chart import timeline_chart
from gaia_asf.prediction import weight_choices
from gaia_asf.scanning.weights import Interval
from gaia_asf.sky import projection
from gaia_asf_dashboard.plots.sky_plot import MapImage, SkyPlot
from gaia_asf_dashboard.plots.timeline_plot import TimelinePlot
from gaia_asf_dashboard.session.pools import QUICK
from gaia_asf_dashboard.session.state import G_LIMITS, State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.bad_scans import scan_images
from gaia_asf_dashboard.views.bad_scans.interval_lists import IntervalLists
from gaia_asf_dashboard.views.bad_scans.what_if import WhatIf
from gaia_asf_dashboard.views.common.base import Export, View
from gaia_asf_dashboard.views.common.labels import menu
from gaia_asf_dashboard.views.common.viewport import Viewport
from gaia_asf_dashboard.views.observations import residual_maps
from gaia_asf_dashboard.views.observations.caption import describe
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.views.observations.controls import source_controls
from gaia_asf_dashboard.views.observations.residual_maps import HOVER
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Checkbox, Html, box, select

_MOST_POINTS = 40  # of a line drawn along a streak


class BadScansView(View):
    def __init__(self, session: Session, catalogues: Catalogues) -> None:
        super().__init__(session)
        self._catalogues = catalogues
        self._what_if = WhatIf(session, catalogues)
        self._lists = IntervalLists(self.state, catalogues, self._what_if.propose)
        self._timeline = TimelinePlot(self._dragged)
        self._maps = [
            SkyPlot("residual map", hover=HOVER),
            SkyPlot("residual before", small=True),
            SkyPlot("damage map", small=True),
        ]
        Viewport(self._maps, session)
        self._footprint = ColumnDataSource({"image": []}, name="footprint")
        lit = LinearColorMapper(["#00000000", "#ffb000", "#10151c66"], low=-0.5, high=2.5)
        self._maps[0].figure.image("image", -2, -1, 4, 2, source=self._footprint, color_mapper=lit)
        self._maps[0].on_tap(self._explain)
        self._caption = Html()
        maps = residual_maps.map_trio(*self._maps)
        self.layout = box(
            "view",
            self._controls(),
            box(
                "stack",
                box("card", self._caption, self._timeline.layout, maps),
                self._lists.layout,
            ),
        )

        magnitudes = ["g_min", "g_max"]
        mapped = [*magnitudes, "compared", "per_cell", "frame", "edits"]
        catalogues.keep_drawn(magnitudes, "scans", self._compute_timeline, self._draw_timeline, pool=QUICK)
        catalogues.keep_drawn(mapped, "scans", self._compute_maps, self._draw_maps, words="Taking medians…")
        catalogues.keep_drawn(["selected", "edits", "frame"], "scans", self._compute_marks, self._draw_marks)

    def _controls(self) -> pn.Column:
        state, plot = self.state, self._maps[0]
        strokes = ColumnDataSource({"xs": [], "ys": []})
        pen = FreehandDrawTool(
            renderers=[plot.figure.multi_line("xs", "ys", source=strokes, color="#10151c", line_width=2)],
            num_objects=1,
            visible=False,
        )
        plot.figure.add_tools(pen)

        def stroked(attr: str, old: Any, new: dict[str, list]) -> None:
            if len(new["xs"]):
                self._explain(np.array(new["xs"][-1], float), np.array(new["ys"][-1], float))

        strokes.on_change("data", stroked)
        drawing = Checkbox("Draw along a streak")

        def switch() -> None:
            plot.figure.toolbar.active_drag = pen if drawing.value else plot.pan
            strokes.data = {"xs": [], "ys": []}

        drawing.param.watch(lambda _: self.session.soon(switch), "value")
        components = {"Choose…": ""} | {LABELS[name]: name for name in COMPONENTS}
        shown = box(
            "pair", select("Residual of", components, state, "compared"), select("Axes", menu(FRAMES), state, "frame")
        )
        example = Html(self._example, html=markup.button("Worked example (simulated)", "example"))
        return box(
            "card side",
            box("stack", *source_controls(self.session, self._catalogues), example),
            box("stack", shown, residual_maps.range_controls(state), drawing),
            self._what_if,
        )

    def _example(self, _: str) -> None:
        self.state.param.update(
            data="simulated", compared="parallax_error", g_min=G_LIMITS[0], g_max=G_LIMITS[-1], selected=None
        )

    def _dragged(self, start: float, end: float) -> None:
        start, end = max(float(np.floor(start)), 0.0), min(float(np.ceil(end)), 20_000.0)
        if start < end:
            self._what_if.propose(Interval(start, end))

    def _explain(self, x: np.ndarray, y: np.ndarray) -> None:
        summary, every = self._catalogues.summary, slice(None, None, len(x) // _MOST_POINTS + 1)
        points = projection.vectors_at(x[every], y[every], self.state.frame)
        if not (summary and len(points)):
            return
        if summary.timeline is None:
            return self.session.complain(
                "This catalogue has too few sources for a timeline, so no streak can be traced."
            )

        def finish(suspects: list[Suspect]) -> None:
            self._lists.show(suspects)
            if suspects:
                self._what_if.propose(suspects[0].interval)

        self.session.run(QUICK, lambda _: explain_streak(summary.timeline, summary.release, points), finish)

    def _compute_timeline(self, state: State) -> tuple:
        summary = self._catalogues.summary
        timeline = summary.timeline
        title = "Too few sources for a timeline"
        if timeline:
            sources = f"{summary.kind} sources, {residual_maps.magnitudes(state)}"
            title = f"How much each scan counted, from {sources}. Drag to select, scroll to zoom, hover over a gap."
        chart = self._timeline.prepared(timeline_chart(summary, state.g_min, state.g_max, title))
        return describe(summary, state.data == "shipped"), chart

    def _draw_timeline(self, result: tuple) -> None:
        self._caption.html, chart = result
        self._timeline.show(chart)

    def _compute_maps(self, state: State) -> list[MapImage]:
        return scan_images.what_if_pictures(self._catalogues.summary, state, self.session.settings)

    def _draw_maps(self, pictures: list[MapImage]) -> None:
        for plot, picture in zip(self._maps, pictures, strict=True):
            plot.show(picture)

    def _compute_marks(self, state: State) -> tuple:
        summary, span = self._catalogues.summary, state.selected
        return span, state.edits, [scan_images.footprint_image(summary, span[0], span[1], state.frame)] if span else []

    def _draw_marks(self, result: tuple) -> None:
        span, edits, footprint = result
        self._timeline.mark(edits, span)
        self._footprint.data = {"image": footprint}

    @property
    def picture_name(self) -> str:
        return "residual map"

    def exports(self) -> list[Export]:
        return [Export("Your edits, for ASF(weights=…) and --weights", "edits", {"JSON": ".json"}, self._write_edits)]

    @staticmethod
    def _write_edits(state: State, path: Path) -> None:
        with stamped_files.written_whole(path) as draft:
            base = state.weights if state.weights != "own" else "gaps"
            draft.write_text(weight_choices.edits_text(state.release, base, state.edits), encoding="utf-8")
