"""Densities against G, shaded by Datashader, with running percentiles; and the distribution of ρ."""

import threading
from typing import NamedTuple

import numpy as np
import xarray as xr
from bokeh.models import Range1d

from gaia_asf.comparison import histograms
from gaia_asf.comparison.histograms import G_CENTRES
from gaia_asf.comparison.summary import Summary
from gaia_asf.prediction.selection import SelectionModel
from gaia_asf_dashboard.plots.scales import Scale
from gaia_asf_dashboard.plots.sources import Data, Sources
from gaia_asf_dashboard.plots.style import BLUE, GREY, SKY_BLUE, VERMILION, chart, legend_below

_SHADING = threading.Lock()  # Datashader's parallel kernels must not run on two threads at once


class Density(NamedTuple):
    title: str
    axis_label: str
    axis: histograms.Axis
    data: Data


def density(
    summary: Summary, name: str, title: str, axis_label: str, reference: np.ndarray | float | None = None
) -> Density:
    """`reference` is what the model expects: a number, or a value at each of `G_CENTRES`."""
    from datashader import transfer_functions  # two seconds of import, kept off the event loop

    index, axis = list(histograms.DENSITIES).index(name), histograms.DENSITIES[name]
    counts = summary.density[index].T.astype(float)
    image = np.zeros(counts.shape, np.uint32)
    if counts.any():
        grid = xr.DataArray(np.where(counts > 0, counts, np.nan), coords={"y": np.arange(len(counts)), "x": G_CENTRES})
        with _SHADING:
            image = transfer_functions.shade(grid, cmap=BLUE, how="log", min_alpha=25, alpha=235).data
    else:
        title += ": no data"
    low, median, high = summary.running[index]
    expected = np.full(len(G_CENTRES), np.nan if reference is None else reference)
    curves = {
        "g": G_CENTRES,
        "low": low,
        "median": median,
        "high": high,
        "model": np.log(expected) if axis.log else expected,
    }
    return Density(
        title,
        axis_label,
        axis,
        {"density": {"image": [image], "y": [axis.low], "dh": [axis.high - axis.low]}, "running": curves},
    )


class DensityPlot:
    def __init__(self) -> None:
        self.figure = plot = chart(
            "Density against G", "G", " ", x_range=Range1d(4, 21.6), y_range=Range1d(0, 1), min_border_left=54
        )
        self._sources = sources = Sources()
        plot.yaxis.ticker = []  # one ticker for good: each new model makes Bokeh walk the whole document
        edges = histograms.G_EDGES
        plot.image_rgba("image", edges[0], "y", edges[-1] - edges[0], "dh", source=sources("density", "image y dh"))
        running = sources("running", "g low median high model")
        model = plot.line("g", "model", source=running, color=GREY, line_width=2)
        spread = [
            plot.line("g", name, source=running, color=VERMILION, line_dash="dotted", line_width=1.5)
            for name in ("low", "high")
        ]
        median = plot.line("g", "median", source=running, color=VERMILION, line_width=2)
        legend_below(plot, {"median": [median], "16–84%": spread[:1], "model": [model]})

    def show(self, shown: Density) -> None:
        plot, axis = self.figure, shown.axis
        self._sources.fill(shown.data)
        plot.title.text, plot.yaxis.axis_label = shown.title, shown.axis_label
        plot.y_range.update(start=axis.low, end=axis.high)
        ticks = _ticks(axis)
        plot.yaxis.ticker.ticks, plot.yaxis.major_label_overrides = list(ticks), ticks


def _ticks(axis: histograms.Axis) -> dict[float, str]:
    scale = Scale(np.exp(axis.low), np.exp(axis.high), log=True) if axis.log else Scale(axis.low, axis.high)
    return {round(axis.low + place * (axis.high - axis.low), 4): label for place, label in scale.ticks().items()}


def rho_data(summary: Summary, selection: SelectionModel | None, g_min: float, g_max: float) -> Data:
    """The histogram of ρ/ρ(G) in a range of G, and the fitted mixture weighted by the same magnitudes."""
    edges, counts, (peak, tail) = histograms.rho_distribution(summary.density, selection, g_min, g_max)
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
