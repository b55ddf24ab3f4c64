"""Densities against G, shaded by Datashader, with running percentiles."""

import threading

import numpy as np
import xarray as xr

from gaia_asf.asf import ASF
from gaia_asf.catalogues.comparison.histograms import DENSITIES, G_CENTRES, G_EDGES
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.plot import shading
from gaia_asf.plot.chart import Axis, Chart, Mark
from gaia_asf.plot.colours import BLUE, GREY, VERMILION
from gaia_asf.plot.labels import LABELS, residual_label
from gaia_asf.plot.scales import Scale
from gaia_asf.prediction.predictor import Predictor, predictor_of

_SHADING = threading.Lock()  # Datashader's parallel kernels must not run on two threads at once
_OPACITY = (25, 235)
_PALETTE = tuple(f"{BLUE}{alpha:02x}" for alpha in range(_OPACITY[0], _OPACITY[1] + 1))


def density_chart(summary: CatalogueSummary, name: str, asf: ASF) -> Chart:
    """Of one of `DENSITIES`. Where that is binned in its logarithm, y is the natural logarithm."""
    index, bins = list(DENSITIES).index(name), DENSITIES[name]
    title, label, expected = _described(name, predictor_of(asf))
    counts = summary.density[index].T.astype(float)
    most = max(float(counts.max()), 10.0)
    corners = {"g": G_EDGES[:1], name: np.array([bins.low]), "g_end": G_EDGES[-1:], "top": np.array([bins.high])}
    low, median, high = summary.running[index]
    expected = np.full(len(G_CENTRES), np.log(expected) if bins.log else expected)
    marks = [
        Mark("density", "image", corners | {"colours": _shaded(counts, most)}),
        Mark("model", "line", {"g": G_CENTRES, name: expected}, "model", GREY, width=2),
        Mark("median", "line", {"g": G_CENTRES, name: median}, "median", VERMILION, width=2),
        Mark(
            "spread",
            "line",
            {"g": np.r_[G_CENTRES, np.nan, G_CENTRES], name: np.r_[low, np.nan, high]},
            "16–84%",
            VERMILION,
            dash="dotted",
        ),
    ]
    scale = Scale(np.exp(bins.low), np.exp(bins.high), log=True) if bins.log else Scale(bins.low, bins.high)
    ticks = {round(bins.low + place * (bins.high - bins.low), 4): text for place, text in scale.ticks().items()}
    return Chart(
        title + ": no data" * (not counts.any()),
        Axis("G [mag]", (4, 21.6)),
        Axis(label, (bins.low, bins.high), ticks=ticks),
        marks,
        aspect=1.4,
        colour_bar=("Sources per bin", Scale(1, most, _PALETTE, log=True)),
    )


def _described(name: str, model: Predictor) -> tuple[str, str, np.ndarray | float]:
    """The title, the axis label, and what the model expects at each of `G_CENTRES`."""
    match name:
        case "asf_uwe":
            return "Unit weight error, from C and Σ", "UWE", 1.0
        case "observed_sigma_al":
            return "Error of one observation", "σ along scan [mas]", model.sigma_al(G_CENTRES)
        case "f_good":
            return "Share of observations used", "Share", model.weight_choice.f_good(G_CENTRES)
        case "ac_fraction":
            return "Share measured across scan", "Share", model.calibration.ac_fraction.at(G_CENTRES)
        case "relative_rho":
            return "Precision ρ, from the published σ5d,max", "ρ / ρ(G)", 1.0
    label = {"uwe": "ASF / published", "sigma_al": "predicted / observed"}.get(name) or residual_label(name)
    return f"{LABELS[name]} against G", label, float(DENSITIES[name].log)


def _shaded(counts: np.ndarray, most: float) -> np.ndarray:
    if not counts.any():
        return np.zeros(counts.shape, np.uint32)
    decades = np.log10(np.where(counts > 0, counts, np.nan))
    grid = xr.DataArray(decades, coords={"y": np.arange(len(counts)), "x": G_CENTRES})
    shade = shading.datashader().transfer_functions.shade
    with _SHADING:
        return shade(
            grid, cmap=BLUE, how="linear", span=(0, np.log10(most)), min_alpha=_OPACITY[0], alpha=_OPACITY[1]
        ).data
