"""Scan weight against time, with ESA's gaps, the intervals found and the range selected."""

from collections.abc import Callable, Sequence

import numpy as np
from bokeh import events
from bokeh.models import (
    BoxAnnotation,
    BoxSelectTool,
    CustomJSTickFormatter,
    HoverTool,
    LinearAxis,
    PanTool,
    Range1d,
    ResetTool,
    WheelZoomTool,
)

from gaia_asf.comparison.wording import date
from gaia_asf.fitting.timeline import Timeline
from gaia_asf.prediction.releases import Release
from gaia_asf.scanning.timescales import REVOLUTIONS_PER_DAY, obmt_to_datetime
from gaia_asf.scanning.weights import Interval
from gaia_asf_dashboard.plots.sources import Data, Sources
from gaia_asf_dashboard.plots.style import BLUE, GREEN, GREY, ORANGE, VERMILION, chart, legend_below

_TOP = 1.6


def bands(intervals: Sequence[Interval], words: Sequence[str]) -> dict[str, np.ndarray]:
    return {
        "left": np.array([i.start for i in intervals]),
        "right": np.array([i.end for i in intervals]),
        "words": np.array(
            [
                f"OBMT {i.start:.1f}–{i.end:.1f}, {date(i.start)}: {text}"
                for i, text in zip(intervals, words, strict=True)
            ],
            object,
        ),
    }


def timeline_data(timeline: Timeline | None, release: Release, g_min: float, g_max: float) -> Data:
    gaps, found = release.gaps(), [finding.interval for finding in timeline.findings] if timeline else []
    time = weight = error = np.empty(0)
    if timeline:
        weight, error = timeline.combined(g_min, g_max)
        time = (timeline.edges_obmt[1:] + timeline.edges_obmt[:-1]) / 2
        weight = np.where(error < 0.5, weight, np.nan)  # the rest would only fill the plot with error bars
    columns = {"obmt": time, "weight": weight, "low": weight - error, "high": weight + error}
    return {
        "timeline": {name: values.astype(np.float32) for name, values in columns.items()},
        "esa gaps": bands(gaps, [f"ESA gap, {gap.cause}" for gap in gaps]),
        "findings": bands(found, [f"weight {i.weight:.2f} for {i.magnitudes}" for i in found]),
    }


class TimelinePlot:
    def __init__(self, selected: Callable[[float, float], object]) -> None:
        select, wheel = BoxSelectTool(dimensions="width", renderers=[]), WheelZoomTool(dimensions="width")
        tools = {
            "tools": [select, PanTool(dimensions="width"), wheel, ResetTool()],
            "active_drag": select,
            "active_scroll": wheel,
        }
        self.figure = plot = chart(
            " ",
            "OBMT [revolutions]",
            "Scan weight",
            name="timeline",
            x_range=Range1d(0, 1),
            y_range=Range1d(-0.15, _TOP),
            toolbar_location="right",
            **tools,
        )
        plot.toolbar.logo = None
        origin = obmt_to_datetime(0.0).astype("datetime64[ms]").astype(int)
        dates = f"return new Date({origin} + tick * {86_400_000 / REVOLUTIONS_PER_DAY}).toISOString().slice(0, 10)"
        plot.add_layout(LinearAxis(formatter=CustomJSTickFormatter(code=dates), ticker=plot.xaxis.ticker), "above")
        self.sources = sources = Sources()
        plot.xgrid.visible = False
        shaded = {
            label: plot.quad(
                left="left",
                right="right",
                bottom=bottom,
                top=top,
                source=sources(name, "left right words"),
                color=colour,
                fill_alpha=alpha,
                line_alpha=alpha**2,
                line_width=1,
            )
            for label, name, colour, alpha, bottom, top in (
                ("ESA gap (hover for its cause)", "esa gaps", GREY, 0.3, -0.15, _TOP),
                ("interval found", "findings", VERMILION, 0.9, -0.15, -0.06),
                ("your edit", "edits", GREEN, 0.9, _TOP - 0.09, _TOP),
            )
        }
        source = sources("timeline", "obmt weight low high")
        errors = plot.segment("obmt", "low", "obmt", "high", source=source, color=BLUE, alpha=0.35)
        points = plot.scatter("obmt", "weight", source=source, color=BLUE, size=2.5, line_color=None)
        legend_below(plot, {"measured, ±1σ": [errors, points]} | {label: [band] for label, band in shaded.items()})
        plot.add_tools(
            HoverTool(
                renderers=list(shaded.values()),
                tooltips='<span style="color: #1b2430">@words</span>',
                visible=False,
                point_policy="follow_mouse",
            )
        )
        self._selection = BoxAnnotation(
            fill_color=ORANGE, fill_alpha=0.3, line_color=ORANGE, line_alpha=1, line_width=2, visible=False
        )
        plot.add_layout(self._selection)
        self._span: tuple[float, float] | None = None

        def dragged(event: events.SelectionGeometry) -> None:
            if event.final and "x0" in event.geometry:
                selected(*sorted((float(event.geometry["x0"]), float(event.geometry["x1"]))))

        plot.on_event(events.SelectionGeometry, dragged)

    def show(self, title: str, release: Release, data: Data) -> None:
        self.sources.fill(data)
        self.figure.title.text = title
        start, end = span = release.start_obmt, release.end_obmt
        if span != self._span:
            self._span = span
            self.figure.x_range.update(start=start, end=end, reset_start=start, reset_end=end, bounds=span)

    def select(self, span: tuple[float, float] | None) -> None:
        self._selection.update(visible=span is not None, **({"left": span[0], "right": span[1]} if span else {}))
