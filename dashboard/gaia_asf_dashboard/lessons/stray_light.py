"""Lesson 6: stray light."""

from typing import Any, ClassVar

import numpy as np
from bokeh.models import Range1d

from gaia_asf.calibration import shipped_calibration
from gaia_asf.plot import BLUE, GREY, VERMILION
from gaia_asf.scanning import PHASE_CELLS, background_share, cell_of
from gaia_asf_dashboard.lessons.base import WELL_SCANNED, Lesson, Scene, sky_state, star
from gaia_asf_dashboard.plots.sources import Sources
from gaia_asf_dashboard.plots.style import empty_figure, legend_below
from gaia_asf_dashboard.widgets.components import plot_pane

# Three of the seven CCD rows, by their place across scan.
_ROWS = {
    "first row": (-6 / 7, VERMILION, "dashed"),
    "middle row": (0.0, GREY, "dotted"),
    "last row": (6 / 7, BLUE, "solid"),
}
_TURNS = (np.arange(PHASE_CELLS) + 0.5) / PHASE_CELLS


class StrayLight(Lesson):
    slider: ClassVar = {"caption": "Magnitude G", "start": 13, "end": 20.5, "step": 0.5, "value": 14, "decimals": 1}

    def __init__(self) -> None:
        axes = {"x_range": Range1d(0, 360), "y_range": Range1d(0, 2.2), "name": "stray light"}
        plot = empty_figure(
            "What a transit is worth, fitted to DR3", "Spin phase [°]", "Weight (1 is the mean)", **axes
        )
        plot.xaxis.ticker = list(range(0, 361, 90))
        self._sources = Sources()
        lines = {
            label: [
                plot.line("x", "y", source=self._sources(label, "x y"), color=colour, line_dash=dash, line_width=2.5)
            ]
            for label, (_, colour, dash) in _ROWS.items()
        }
        legend_below(plot, lines)
        self.layout = plot_pane(plot, "stage")

    @classmethod
    def compute(cls, value: float) -> Scene:
        weights = shipped_calibration("dr3").fitted_weights
        assert weights and weights.smooth
        table = weights.smooth.stray_light.table(np.array([value]))[:, 0]
        curves = {label: table[cell_of(_TURNS, np.full(len(_TURNS), at))] for label, (at, *_) in _ROWS.items()}
        readouts = {
            "Typical share of the variance from the background": f"{background_share(np.array(value)):.0%}",
            "Best transit over worst": f"{np.max(list(curves.values())) / np.min(list(curves.values())):.1f} times",
        }
        onward = sky_state(star(WELL_SCANNED, value), quantity="stray_light", release="dr3", weights="fitted")
        data = {label: {"x": 360 * _TURNS, "y": curve} for label, curve in curves.items()}
        return Scene(data, readouts, "See what it does to the sky", onward)

    def draw(self, drawing: Any) -> None:
        self._sources.fill(drawing)
