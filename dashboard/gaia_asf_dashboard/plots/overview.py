"""All fifteen components as small maps: the diagonal on the top row, the rest below."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, DataRange1d
from bokeh.plotting import figure

from gaia_asf.maps import COMPONENTS
from gaia_asf.plot import GREY, Scale, reproject
from gaia_asf.sky import Screen
from gaia_asf_dashboard.plots.clicks import on_click
from gaia_asf_dashboard.plots.style import add_text
from gaia_asf_dashboard.widgets.components import box, plot_pane
from gaia_asf_dashboard.widgets.markup import number

_PITCH_X, _PITCH_Y = 4.3, 3.05
_X, _Y = np.arange(15) % 5 * _PITCH_X, np.arange(15) // 5 * -_PITCH_Y


class Thumbnail(NamedTuple):
    label: str
    scale: Scale
    image: np.ndarray

    @classmethod
    def of(cls, label: str, scale: Scale, values: np.ndarray, frame: str) -> "Thumbnail":
        return cls(label, scale, scale.rgba(reproject(values, Screen(frame, 240, 120))))


class Overview:
    def __init__(self, name: str, picked: Callable[[str], object]) -> None:
        self.figure = plot = figure(
            name=name,
            title=" ",
            x_range=DataRange1d(range_padding=0.01),
            y_range=DataRange1d(range_padding=0.1),
            x_axis_type=None,
            y_axis_type=None,
            match_aspect=True,
            tools="",
            toolbar_location=None,
            sizing_mode="stretch_both",
        )
        self._source = source = ColumnDataSource({name: [] for name in ("x", "y", "image")})
        plot.ellipse(_X, _Y, 3.98, 1.98, fill_color=GREY, line_color=None)
        plot.image_rgba("image", "x", "y", 4, 2, source=source, anchor="center")
        self._below = ColumnDataSource({name: [] for name in ("left", "right", "y", "bar", "low", "high")})
        plot.image_rgba("bar", "left", "y", 1.6, 0.14, source=self._below, anchor="center_left")
        words = {"text_font_size": "10px", "text_baseline": "middle"}
        add_text(plot, self._below, "left", "y", "low", text_align="right", x_offset=-4, **words)
        add_text(plot, self._below, "right", "y", "high", x_offset=4, **words)
        self._above = ColumnDataSource({"x": _X, "y": _Y + 1.04, "label": [""] * 15})
        add_text(plot, self._above, "x", "y", "label", text_align="center", text_font_size="12px")

        def clicked(x: float, y: float) -> None:
            near = np.flatnonzero((np.abs(_X - x) < 2.1) & (np.abs(_Y - y) < 1.4))
            if len(near):
                picked(COMPONENTS[near[0]])

        on_click(plot, clicked)

    def show(self, title: str, thumbnails: Sequence[Thumbnail]) -> None:
        self.figure.title.text = title
        self._source.data = {"x": _X, "y": _Y, "image": [thumbnail.image for thumbnail in thumbnails]}
        self._above.data["label"] = [thumbnail.label for thumbnail in thumbnails]
        scales = [thumbnail.scale for thumbnail in thumbnails]
        self._below.data = {
            "left": _X - 0.8,
            "right": _X + 0.8,
            "y": _Y - 1.22,
            "bar": [Scale(0, 1, scale.palette).rgba(np.linspace(0, 1, 64)[None]) for scale in scales],
            "low": [number(scale.low, 2) for scale in scales],
            "high": [number(scale.high, 2) for scale in scales],
        }


class MapStage:
    """Room for a view's map, or for the overview in its place. The overview is built when first asked for."""

    def __init__(self, usual: pn.Column, name: str, height_class: str, picked: Callable[[str], object]) -> None:
        self.layout = box("", usual)
        self._name, self._height_class, self._picked = name, height_class, picked
        self._overview: Overview | None = None

    def show(self, overview: tuple[str, Sequence[Thumbnail]] | None) -> None:
        if overview:
            if self._overview is None:
                self._overview = Overview(self._name, self._picked)
                self.layout.append(plot_pane(self._overview.figure, self._height_class))
            self._overview.show(*overview)
        for place, pane in enumerate(self.layout):
            pane.visible = place == bool(overview)
