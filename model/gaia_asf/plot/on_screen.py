"""The finish that HoloViews has no option for, in Bokeh. The dashboard's own Bokeh plots use it too."""

from typing import Any

from bokeh.models import (
    BasicTickFormatter,
    ColorBar,
    ColumnDataSource,
    CustomJSHover,
    CustomJSTickFormatter,
    FixedTicker,
    HoverTool,
    LinearAxis,
    LinearColorMapper,
)

from gaia_asf.plot.chart import Chart, Mark
from gaia_asf.plot.colours import INK
from gaia_asf.scanning.timescales import REVOLUTIONS_PER_DAY, obmt_to_datetime
from gaia_asf.sky.frames import AXIS_NAMES
from gaia_asf_assets import script

LEGEND = {
    "location": "center",
    "margin": 0,
    "padding": 0,
    "spacing": 6,
    "glyph_width": 16,
    "glyph_height": 14,
    "label_height": 14,
    "label_standoff": 3,
    "border_line_color": None,
}
LABEL_BACKING = {"background_fill_color": INK, "background_fill_alpha": 0.5, "padding": 2, "border_radius": 3}
# 0.01, not 10⁻². Under two decades Bokeh spaces its ticks evenly in value, and most of their labels would collide.
_LOG_LABEL = """const crowded = ticks.at(-1) >= 5 * ticks[0] && !/^[125]e/.test((+tick.toPrecision(3)).toExponential())
return crowded ? "" : `${+tick.toPrecision(3)}`"""
_MAP_HOVER = script("map_hover.js")


def log_labels() -> CustomJSTickFormatter:
    return CustomJSTickFormatter(code=_LOG_LABEL)


def map_hover(renderer: Any, about: ColumnDataSource, *more: str) -> HoverTool:
    """The value under the pointer, and its true coordinates. The tags of `about` come from `hover_tags`."""
    formatter = CustomJSHover(args={"about": about}, code=_MAP_HOVER)
    lines = "<br>".join(["<b>@image{value}</b>", *more, "$x{position}"])
    return HoverTool(
        renderers=[renderer],
        tooltips=f'<div style="color: {INK}">{lines}</div>',
        formatters={"@image": formatter, "$x": formatter},
        visible=False,
    )


def hover_tags(frame: str, label: str = "", unit: str = "", log: bool = False, factor: float = 1.0) -> list[dict]:
    """For an image that holds the values over `factor`, or with `log` their logarithms."""
    return [{"names": list(AXIS_NAMES[frame]), "label": label, "unit": unit, "log": log, "factor": factor}]


def finish_map(frame: str, label: str, unit: str, plot: Any, _: Any) -> None:
    about = ColumnDataSource(tags=hover_tags(frame, label, unit))
    plot.state.add_tools(map_hover(plot.handles["glyph_renderer"], about))
    plot.state.update(outline_line_color=None, sizing_mode=None)


def finish_mark(mark: Mark, plot: Any, _: Any) -> None:
    renderer = plot.handles["glyph_renderer"]
    renderer.name = mark.name
    if "words" in mark.columns:
        renderer.data_source.data["words"] = mark.columns["words"]
        words = f'<span style="color: {INK}">@words</span>'
        plot.state.add_tools(
            HoverTool(renderers=[renderer], tooltips=words, visible=False, point_policy="follow_mouse")
        )


def finish_chart(chart: Chart, plot: Any, _: Any) -> None:
    figure = plot.state
    figure.sizing_mode = None  # the frame sets the size
    figure.xaxis.formatter = BasicTickFormatter(use_scientific=False)
    for legend in [each for each in figure.legend if each in figure.center]:  # where it stays after a `*`
        figure.center.remove(legend)
        figure.add_layout(legend, "below")
        legend.update(orientation="horizontal", **LEGEND)
    if chart.y.log:
        figure.yaxis.formatter = log_labels()
    if chart.dated and not figure.above:
        origin = obmt_to_datetime(0.0).astype("datetime64[ms]").astype(int)
        date = f"new Date({origin} + tick * {86_400_000 / REVOLUTIONS_PER_DAY}).toISOString().slice(0, 10)"
        dates = f'return innerWidth <= 640 && index % 2 ? "" : {date}'  # on a phone, every other one
        figure.add_layout(LinearAxis(formatter=CustomJSTickFormatter(code=dates), ticker=figure.xaxis.ticker), "above")
    if chart.colour_bar:
        label, scale = chart.colour_bar
        ticks, mapper = scale.ticks(), LinearColorMapper(scale.palette, low=0, high=1)
        ticker = FixedTicker(ticks=list(ticks))
        bar = ColorBar(color_mapper=mapper, ticker=ticker, major_label_overrides=ticks, title=label, width=12)
        figure.add_layout(bar, "right")


def back_labels(plot: Any, _: Any) -> None:
    plot.handles["glyph"].update(**LABEL_BACKING)
