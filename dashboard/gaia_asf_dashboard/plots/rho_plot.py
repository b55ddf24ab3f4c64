"""The distribution of ρ, with the calibration's fit."""

import numpy as np
from bokeh.models import Range1d

from gaia_asf import CatalogueSummary
from gaia_asf.calibration import SelectionModel
from gaia_asf.catalogues import rho_distribution
from gaia_asf.plot import SKY_BLUE, VERMILION
from gaia_asf_dashboard.plots.sources import Data, Sources
from gaia_asf_dashboard.plots.style import chart, legend_below


def rho_data(summary: CatalogueSummary, selection: SelectionModel | None, g_min: float, g_max: float) -> Data:
    """The histogram of ρ/ρ(G) in a range of G, and the fitted mixture weighted by the same magnitudes."""
    edges, counts, (peak, tail) = rho_distribution(summary.density, selection, g_min, g_max)
    # The end bins also hold all that lies beyond them.
    columns = {
        "left": np.exp(edges[:-1]),
        "right": np.exp(edges[1:]),
        "x": np.exp((edges[1:] + edges[:-1]) / 2),
        "count": counts,
        "peak": peak,
        "tail": tail,
        "fit": peak + tail,
    }
    return {"rho": {name: np.maximum(values[1:-1], 1e-3) for name, values in columns.items()}}


class RhoPlot:
    def __init__(self) -> None:
        self.figure = plot = chart(
            "Precision ρ",
            "ρ / ρ(G), from the published σ5d,max",
            "Sources",
            x_axis_type="log",
            y_axis_type="log",
            x_range=Range1d(0.008, 4),
            y_range=Range1d(0.5, 10),
        )
        self._sources = Sources()
        source = self._sources("rho", "left right x count peak tail fit")
        bars = plot.quad(
            left="left",
            right="right",
            bottom=1e-3,
            top="count",
            source=source,
            color=SKY_BLUE,
            alpha=0.7,
            line_color=None,
        )
        parts = [
            plot.line("x", name, source=source, color=VERMILION, line_dash="dotted", line_width=1.5)
            for name in ("peak", "tail")
        ]
        fit = plot.line("x", "fit", source=source, color=VERMILION, line_width=2)
        legend_below(plot, {"sources": [bars], "calibration's fit": [fit], "its two parts": parts[:1]})

    def show(self, title: str, data: Data) -> None:
        self._sources.fill(data)
        most = data["rho"]["count"].max()
        self.figure.title.text = title + ": no data" * bool(most < 0.01)
        self.figure.y_range.end = max(2 * most, 10)
