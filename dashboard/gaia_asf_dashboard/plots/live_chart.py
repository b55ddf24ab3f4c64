"""A place on the page for a chart whose marks are not known until its first data have been computed."""

from collections.abc import Callable
from typing import Any

from gaia_asf.plot import Chart, Mark
from gaia_asf_dashboard.plots.chart_figure import ChartFigure
from gaia_asf_dashboard.widgets.components import box, plot_pane


class LiveChart:
    """An empty box, `height` pixels high, until the first chart is shown. Later charts must have the same marks.

    `wire` is called once with the new Bokeh figure, to add tools or change its settings.
    """

    def __init__(self, name: str, height: int, wire: Callable[[Any], object] | None = None) -> None:
        self.layout = box("", height=height)
        self._name = name
        self._height = height
        self._wire = wire
        self._drawn: ChartFigure | None = None

    def prepared(self, chart: Chart) -> Chart:
        """Return `chart` unchanged, having built the Bokeh figure for it if this is the first.

        Call this on a worker thread, so that `show` has little to do on the event loop.
        """
        self._figure_for(chart)
        return chart

    def show(self, chart: Chart) -> None:
        """Draw the chart, and put the figure on the page if it is not there yet."""
        drawn = self._figure_for(chart)
        drawn.show(chart)
        if not len(self.layout):
            self.layout.append(plot_pane(drawn.figure, height=self._height))

    def show_mark(self, mark: Mark) -> None:
        """Replace one mark of the chart on the page, if there is one yet."""
        if self._drawn is not None and len(self.layout):
            self._drawn.show_mark(mark)

    def _figure_for(self, chart: Chart) -> ChartFigure:
        """The one figure of this box, which the first call builds from `chart`."""
        if self._drawn is None:
            drawn = ChartFigure(chart, self._name)
            if self._wire is not None:
                self._wire(drawn.figure)
            self._drawn = drawn
        return self._drawn
