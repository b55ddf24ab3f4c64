"""Lesson 2: one scan measures one direction."""

from typing import Any, ClassVar

import numpy as np
from bokeh.models import DataRange1d

from gaia_asf import Interval
from gaia_asf.catalogues import position_from_first_scans
from gaia_asf.maps import LEAST_PERIODS, ellipse, ellipse_axes
from gaia_asf.plot import BLUE, ORANGE, VERMILION
from gaia_asf.scanning import visibility_period
from gaia_asf_dashboard.lessons.base import BADLY_SCANNED, Lesson, Scene, sky_state, star
from gaia_asf_dashboard.plots.sources import Sources
from gaia_asf_dashboard.plots.style import empty_figure, legend_below
from gaia_asf_dashboard.widgets.components import plot_pane
from gaia_asf_dashboard.widgets.markup import number

_G, _REACH_MAS = 16.0, 0.4


class Direction(Lesson):
    slider: ClassVar = {"caption": "Scans so far", "start": 1, "end": 15, "step": 1, "value": 1}

    def __init__(self) -> None:
        plot = empty_figure("Where can the star be?", "Δα* [mas]", "Δδ [mas]", match_aspect=True)
        frame = plot.scatter([-_REACH_MAS, _REACH_MAS], [-_REACH_MAS, _REACH_MAS], alpha=0)  # holds the axes still
        plot.x_range, plot.y_range = DataRange1d(flipped=True, renderers=[frame]), DataRange1d(renderers=[frame])
        self._sources = sources = Sources()
        earlier = plot.patches(
            "xs", "ys", source=sources("earlier", "xs ys"), color=BLUE, fill_alpha=0.07, line_alpha=0.3
        )
        newest = plot.patches("xs", "ys", source=sources("newest", "xs ys"), color=ORANGE, fill_alpha=0.25)
        ellipse = plot.patch("x", "y", source=sources("ellipse", "x y"), color=VERMILION, fill_alpha=0.35, line_width=3)
        legend_below(
            plot, {"newest scan, ±1σ": [newest], "earlier scans": [earlier], "error ellipse of them all": [ellipse]}
        )
        self.layout = plot_pane(plot, "stage")

    @classmethod
    def compute(cls, value: float) -> Scene:
        chosen, count = star(BADLY_SCANNED, _G), int(value)
        along, error, covariance = position_from_first_scans(chosen, count)
        across = 20 * _REACH_MAS * along[:, ::-1] * [1, -1]
        corners = np.stack(
            [side * error[:, None] * along + end * across for side, end in ((1, 1), (1, -1), (-1, -1), (-1, 1))],
            axis=-1,
        )
        x, y = ellipse(covariance, 200)
        data = {"ellipse": {"x": x, "y": y}} | {
            name: {"xs": list(corners[part, 0]), "ys": list(corners[part, 1])}
            for name, part in (("earlier", slice(-1)), ("newest", slice(-1, None)))
        }
        long_axis, short_axis, angle = ellipse_axes(covariance)
        bounded = np.isfinite(long_axis)
        readouts = {
            "Newest scan's direction": f"{np.degrees(np.arctan2(*along[-1])) % 180:.0f}°",
            "Long axis": f"{number(long_axis)} mas" if bounded else "unbounded",
            "Short axis": f"{number(short_axis if bounded else error[0])} mas",
            "Long axis points to": f"{angle:.0f}°" if bounded else "–",
        }
        obmt = chosen.transits.obmt[chosen.counted]
        # Cut off any sooner, the mission would give no solution for this star, or for most of the sky.
        if visibility_period(obmt)[count - 1] < LEAST_PERIODS or count == len(obmt):
            onward = sky_state(chosen, quantity="scan_direction_mean")
            return Scene(data, readouts, "Open this star, with all its scans", onward)
        later = Interval(round(float(obmt[count - 1]) + 0.05, 2), round(chosen.model.release.end_obmt + 1))
        onward = sky_state(chosen, quantity="scan_direction_mean", edits=(later,))
        return Scene(data, readouts, "Open this star, with these scans only", onward)

    def draw(self, drawing: Any) -> None:
        self._sources.fill(drawing)
