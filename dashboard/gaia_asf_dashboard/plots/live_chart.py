"""A figure of `gaia_asf.plot` on the page: HoloViews draws it once for all visitors. Each is given a copy, of which
only the data change.

Updating it through a DynamicMap would hold the event loop, and so every visitor, at each click.
"""

import threading
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.document import Document
from bokeh.models import DataRange1d, Range1d, Title
from cachetools import LRUCache, cached

from gaia_asf.plot import Chart, Mark, import_late
from gaia_asf_dashboard.plots.copying import deep_copy
from gaia_asf_dashboard.plots.sources import refill
from gaia_asf_dashboard.plots.style import fold_to_fit
from gaia_asf_dashboard.widgets.components import box, plot_pane

# The properties of a Bokeh glyph that take a mark's columns, in order.
_FIELDS = {
    "line": ("x", "y"),
    "dots": ("x", "y"),
    "segments": ("x0", "y0", "x1", "y1"),
    "boxes": ("left", "bottom", "right", "top"),
    "image": ("x", "y", "dw", "dh", "image"),
}


def load_holoviews() -> Any:
    """Its Bokeh renderer. The import takes a second, so neither the first map nor the event loop waits for it."""
    import_late("gaia_asf.plot.elements")
    # In any other mode it ignores the document that it is given, and takes whichever visitor's is current.
    return import_late("holoviews.plotting.bokeh").BokehRenderer.instance(mode="server", webgl=False)


class LiveChart:
    """Every chart that it shows must have the same marks. `wire` adds to the Bokeh figure, once there is one."""

    def __init__(self, name: str, height: int, wire: Callable[[Any], object] = id) -> None:
        self.layout = box("", height=height)
        self._name, self._height, self._wire = name, height, wire
        self._figure: Any = None
        self._renderers: dict[str, Any] = {}
        self._limits: dict[str, tuple[float, float]] = {}

    def prepared(self, chart: Chart) -> Chart:
        """To be called on a worker, on the way to `show`."""
        if self._figure is None:
            self._figure = deep_copy(_rendered(chart))
            self._figure.name = self._name
            self._renderers = {renderer.name: renderer for renderer in self._figure.renderers}
            self._wire(self._figure)
        return chart

    def show(self, chart: Chart) -> None:
        figure = self._figure
        for mark in chart.marks:
            self.show_mark(mark)
        figure.title.text, figure.yaxis.axis_label = chart.title, chart.y.label
        for name, axis in (("x_range", chart.x), ("y_range", chart.y)):
            if not chart.on_sky and self._limits.get(name) != axis.limits:  # else a zoom would be lost
                start, end = self._limits[name] = axis.limits
                getattr(figure, name).update(start=start, end=end, reset_start=start, reset_end=end)
        if chart.y.ticks:
            figure.yaxis.ticker.ticks, figure.yaxis.major_label_overrides = list(chart.y.ticks), dict(chart.y.ticks)
        if not len(self.layout):
            self.layout.append(plot_pane(figure, height=self._height))

    def show_mark(self, mark: Mark) -> None:
        renderer, columns = self._renderers[mark.name], list[Any](mark.columns.values())
        if mark.kind == "image":
            left, bottom, right, top, image = columns
            columns = [left, bottom, right - left, top - bottom, [image]]
        fields = [getattr(renderer.glyph, name) for name in _FIELDS[mark.kind]]
        names = [getattr(field, "field", field) for field in fields] + list(mark.columns)[len(fields) :]
        refill(renderer.data_source, dict(zip(names, columns, strict=True)))
        for item in self._figure.legend.items:
            if renderer in item.renderers and item.label.value != mark.label:
                item.label = value(mark.label)


def _outline(chart: Chart) -> Hashable:
    """All of a chart that `show` does not replace."""
    marks = tuple(mark._replace(columns=tuple(mark.columns), label=bool(mark.label)) for mark in chart.marks)  # type: ignore
    return marks, chart.x.label, chart.x.log, chart.y.log, bool(chart.y.ticks), chart.on_sky, chart.dated


@cached(LRUCache(32), _outline, condition=threading.Condition())
def _rendered(chart: Chart) -> Any:
    """With its size left to the page, and its colours to the theme."""
    renderer = load_holoviews()
    from gaia_asf.plot import chart_overlay, using

    marks = [_blank(mark) for mark in chart.marks]
    with using("bokeh"):
        overlay = chart_overlay(chart._replace(marks=marks, colour_bar=None))
        overlay = overlay.opts(default_tools=[], toolbar=None)
        figure = renderer.get_plot(overlay, doc=Document()).state  # not a visitor's, whose theme it would replace
    figure.update(title=Title(), tools=[t for t in figure.tools if hasattr(t, "tooltips")])
    figure.update(frame_width=None, frame_height=None, width=None, height=None, sizing_mode="stretch_both")
    figure.update(min_border_left=56, min_border_right=5, min_border_top=5, min_border_bottom=5)
    if chart.on_sky:
        figure.update(x_range=DataRange1d(flipped=True), y_range=DataRange1d(), match_aspect=True)
    else:
        figure.update(x_range=Range1d(*chart.x.limits), y_range=Range1d(*chart.y.limits))
    for legend in figure.legend:
        legend.click_policy = "none"
        fold_to_fit(figure, legend)
    for each in figure.renderers:
        each.update(nonselection_glyph=None, muted_glyph=None, selection_glyph=None, hover_glyph=None)
    return figure


def _blank(mark: Mark) -> Mark:
    """With none of one visitor's data, but not empty: HoloViews makes no glyph for some empty elements."""
    if mark.kind == "image":
        *_, colours = mark.columns
        return mark._replace(columns={**mark.columns, colours: np.zeros_like(mark.columns[colours])})
    return mark._replace(columns={name: np.arange(1.0, 4) for name in mark.columns})
