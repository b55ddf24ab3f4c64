"""The timeline on the page: with the visitor's edits, and a range of time that a drag selects."""

from collections.abc import Callable, Sequence
from typing import Any

from bokeh import events
from bokeh.models import BoxAnnotation, BoxSelectTool, PanTool, ResetTool, WheelZoomTool

from gaia_asf import Interval
from gaia_asf.plot import ORANGE, Chart, edits_mark
from gaia_asf_dashboard.plots.live_chart import LiveChart


class TimelinePlot:
    """The chart of scan weights against time, on which the visitor can select a range by dragging.

    `selected` is called with the start and end of each such range, in OBMT revolutions.
    """

    def __init__(self, selected: Callable[[float, float], object]) -> None:
        self._chart = LiveChart("timeline", 262, self._add_tools)
        self._selected = selected
        self.layout = self._chart.layout
        self._edits = edits_mark(())
        self._x_range: Any = None
        self._selection = BoxAnnotation(
            fill_color=ORANGE, fill_alpha=0.3, line_color=ORANGE, line_alpha=1, line_width=2, visible=False
        )

    def _add_tools(self, figure: Any) -> None:
        select = BoxSelectTool(dimensions="width", renderers=[])
        wheel = WheelZoomTool(dimensions="width")
        figure.add_tools(select, PanTool(dimensions="width"), wheel, ResetTool())
        figure.toolbar.update(active_drag=select, active_scroll=wheel, logo=None)
        figure.toolbar_location = "right"
        figure.xgrid.visible = False
        figure.add_layout(self._selection)
        self._x_range = figure.x_range
        figure.on_event(events.SelectionGeometry, self._dragged)

    def _dragged(self, event: events.SelectionGeometry) -> None:
        """Report the dragged range of time, earlier end first, once the visitor lets go."""
        if event.final and "x0" in event.geometry:
            self._selected(*sorted((float(event.geometry["x0"]), float(event.geometry["x1"]))))

    def prepared(self, chart: Chart) -> Chart:
        """Build the figure, on a worker, and return the chart. This must come before the first `show`."""
        self._chart.prepared(self._with_edits(chart))
        return chart

    def show(self, chart: Chart) -> None:
        self._x_range.bounds = chart.x.limits  # first, or the browser holds the new limits within the old bounds
        self._chart.show(self._with_edits(chart))

    def _with_edits(self, chart: Chart) -> Chart:
        return chart._replace(marks=[*chart.marks, self._edits])

    def mark(self, edits: Sequence[Interval], span: tuple[float, float] | None) -> None:
        """Show the visitor's edits along the top, and shade the selected range of OBMT, if there is one."""
        self._edits = edits_mark(edits)
        self._chart.show_mark(self._edits)
        if span is None:
            self._selection.visible = False
        else:
            start, end = span
            self._selection.update(visible=True, left=start, right=end)
