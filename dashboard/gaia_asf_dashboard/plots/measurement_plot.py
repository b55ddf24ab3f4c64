"""Along-scan measurements against time, with what a fit makes of them."""

import numpy as np
from bokeh.models import BasicTickFormatter, DataRange1d

from gaia_asf.plot import GREY, ORANGE
from gaia_asf_dashboard.plots.sources import Sources
from gaia_asf_dashboard.plots.style import empty_figure, include_origin, legend_below

_YEARS = (2014.6, 2016.45)  # DR2


class MeasurementPlot:
    def __init__(self, title: str, y_label: str, colour: str, reach: float | None = None) -> None:
        """With `reach`, the axis stays at ± that, so that growth shows."""
        self.figure = plot = empty_figure(
            title, "Year", y_label, x_range=_YEARS, y_range=(-reach, reach) if reach else DataRange1d()
        )
        include_origin(plot)
        plot.xaxis.formatter = BasicTickFormatter(use_scientific=False)
        self._sources = sources = Sources()
        used, unused = sources("used", "year value low high fit"), sources("unused", "year value")
        off = plot.scatter("year", "value", source=unused, color=GREY, alpha=0.5, size=6, fill_color=None)
        fit = plot.scatter("year", "fit", source=used, marker="dash", color=ORANGE, size=14, line_width=2.5)
        measured = [
            plot.segment("year", "low", "year", "high", source=used, color=colour),
            plot.scatter("year", "value", source=used, color=colour, size=6),
        ]
        legend_below(
            plot, {"measured": measured, "five-parameter fit": [fit]} | ({} if reach else {"switched off": [off]})
        )

    def show(self, year: np.ndarray, value: np.ndarray, error: np.ndarray, fit: np.ndarray, used: np.ndarray) -> None:
        columns = {"year": year, "value": value, "low": value - error, "high": value + error, "fit": fit}
        self._sources.fill(
            {
                "used": {name: x[used] for name, x in columns.items()},
                "unused": {"year": year[~used], "value": value[~used]},
            }
        )
