"""The timeline on the page: with the visitor's edits, and a range of time that a drag selects."""

from collections.abc import Callable, Sequence
from typing import Any

from bokeh import events
from bokeh.models import BoxAnnotation, BoxSelectTool, PanTool, ResetTool, WheelZoomTool

from gaia_asf import Interval
from gaia_asf.plot import ORANGE, Chart, edits_mark
from gaia_asf_dashboard.plots.live_chart import LiveChart


class TimelinePlot:
    def __init__(self, selected: Callable[[float, float], object]) -> None:
        self._chart, self._selected = LiveChart("timeline", 262, self._wire), selected
        self.layout = self._chart.layout
        self._edits = edits_mark(())
        self._span: Any = None
        self._selection = BoxAnnotation(
            fill_color=ORANGE, fill_alpha=0.3, line_color=ORANGE, line_alpha=1, line_width=2, visible=False
        )

    def _wire(self, figure: Any) -> None:
        select, wheel = BoxSelectTool(dimensions="width", renderers=[]), WheelZoomTool(dimensions="width")
        figure.add_tools(select, PanTool(dimensions="width"), wheel, ResetTool())
        figure.toolbar.update(active_drag=select, active_scroll=wheel, logo=None)
        figure.toolbar_location, figure.xgrid.visible = "right", False
        figure.add_layout(self._selection)
        self._span = figure.x_range
        figure.on_event(events.SelectionGeometry, self._dragged)

    def _dragged(self, event: events.SelectionGeometry) -> None:
        if event.final and "x0" in event.geometry:
            self._selected(*sorted((float(event.geometry["x0"]), float(event.geometry["x1"]))))

    def prepared(self, chart: Chart) -> Chart:
        self._chart.prepared(self._with_edits(chart))
        return chart

    def show(self, chart: Chart) -> None:
        self._span.bounds = chart.x.limits  # first, or the browser holds the new limits within the old bounds
        self._chart.show(self._with_edits(chart))

    def _with_edits(self, chart: Chart) -> Chart:
        return chart._replace(marks=[*chart.marks, self._edits])

    def mark(self, edits: Sequence[Interval], span: tuple[float, float] | None) -> None:
        self._edits = edits_mark(edits)
        if len(self.layout):
            self._chart.show_mark(self._edits)
        self._selection.update(visible=span is not None, **({"left": span[0], "right": span[1]} if span else {}))
