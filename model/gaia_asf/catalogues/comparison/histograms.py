"""Histograms that can be added across files: of each quantity against G, and finer ones for the verdict's medians."""

from typing import Any, NamedTuple

import numpy as np

from gaia_asf._numerics.jit import kernel
from gaia_asf.asf import ASF
from gaia_asf.calibration.calibration import TRUSTED_G
from gaia_asf.calibration.selection import SelectionModel
from gaia_asf.catalogues.comparison.cell_table import MIN_POOLED
from gaia_asf.fitting.residuals import IS_RATIO, Residuals
from gaia_asf.io.rows import Status
from gaia_asf.maps.quantities import COMPARED
from gaia_asf.prediction.predictor import predictor_of

G_EDGES = np.linspace(2.8, 22.0, 97)
G_CENTRES = (G_EDGES[1:] + G_EDGES[:-1]) / 2
VALUE_BINS = 128
_FINE_BINS = 4000
_RUNNING_SOURCES = 30  # the fewest from which a running percentile is given
_LEFT_OUT = -1  # in place of a G bin, for a source that is not counted


class Axis(NamedTuple):
    """The range of a histogram; values beyond it count in its end bins."""

    low: float
    high: float
    log: bool = True  # the values are natural logarithms

    def edges(self, bins: int = VALUE_BINS) -> np.ndarray:
        return np.linspace(self.low, self.high, bins + 1)


# The residuals of COMPARED, under their own names, and then five quantities that describe the published solution.
DENSITIES = {
    name: Axis(-1.6, 1.6) if is_ratio else Axis(-0.8, 0.8, log=False)
    for name, is_ratio in zip(COMPARED, IS_RATIO, strict=True)
} | {
    "asf_uwe": Axis(-0.8, 2.4),
    "observed_sigma_al": Axis(-3.0, 3.4),
    "f_good": Axis(0.0, 1.6, log=False),
    "ac_fraction": Axis(-0.0525, 1.0675, log=False),
    "relative_rho": Axis(-5.0, 1.4),
}

MAX_LOG_RATIO = 2  # the largest |ln(predicted / published)| that the verdict can measure
_VERDICT_AXES = dict.fromkeys((*COMPARED[:5], "uwe"), Axis(-MAX_LOG_RATIO, MAX_LOG_RATIO)) | {
    "rebuilt_sigma5d_max": Axis(-0.2, 0.2),
    "log_ratio_error": Axis(0, MAX_LOG_RATIO, log=False),
    "correlation_error": Axis(0, 2, log=False),
}
_VALUES_PER_SOURCE = {"log_ratio_error": 5, "correlation_error": 10}  # the others have one


class Histograms:
    """`density` counts ordinary sources by (quantity of `DENSITIES`, G bin, value bin)."""

    def __init__(self) -> None:
        self.density = np.zeros((len(DENSITIES), len(G_CENTRES), VALUE_BINS), np.int64)
        self._fine = np.zeros((len(_VERDICT_AXES), 1, _FINE_BINS), np.int64)  # with one bin for all G

    def add(self, residuals: Residuals, difference: np.ndarray) -> None:
        """Count the ordinary sources. `difference` is (n, 18): predicted minus published, as in a `CellTable`."""
        rows = residuals.rows
        observed = residuals.observed
        log_uwe = np.log(residuals.uwe)
        differences = dict(zip(COMPARED, difference.T, strict=True))

        g_bin = np.clip(np.searchsorted(G_EDGES, rows.g, "right") - 1, 0, len(G_CENTRES) - 1)
        g_bin[~rows["ordinary"] | (rows["status"] > Status.TWO_PARAMETER)] = _LEFT_OUT
        values = differences | {
            "asf_uwe": log_uwe,
            "observed_sigma_al": np.log(residuals.sigma_al),
            "f_good": observed.f_good(residuals.prediction.total_weight),
            "ac_fraction": observed.ac_fraction,
            "relative_rho": np.log(residuals.relative_rho),
        }
        for counts, (name, axis) in zip(self.density, DENSITIES.items(), strict=True):
            _add_counts(counts, g_bin, values[name], axis)

        trusted = (g_bin != _LEFT_OUT) & (rows.g < TRUSTED_G[1]) & (rows["status"] == Status.USED)
        single_bin = np.where(trusted, 0, _LEFT_OUT)
        values = differences | {
            "uwe": log_uwe,
            "rebuilt_sigma5d_max": np.log(observed.rebuilt_sigma5d_max / observed.published_sigma5d_max),
            "log_ratio_error": np.abs(difference.T[:5]),
            "correlation_error": np.abs(difference.T[5:15]),
        }
        for counts, (name, axis) in zip(self._fine, _VERDICT_AXES.items(), strict=True):
            _add_counts(counts, single_bin, values[name], axis)

    def merge(self, other: "Histograms") -> None:
        self.density += other.density
        self._fine += other._fine

    def medians(self, min_sources: int = 1) -> dict[str, Any]:
        """The medians that the verdict rests on, over ordinary full solutions with G < 20.5, and their `sources`.

        A median is None if fewer than `min_sources` contribute to it.
        """
        histograms = dict(zip(_VERDICT_AXES, self._fine[:, 0], strict=True))
        medians: dict[str, Any] = {"sources": int(histograms["uwe"].sum())}
        for name, axis in _VERDICT_AXES.items():
            if histograms[name].sum() > (min_sources - 1) * _VALUES_PER_SOURCE.get(name, 1):
                _, median, _ = percentiles(histograms[name], axis)
                medians[name] = float(np.exp(median) if axis.log else median)
            else:
                medians[name] = None
        return medians

    def running_percentiles(self) -> np.ndarray:
        """The 16th, 50th and 84th percentiles of each quantity at each G, (quantity, 3, G bin).

        The window widens, by up to four bins on each side, until it holds 30 sources. If it never does, they are NaN.
        """
        running = np.full((len(DENSITIES), 3, len(G_CENTRES)), np.nan, np.float32)
        for curves, axis, counts in zip(running, DENSITIES.values(), self.density, strict=True):
            for g_bin in np.flatnonzero(counts.any(axis=1)):
                for half_width in range(5):
                    window = counts[max(g_bin - half_width, 0) : g_bin + half_width + 1].sum(axis=0)
                    if window.sum() >= _RUNNING_SOURCES:
                        curves[:, g_bin] = percentiles(window, axis)
                        break
        return running


def percentiles(counts: np.ndarray, axis: Axis) -> np.ndarray:
    """The 16th, 50th and 84th percentiles of a histogram, good to one bin."""
    cumulative = np.r_[0, np.cumsum(counts + 1e-9)]  # np.interp needs it to rise even across empty bins
    return np.interp(np.array([0.16, 0.5, 0.84]) * cumulative[-1], cumulative, axis.edges(len(counts)))


class RhoDistribution(NamedTuple):
    edges: np.ndarray  # of the bins, in ln(ρ/ρ(G))
    counts: np.ndarray  # the sources in each bin
    mixture: np.ndarray  # (2, bins): the counts that the selection model's peak and tail predict


def selection_model(asf: ASF) -> SelectionModel | None:
    """The model's distribution of ρ/ρ(G), for `rho_distribution`; None if its calibration has none."""
    return predictor_of(asf).selection


def rho_distribution(
    density: np.ndarray, selection: SelectionModel | None, g_min: float, g_max: float
) -> RhoDistribution:
    """The histogram of ρ/ρ(G) in a range of G, from a summary's `density`, and what the selection model expects."""
    g_bins = (g_min <= G_CENTRES) & (g_max > G_CENTRES)
    edges = DENSITIES["relative_rho"].edges()
    counts = density[list(DENSITIES).index("relative_rho"), g_bins]
    mixture = np.zeros((2, VALUE_BINS))
    if selection:
        centres = (edges[1:] + edges[:-1]) / 2
        for g, sources in zip(G_CENTRES[g_bins], counts.sum(axis=1), strict=True):
            mixture += sources * selection.density(centres, g).T * np.diff(edges)
    return RhoDistribution(edges, counts.sum(axis=0), mixture)


def without_single_sources(density: np.ndarray) -> np.ndarray:
    """Blur the sparse parts of a density, so that no bin reveals fewer than five sources.

    Sparse bins are spread evenly over the smallest square block that holds five. Those still left are dropped.
    """
    remaining = density.astype(float)
    blurred = np.zeros(density.shape)
    quantities, g_bins, value_bins = density.shape
    for size in (1, 2, 4, 8, 16):
        block_sums = remaining.reshape(quantities, g_bins // size, size, value_bins // size, size).sum(axis=(2, 4))
        spread = np.kron(np.where(block_sums >= MIN_POOLED, block_sums / size**2, 0), np.ones((size, size)))
        blurred += spread
        remaining[spread > 0] = 0
    return blurred


def _add_counts(counts: np.ndarray, g_bin: np.ndarray, values: np.ndarray, axis: Axis) -> None:
    """Add the finite `values`, (n,) or (values per source, n), to `counts`, (G bin, value bin)."""
    values = np.ascontiguousarray(np.atleast_2d(values), dtype=np.float32)
    _count_kernel(g_bin, values, float(axis.low), float(axis.high), counts)


@kernel
def _count_kernel(g_bin: np.ndarray, values: np.ndarray, low: float, high: float, counts: np.ndarray) -> None:
    bins = counts.shape[1]
    for component in range(len(values)):
        for source in range(len(g_bin)):
            value = values[component, source]
            if g_bin[source] != _LEFT_OUT and np.isfinite(value):
                value_bin = int(min(max((value - low) / (high - low) * bins, 0), bins - 1))
                counts[g_bin[source], value_bin] += 1
