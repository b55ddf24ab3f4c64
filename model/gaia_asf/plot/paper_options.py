"""A caller's options for the screen, carried over to print.

HoloViews keeps the options of Bokeh and Matplotlib apart, so `.opts(color="black")` alone would not change a print.
"""

from typing import Any

import holoviews as hv
import numpy as np
from matplotlib.colors import is_color_like

from gaia_asf.plot import backends
from gaia_asf.plot.backends import POINTS_PER_PIXEL, Options

_SAME_NAME = (
    *("alpha", "cmap", "clim", "logz", "show_legend", "show_grid"),
    *("title", "xlabel", "ylabel", "xlim", "ylim", "logx", "logy", "invert_xaxis", "invert_yaxis"),
)
# For each option of Bokeh, Matplotlib's names for it. An element gets the first of them that it accepts.
_PAPER_NAMES = {name: (name,) for name in _SAME_NAME} | {
    "color": ("facecolor", "color"),
    "fill_color": ("facecolor", "color"),
    "fill_alpha": ("alpha",),
    "line_color": ("edgecolors", "edgecolor", "color"),
    "line_width": ("linewidth",),
    "line_dash": ("linestyle",),
    "text_color": ("color",),
    "size": ("s",),
    "marker": ("marker",),
}
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "star": "*", "cross": "+", "x": "x"}
_DASHES = {"solid": "solid", "dashed": "dashed", "dotted": "dotted", "dashdot": "dashdot", "dotdash": "dashdot"}


def with_screen_options(panel: Any) -> Any:
    """A copy of an element or overlay that prints with the colours, lines and labels that its caller set for Bokeh.

    An option that the caller also set for Matplotlib keeps that value.
    """
    if isinstance(panel, hv.Element):
        return _carried_over(panel)
    return _carried_over(panel.clone([(key, with_screen_options(layer)) for key, layer in panel.data.items()]))


def _carried_over(item: Any) -> Any:
    """One element, or an overlay without regard to its layers, with its Bokeh options translated."""
    accepted = {
        name
        for options in hv.Store.options("matplotlib")[type(item).__name__].groups.values()
        for name in options.allowed_keywords
    }
    set_for_paper = backends.callers_options(item, "matplotlib")
    carried: Options = {}
    for name, value in backends.callers_options(item, "bokeh").items():
        candidates = _PAPER_NAMES.get(name, ())
        if name in ("color", "fill_color") and not is_color_like(value):  # only `color` can follow a dimension
            candidates = ("color",)
        paper_name = next((each for each in candidates if each in accepted), None)
        paper_value = _paper_value(name, value)
        if paper_name and paper_name not in set_for_paper and paper_value is not None:
            carried[paper_name] = paper_value
    return item.opts(clone=True, backend="matplotlib", **carried) if carried else item


def _paper_value(name: str, value: Any) -> Any:
    """The value of a Bokeh option in Matplotlib's terms, or None if it has no counterpart."""
    if name in ("line_width", "size"):
        if not isinstance(value, int | float | np.number):
            return None
        points = value * POINTS_PER_PIXEL
        return points**2 if name == "size" else points  # Matplotlib takes a marker's area
    if name in ("marker", "line_dash"):
        return (_MARKERS if name == "marker" else _DASHES).get(str(value))
    return value
