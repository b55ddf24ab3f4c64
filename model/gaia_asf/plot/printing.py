"""A HoloViews figure on a white Matplotlib page of an exact width, as tall as its panels need."""

import textwrap
from typing import Any

import holoviews as hv
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PatchCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import AutoLocator, MaxNLocator
from matplotlib.transforms import offset_copy

COLUMN_MM, DPI = 88.0, 300
STYLE = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "axes.labelsize": 7.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "axes.linewidth": 0.5,
    "axes.labelpad": 2.5,
    "axes.titlepad": 4,
    **{f"{axis}tick.major.{name}": size for axis in "xy" for name, size in (("width", 0.5), ("size", 2.5), ("pad", 2))},
    "pdf.fonttype": 42,  # journals refuse Type 3
}
_MARGIN_INCHES = 0.04
_MOST_PASSES = 10
_TITLE_LETTERS_PER_INCH = 13.5


def page(panels: list[Any], width_mm: float) -> Figure:
    """Each panel gets a column's width at least, so that more of them make the page longer, not the words smaller."""
    columns = int(np.clip(width_mm // (COLUMN_MM - 5), 1, len(panels)))
    width = width_mm / 25.4
    figure = Figure((width, width), DPI, facecolor="white")
    FigureCanvasAgg(figure)
    every = [_panel(figure, panel, width / columns) for panel in panels]
    for _ in range(_MOST_PASSES):  # the room that labels take depends on the size of their axes
        before = [axes.get_window_extent().width for axes in every]
        _arrange(figure, every, columns)
        if np.allclose(before, [axes.get_window_extent().width for axes in every], atol=1):
            break
    return figure


def _panel(figure: Figure, panel: Any, width_inches: float) -> Any:
    axes = figure.add_axes((0.15, 0.15, 0.7, 0.7))
    plot = hv.Store.renderers["matplotlib"].get_plot(panel, fig=figure, axis=axes)
    if plot.aspect != "equal" and not plot.data_aspect:  # HoloViews' own ratio is wrong on a logarithmic axis
        axes.set(aspect="auto", box_aspect=1 / (1 if plot.aspect in ("square", "auto", None) else plot.aspect))
    else:
        axes.set_box_aspect(float(axes.get_aspect()) * axes.get_data_ratio())
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_locator(), AutoLocator):  # its ticks, and so the margins, would change with size
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.set_title(_wrapped(axes.get_title(), int(_TITLE_LETTERS_PER_INCH * width_inches)))
    _legend(axes, plot)
    return axes


def _wrapped(title: str, letters: int) -> str:
    """Broken between its parts where that is enough."""
    lines: list[str] = []
    for part in title.split(" · "):
        if lines and len(lines[-1]) + 3 + len(part) <= letters:
            lines[-1] += f" · {part}"
        else:
            lines += textwrap.wrap(part, letters)
    return "\n".join(lines)


def _legend(axes: Any, plot: Any) -> None:
    """Under the axes, where it hides nothing. HoloViews' own leaves out boxes and polygons."""
    if axes.get_legend():
        axes.get_legend().remove()
    samples = {
        layer.current_frame.label: _sample(layer.handles["artist"])
        for layer in (plot.subplots or {}).values()
        if layer.current_frame is not None and layer.current_frame.label and "artist" in layer.handles
    }
    samples = {label: sample for label, sample in samples.items() if sample is not None}
    if not samples or not plot.show_legend:
        return
    axes.apply_aspect()
    points = 72 * (axes.get_window_extent().y0 - axes.get_tightbbox().y0) / DPI
    below = offset_copy(axes.transAxes, axes.figure, y=-points - 2, units="points")
    letters = sum(len(label) + 5 for label in samples)
    axes.legend(
        samples.values(),
        samples,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=max(len(samples) // (letters // 56 + 1), 1),
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        handlelength=1.6,
        handletextpad=0.4,
        columnspacing=1,
    )


def _sample(artist: Any) -> Any:
    if isinstance(artist, PatchCollection):
        faces = np.asarray(artist.get_facecolor())
        return Patch(facecolor=faces[0]) if len(faces) else None
    return artist if isinstance(artist, Line2D | PathCollection | Patch) else None


def _arrange(figure: Figure, every: list[Any], columns: int) -> None:
    """Measure what stands round each axes, and give the axes the rest of its cell. Lengths are in inches."""
    width, margins = figure.get_figwidth(), []
    for axes in every:
        outer, inner = axes.get_tightbbox(), axes.get_window_extent()
        margins.append([inner.x0 - outer.x0, outer.x1 - inner.x1, inner.y0 - outer.y0, outer.y1 - inner.y1])
    left, right, below, above = np.transpose(margins) / DPI + _MARGIN_INCHES
    widths = np.maximum(width / columns - left - right, 0.3 * width / columns)
    heights = widths * [axes.get_box_aspect() for axes in every]
    tops, used = np.empty(len(every)), 0.0
    for first in range(0, len(every), columns):
        row = slice(first, first + columns)
        tops[row] = used + above[row].max() + 2 * _MARGIN_INCHES * bool(first)
        used = (tops[row] + heights[row] + below[row]).max()
    figure.set_size_inches(width, used)
    for at, axes in enumerate(every):
        x, y = at % columns * width / columns + left[at], used - tops[at] - heights[at]
        axes.set_position((x / width, y / used, widths[at] / width, heights[at] / used))
