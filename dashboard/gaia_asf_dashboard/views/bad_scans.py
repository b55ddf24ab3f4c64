"""The Bad scans view: from a streak on the map to the revolutions that caused it."""

from pathlib import Path
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, FreehandDrawTool, LinearColorMapper
from scipy.ndimage import binary_dilation

from gaia_asf import files, footprints, quantities, weight_files
from gaia_asf.catalogue.cell_table import MAP_LEVEL
from gaia_asf.catalogue.comparison import reference_weights
from gaia_asf.fitting.streaks import Suspect, explain_streak
from gaia_asf.matrices import COMPONENTS
from gaia_asf.weights import Interval
from gaia_asf_dashboard import markup, projection, sky_cache
from gaia_asf_dashboard.components import Checkbox, Html, box, plot_pane, select
from gaia_asf_dashboard.plots.scales import Scale, scale_for
from gaia_asf_dashboard.plots.sky_plot import MapImage, SkyPlot
from gaia_asf_dashboard.plots.style import SEQUENTIAL
from gaia_asf_dashboard.plots.timeline_plot import TimelinePlot, bands, timeline_data
from gaia_asf_dashboard.projection import Screen
from gaia_asf_dashboard.session import QUICK, Session
from gaia_asf_dashboard.state import G_LIMITS, State
from gaia_asf_dashboard.views import residual_maps
from gaia_asf_dashboard.views.base import Export, View
from gaia_asf_dashboard.views.catalogues import Catalogues, describe
from gaia_asf_dashboard.views.labels import FRAMES, menu
from gaia_asf_dashboard.views.residual_maps import HOVER, LABELS, SMALL
from gaia_asf_dashboard.views.viewport import Viewport
from gaia_asf_dashboard.views.what_if import WhatIf
from gaia_asf_dashboard.wording import date

_MOST_POINTS = 40  # of a line drawn along a streak


class BadScansView(View):
    def __init__(self, session: Session, catalogues: Catalogues) -> None:
        super().__init__(session)
        self._catalogues = catalogues
        self._what_if, self._suspects = WhatIf(session, catalogues), list[Suspect]()
        self._timeline = TimelinePlot(self._dragged)
        self._maps = [
            SkyPlot("residual map", hover=HOVER),
            SkyPlot("residual before", small=True),
            SkyPlot("damage map", small=True),
        ]
        Viewport(self._maps, session)
        main, *others = (plot.figure for plot in self._maps)
        self._footprint = ColumnDataSource({"image": []}, name="footprint")
        lit = LinearColorMapper(["#00000000", "#ffb000", "#10151c66"], low=-0.5, high=2.5)
        main.image("image", -2, -1, 4, 2, source=self._footprint, color_mapper=lit)
        self._maps[0].on_tap(self._explain)
        self._caption, self._found, self._blamed = Html(), Html(self._picked), Html(self._picked)
        maps = box(
            "maps", plot_pane(main, "large-map"), box("beside", *(plot_pane(plot, "small-map") for plot in others))
        )
        self.layout = box(
            "view",
            self._controls(),
            box(
                "stack",
                box("card", self._caption, plot_pane(self._timeline.figure, height=262), maps),
                box("card halves", self._blamed, self._found),
            ),
        )

        def drawn(names: list[str], compute: Any, draw: Any, **options: Any) -> None:
            redraw = session.keep_drawn(
                names, ["scans"], compute, draw, needed=lambda: catalogues.summary is not None, **options
            )
            catalogues.param.watch(redraw, "summary")

        drawn(["g_min", "g_max"], self._compute_timeline, self._draw_timeline, pool=QUICK)
        drawn(
            ["compared", "g_min", "g_max", "per_cell", "frame", "edits"],
            self._compute_maps,
            self._draw_maps,
            words="Predicting again…",
        )
        drawn(["selected", "frame"], self._compute_footprint, self._draw_footprint)
        catalogues.param.watch(lambda _: self._list([]), "summary")
        self._list([])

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
            box("stack", *self._catalogues.controls(loading=False), example),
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
            self._list(suspects)
            if suspects:
                self._what_if.propose(suspects[0].interval)

        self.session.run(QUICK, lambda _: explain_streak(summary.timeline, summary.release, points), finish)

    def _picked(self, pick: str) -> None:
        kind, _, index = pick.partition(":")
        rows = self._suspects if kind == "suspect" else self._catalogues.summary.timeline.findings
        self._what_if.propose(rows[int(index)].interval)

    def _table(
        self,
        kind: str,
        intervals: list[Interval],
        titles: tuple[str, str],
        columns: list[tuple[str, str]],
        words: list[int],
    ) -> str:
        rows = [
            (f"{i.start:g}–{i.end:g}", date(i.start), f"{i.weight:.2f}", i.magnitudes, *more)
            for i, more in zip(intervals, columns, strict=True)
        ]
        classes = ["chosen" * ((i.start, i.end) == self.state.selected) for i in intervals]
        picks = [f"{kind}:{index}" for index in range(len(rows))]
        return markup.table(("OBMT", "Date", "Weight", "For", *titles), rows, words, classes, picks)

    def _list(self, suspects: list[Suspect]) -> None:
        self._suspects, summary = suspects, self._catalogues.summary
        if suspects:
            columns = [(f"{s.deficit:.1f}σ", f"{s.coverage:.0%}") for s in suspects]
            body = self._table("suspect", [s.interval for s in suspects], ("Below 1 by", "Points scanned"), columns, [])
        else:
            body = markup.paragraph(
                "Click a streak on the large map, or draw along it. Then drop what ranks first, and watch it go.",
                "muted",
            )
        self._blamed.html = markup.heading("Revolutions that explain the streak") + body
        findings = summary.timeline.findings if summary and summary.timeline else []
        if findings:
            columns = [(f"{f.significance:.1f}σ", f.match) for f in findings]
            body = self._table("finding", [f.interval for f in findings], ("Significance", "Known as"), columns, [5])
        else:
            body = markup.paragraph("None is significant.", "muted")
        self._found.html = markup.heading("Intervals found in the timeline") + body

    def _compute_timeline(self, state: State) -> tuple:
        summary = self._catalogues.summary
        timeline = summary.timeline
        title = "Too few sources for a timeline"
        if timeline:
            sources = f"{timeline.sources:,} {summary.kind} sources, {residual_maps.magnitudes(state)}"
            title = f"How much each scan counted, from {sources}. Drag to select, scroll to zoom."
        return (
            describe(summary, state.data == "shipped"),
            title,
            summary.release,
            timeline_data(timeline, summary.release, state.g_min, state.g_max),
        )

    def _draw_timeline(self, result: tuple) -> None:
        self._caption.html = result[0]
        self._timeline.show(*result[1:])

    def _compute_maps(self, state: State) -> tuple:
        summary = self._catalogues.summary
        if state.compared not in COMPONENTS:
            state.compared = "parallax_error"
        compared, label = residual_maps.comparison(summary, state), LABELS[state.compared]
        when = "after your edits" if state.edits else f"· {residual_maps.magnitudes(state)}"
        title = f"Residual of {label} {when} · {summary.kind} {summary.release.name.upper()} · {FRAMES[state.frame]}"
        return state.edits, [
            residual_maps.residual_picture(title, compared, compared.residual_after(state.edits), Screen(state.frame)),
            residual_maps.residual_picture(
                "Residual before edits", compared, compared.residual, Screen(state.frame, **SMALL), hover=False
            ),
            self._damage(state, compared.is_ratio),
        ]

    def _damage(self, state: State, by_ratio: bool) -> MapImage:
        """At the Sky view's magnitude, or the nearest that the latest edit affects."""
        summary, g, label = self._catalogues.summary, state.g, LABELS[state.compared]
        if state.edits:
            g = min(max(g, state.edits[-1].g_min, 5.0), state.edits[-1].g_max - 0.05, 21.0)
        models = [
            self.session.settings.model(summary.release.name, reference_weights(summary), edits)
            for edits in ((), state.edits)
        ]
        before, after = (
            quantities.evaluate(model, state.compared, sky_cache.sky_basis(model, g, MAP_LEVEL), g) for model in models
        )
        damage = after / before if by_ratio else after - before
        changed = damage[after != before]
        scale = (
            Scale(1, max(scale_for("magnitude", changed).high, 1.1), SEQUENTIAL, True)
            if by_ratio
            else scale_for("signed", np.r_[changed, 0.05])
        )
        title = f"Predicted damage at G = {g:g}" if state.edits else "Predicted damage: no edits yet"
        layer = residual_maps.layer(damage, scale, Screen(state.frame))
        return MapImage(title, f"{label} after {'/' if by_ratio else '−'} before", "", scale, layer)

    def _draw_maps(self, result: tuple) -> None:
        edits, pictures = result
        self._timeline.sources.fill(
            {"edits": bands(edits, [f"edited to {i.weight:g} for {i.magnitudes}" for i in edits])}
        )
        for plot, picture in zip(self._maps, pictures, strict=True):
            plot.show(picture)

    def _compute_footprint(self, state: State) -> tuple:
        """0 where the selected scans fell, 1 on the outline of that, and 2 (dimmed) elsewhere on the sky."""
        if state.selected is None:
            return None, []
        start, end = state.selected
        counts = footprints.footprint(self._catalogues.summary.release, start, end, sky_cache.centres(MAP_LEVEL))
        image = sky_cache.reproject(counts, Screen(state.frame))
        return state.selected, [((image == 0) * (2 - binary_dilation(image > 0))).astype(np.uint8)]

    def _draw_footprint(self, result: tuple) -> None:
        self._timeline.select(result[0])
        self._footprint.data = {"image": result[1]}
        self._list(self._suspects)

    @property
    def picture_name(self) -> str:
        return "residual map"

    def exports(self) -> list[Export]:
        return [Export("Your edits, for ASF(weights=…) and --weights", "edits", {"JSON": ".json"}, self._write_edits)]

    @staticmethod
    def _write_edits(state: State, path: Path) -> None:
        with files.written_whole(path) as draft:
            base = state.weights if state.weights != "own" else "gaps"
            draft.write_text(weight_files.edits_text(state.release, base, state.edits), encoding="utf-8")
