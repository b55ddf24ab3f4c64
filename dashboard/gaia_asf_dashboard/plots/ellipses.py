"""Error ellipses of two parameters, laid over each other."""

from collections.abc import Mapping, Sequence

import numpy as np
from bokeh.models import DataRange1d

from gaia_asf.maps import PARAMETER_UNITS, SYMBOLS, ellipse
from gaia_asf_dashboard.plots.sources import Sources
from gaia_asf_dashboard.plots.style import empty_figure, include_origin, legend_below


class EllipsePlot:
    """A figure of several stars' 1σ error ellipses in two astrometric parameters.

    `pair` picks the x and y parameters from (α*, δ, ϖ, μα*, μδ). `colours` maps each ellipse's label to its colour.
    """

    def __init__(self, title: str, pair: tuple[int, int], colours: Mapping[str, str]) -> None:
        self._pair = list(pair)
        self._labels = list(colours)
        self._sources = Sources()
        x_label, y_label = (f"Δ{SYMBOLS[index]} [{PARAMETER_UNITS[index]}]" for index in pair)
        same_units = PARAMETER_UNITS[pair[0]] == PARAMETER_UNITS[pair[1]]
        x_is_east = pair[0] in (0, 3)  # α* and μα* grow to the left, as on the sky
        plot = empty_figure(title, x_label, y_label, match_aspect=same_units, x_range=DataRange1d(flipped=x_is_east))
        plot.xaxis.ticker.desired_num_ticks = plot.yaxis.ticker.desired_num_ticks = 4
        include_origin(plot)
        legend = {}
        for label, colour in colours.items():
            source = self._sources.add(label, "x", "y")
            legend[label] = [plot.patch("x", "y", source=source, color=colour, fill_alpha=0.15, line_width=2)]
        legend_below(plot, legend)
        self.figure = plot

    def show(self, covariances: Sequence[np.ndarray]) -> None:
        """Draw the 1σ ellipses of these (5, 5) covariances, one for each label in order."""
        for label, covariance in zip(self._labels, covariances, strict=True):
            x, y = ellipse(covariance[np.ix_(self._pair, self._pair)])
            self._sources.fill({label: {"x": x, "y": y}})
