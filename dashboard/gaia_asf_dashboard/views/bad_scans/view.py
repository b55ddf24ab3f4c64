"""The Bad scans view: from a streak on the map to the revolutions that caused it."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, FreehandDrawTool, LinearColorMapper

from gaia_asf import CatalogueSummary, Interval
from gaia_asf.calibration import edits_text
from gaia_asf.catalogues import Explanation, base_weights
from gaia_asf.io import written_whole
from gaia_asf.maps import COMPONENTS
from gaia_asf.plot import FRAME_LABELS, LABELS, timeline_chart
from gaia_asf.sky import project_vectors, vectors_at
from gaia_asf_dashboard.plots.sky_plot import SkyPlot
from gaia_asf_dashboard.plots.timeline_plot import TimelinePlot
from gaia_asf_dashboard.session.pools import MAPS, QUICK
from gaia_asf_dashboard.session.state import G_LIMITS, State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.bad_scans import scan_images
from gaia_asf_dashboard.views.bad_scans.answer import Answer
from gaia_asf_dashboard.views.bad_scans.findings import Findings
from gaia_asf_dashboard.views.bad_scans.print_figures import figure_exports
from gaia_asf_dashboard.views.bad_scans.scan_images import Pictures, ScanMaps
from gaia_asf_dashboard.views.bad_scans.what_if import LAST_OBMT, WhatIf
from gaia_asf_dashboard.views.common.base import Export, HeaderMenus, View
from gaia_asf_dashboard.views.common.labels import WEIGHTS, menu
from gaia_asf_dashboard.views.common.viewport import Viewport
from gaia_asf_dashboard.views.observations import residual_maps
from gaia_asf_dashboard.views.observations.caption import badge, page_notes
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.views.observations.controls import source_controls
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Checkbox, Html, box, plot_pane, select

_MAX_POINTS = 40  # that are examined on a line drawn along a streak
_CLICK_RADIUS_DEG = 0.6  # by which a click may miss a streak, when the whole sky is shown
_LARGE_MAPS = {"inferred": "Inferred damage", "residual": "Residual"}


class _Marks(NamedTuple):
    """What is highlighted on the timeline and on the large map."""

    selected: tuple[float, float] | None  # OBMT
    edits: tuple[Interval, ...]
    footprints: list[np.ndarray]  # the overlay for the selected times, or none


class BadScansView(View):
    """The map of streaks, the timeline of scan weights, and the form that tries the loss of some scans.

    Each `_compute_…` method runs on a worker thread, and its `_draw_…` method then puts the result on the page.
    """

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        catalogues = session.shared(Catalogues)
        catalogues.param.watch(self.refresh_header, "summary")
        self._catalogues = catalogues
        self._what_if = WhatIf(session, catalogues)
        self._answer = Answer(self._what_if.propose, self._what_if.apply)
        self._drawn: ScanMaps | None = None
        self._timeline = TimelinePlot(self._select_dragged_times)
        self._maps = [
            SkyPlot("residual map"),
            SkyPlot("residual before", small=True),
            SkyPlot("damage map", small=True),
        ]
        Viewport(self._maps, session)
        self._footprint = ColumnDataSource({"image": []}, name="footprint")
        # Scanned sky is clear, its outline is amber, and the rest is dimmed.
        overlay_colours = LinearColorMapper(["#00000000", "#ffb000", "#10151c66"], low=-0.5, high=2.5)
        self._maps[0].figure.image("image", -2, -1, 4, 2, source=self._footprint, color_mapper=overlay_colours)
        self._maps[0].on_tap(self._explain)
        self._marker = self._maps[0].add_marker()
        self._caption = Html()
        self._tabs = Html(self._choose_large_map)
        large = box("maps", plot_pane(self._maps[0].figure, "large-map"), self._answer.layout)
        small = box("halves", *(plot_pane(plot.figure, "small-map") for plot in self._maps[1:]))
        self._small = box("", small, visible=False)  # a grid of the stylesheet cannot itself be hidden
        self.layout = box(
            "view",
            self._controls(),
            box(
                "stack",
                box("card", self._caption, self._tabs, large, self._small, self._timeline.layout),
                Findings(self.state, catalogues, self._what_if.propose).layout,
            ),
        )

        magnitudes = ["g_min", "g_max"]
        mapped = [*magnitudes, "compared", "per_cell", "frame", "edits", "streaks"]
        catalogues.keep_drawn(magnitudes, "scans", self._compute_timeline, self._draw_timeline, pool=QUICK)
        catalogues.keep_drawn(mapped, "scans", self._compute_maps, self._draw_maps, words="Mapping…")
        catalogues.keep_drawn(["selected", "edits", "frame"], "scans", self._compute_marks, self._draw_marks)

    def _controls(self) -> pn.Column:
        """Build the card of controls, and give the large map the pen with which a visitor traces a streak."""
        state = self.state
        plot = self._maps[0]
        strokes = ColumnDataSource({"xs": [], "ys": []})
        pen = FreehandDrawTool(
            renderers=[plot.figure.multi_line("xs", "ys", source=strokes, color="#10151c", line_width=2)],
            num_objects=1,
            visible=False,
        )
        plot.figure.add_tools(pen)

        def explain_stroke(attr: str, old: Any, new: dict[str, list]) -> None:
            if len(new["xs"]):
                self._explain(np.array(new["xs"][-1], float), np.array(new["ys"][-1], float))

        strokes.on_change("data", explain_stroke)
        drawing = Checkbox("Draw along a streak")

        def switch_drag_tool() -> None:
            plot.figure.toolbar.active_drag = pen if drawing.value else plot.pan
            strokes.data = {"xs": [], "ys": []}

        drawing.param.watch(lambda _: self.session.soon(switch_drag_tool), "value")
        components = {"Choose…": ""} | {LABELS[name]: name for name in COMPONENTS}
        shown = box(
            "pair",
            select("Component", components, state, "compared"),
            select("Axes", menu(FRAME_LABELS), state, "frame"),
        )
        example = Html(self._open_example, html=markup.button("Worked example (simulated)", "example"))
        return box(
            "card side",
            box("stack", *source_controls(self.session, self._catalogues), example),
            box("stack", shown, residual_maps.range_controls(state), drawing),
            self._what_if,
        )

    def _choose_large_map(self, pick: str) -> None:
        if pick in _LARGE_MAPS:
            self.state.streaks = pick

    def _open_example(self, _: str) -> None:
        self.state.param.update(
            data="simulated",
            compared="parallax_error",
            g_min=G_LIMITS[0],
            g_max=G_LIMITS[-1],
            streaks="auto",
            selected=None,
        )

    def _select_dragged_times(self, start: float, end: float) -> None:
        """Put a range dragged on the timeline into the edit form, widened to whole OBMT revolutions."""
        start, end = max(float(np.floor(start)), 0.0), min(float(np.ceil(end)), LAST_OBMT)
        if start < end:
            self._what_if.propose(Interval(start, end))

    def _explain(self, x: np.ndarray, y: np.ndarray) -> None:
        """Look for the cause of a streak at a click, or along a drawn line, given in the map's coordinates."""
        maps = self._drawn
        stride = len(x) // _MAX_POINTS + 1
        points = vectors_at(x[::stride], y[::stride], self.state.frame)
        magnification = self.state.zoom[2]
        radius_deg = _CLICK_RADIUS_DEG / magnification
        if not (maps and len(points)):
            return
        if maps.summary.timeline is None:
            return self.session.complain(
                "This catalogue has too little data for a timeline, so no streak can be traced."
            )

        def finish(found: Explanation) -> None:
            if maps is not self._drawn:  # the map has changed in the meantime
                return
            self._answer.show(maps, found)
            self._mark_positions(found.vectors if len(points) == 1 else points[:0])
            if found.suspects:
                self._what_if.propose(found.suspects[0].loss.interval)
            else:
                self.state.selected = None

        self.session.run(
            MAPS, lambda _: maps.what_if.explain(points, radius_deg, maps.state.edits, maps.inferred), finish
        )

    def _mark_positions(self, vectors: np.ndarray) -> None:
        x, y = project_vectors(vectors, self.state.frame)
        self._marker.data = {"x": x, "y": y}

    def _compute_timeline(self, state: State) -> tuple:
        """The caption of the view, and the chart of the timeline."""
        summary = self._catalogues.summary
        timeline = summary.timeline
        title = "Too little data for a timeline"
        if timeline:
            kind = summary.kind if state.data in ("shipped", "simulated") else "these"
            title = f"From {kind} sources, {residual_maps.magnitudes(state)}: drag to select"
        chart = self._timeline.prepared(timeline_chart(summary, state.g_min, state.g_max, title))
        return _caption(summary, state.data == "shipped"), chart

    def _draw_timeline(self, result: tuple) -> None:
        self._caption.html, chart = result
        self._timeline.show(chart)

    def _compute_maps(self, state: State) -> tuple[ScanMaps, Pictures]:
        """Make the maps. Unless the visitor has chosen, the large one is the inferred damage if any loss was found."""
        summary = self._catalogues.summary
        # The worked example has sources enough to show its streak in the residual itself.
        has_streaks = bool(summary.timeline and summary.timeline.findings) and state.data != "simulated"
        inferred = has_streaks if state.streaks == "auto" else state.streaks == "inferred"
        maps = ScanMaps(summary, state, self.session.settings, inferred)
        return maps, maps.pictures()

    def _draw_maps(self, result: tuple[ScanMaps, Pictures]) -> None:
        maps, pictures = result
        self._drawn = maps
        for plot, picture in zip(self._maps, pictures.maps, strict=False):
            plot.show(picture)
        self._small.visible = len(pictures.maps) > 1
        tabs = markup.choices(_LARGE_MAPS, "inferred" if maps.inferred else "residual")
        self._tabs.html = tabs if maps.summary.timeline else ""
        self._answer.introduce(maps, pictures.warning)
        self._mark_positions(np.empty((0, 3)))

    def _compute_marks(self, state: State) -> _Marks:
        """The selected times and the edits, with an overlay of the sky that was scanned in the selected times."""
        footprints = []
        if state.selected:
            start, end = state.selected
            footprints.append(scan_images.footprint_image(self._catalogues.summary, start, end, state.frame))
        return _Marks(state.selected, state.edits, footprints)

    def _draw_marks(self, marks: _Marks) -> None:
        self._timeline.mark(marks.edits, marks.selected)
        self._footprint.data = {"image": marks.footprints}

    def header_menus(self) -> HeaderMenus:
        """A summary was made with scan weights that cannot be changed. Only a visitor's own rows follow the menu."""
        return HeaderMenus(weights=self.state.data == "own")

    def exports(self) -> list[Export]:
        return [*self._data_exports(), *figure_exports(self._catalogues.summary)]

    def _data_exports(self) -> list[Export]:
        return [Export("Your edits, for ASF(weights=…) and --weights", "edits", {"JSON": ".json"}, self._write_edits)]

    def _write_edits(self, state: State, path: Path) -> None:
        with written_whole(path) as draft:
            base = base_weights(summary) if (summary := self._catalogues.summary) else "gaps"
            draft.write_text(edits_text(state.release, base, state.edits), encoding="utf-8")


def _caption(summary: CatalogueSummary, shipped: bool) -> str:
    """HTML that names the catalogue, says whether it is real or simulated, and gives its notes."""
    release = summary.release.name.upper()
    base = WEIGHTS[base_weights(summary)]
    name = f"The shipped {release} sample" if shipped else f"{summary.name}, {release}"
    text = f"{name}. Maps, timeline and edits all start from the weights “{base}”."
    about = markup.paragraph(text, "muted", badge(summary, shipped))
    return about + markup.paragraph(" ".join(page_notes(summary)), "small warn")
