"""Error ellipses of two parameters, laid over each other."""

from collections.abc import Mapping, Sequence

import numpy as np
from bokeh.models import DataRange1d

from gaia_asf.maps import PARAMETER_UNITS, SYMBOLS, ellipse
from gaia_asf_dashboard.plots.sources import Sources
from gaia_asf_dashboard.plots.style import empty_figure, include_origin, legend_below


class EllipsePlot:
    def __init__(self, title: str, pair: tuple[int, int], colours: Mapping[str, str]) -> None:
        x_label, y_label = (f"Δ{SYMBOLS[i]} [{PARAMETER_UNITS[i]}]" for i in pair)
        same_units = PARAMETER_UNITS[pair[0]] == PARAMETER_UNITS[pair[1]]
        self.figure = plot = empty_figure(
            title, x_label, y_label, match_aspect=same_units, x_range=DataRange1d(flipped=pair[0] in (0, 3))
        )
        self._pair, self._labels, self._sources = list(pair), list(colours), Sources()
        plot.xaxis.ticker.desired_num_ticks = plot.yaxis.ticker.desired_num_ticks = 4
        include_origin(plot)
        items = {
            label: [
                plot.patch("x", "y", source=self._sources(label, "x y"), color=colour, fill_alpha=0.15, line_width=2)
            ]
            for label, colour in colours.items()
        }
        legend_below(plot, items)

    def show(self, covariances: Sequence[np.ndarray]) -> None:
        """A 5×5 covariance for each colour."""
        outlines = (ellipse(covariance[np.ix_(self._pair, self._pair)]) for covariance in covariances)
        self._sources.fill({label: {"x": x, "y": y} for label, (x, y) in zip(self._labels, outlines, strict=True)})
