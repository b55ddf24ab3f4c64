"""Histograms that add across files: densities against G, and the fine ones behind the verdict."""

from typing import Any, NamedTuple

import numpy as np

from gaia_asf._numerics.jit import kernel
from gaia_asf.calibration.calibration import TRUSTED_G
from gaia_asf.calibration.selection import SelectionModel
from gaia_asf.catalogues.comparison.cell_table import LEAST_POOLED
from gaia_asf.fitting.residuals import IS_RATIO, Residuals
from gaia_asf.io.rows import Status
from gaia_asf.maps.quantities import COMPARED

G_EDGES = np.linspace(2.8, 22.0, 97)
G_CENTRES = (G_EDGES[1:] + G_EDGES[:-1]) / 2
VALUE_BINS = 128
_FINE_BINS = 4000
_RUNNING_SOURCES = 30


class Axis(NamedTuple):
    """The range of a histogram; values beyond it count in its end bins."""

    low: float
    high: float
    log: bool = True  # the values are natural logarithms

    def edges(self, bins: int = VALUE_BINS) -> np.ndarray:
        return np.linspace(self.low, self.high, bins + 1)


# The differences of COMPARED, under their own names, and then what the rows say by themselves.
DENSITIES = {
    name: Axis(-1.6, 1.6) if ratio else Axis(-0.8, 0.8, False) for name, ratio in zip(COMPARED, IS_RATIO, strict=True)
} | {
    "asf_uwe": Axis(-0.8, 2.4),
    "observed_sigma_al": Axis(-3.0, 3.4),
    "f_good": Axis(0.0, 1.6, False),
    "ac_fraction": Axis(-0.0525, 1.0675, False),
    "relative_rho": Axis(-5.0, 1.4),
}
MOST_LOG_RATIO = 2  # that a verdict can tell
_VERDICT = dict.fromkeys((*COMPARED[:5], "uwe"), Axis(-MOST_LOG_RATIO, MOST_LOG_RATIO)) | {
    "rebuilt_sigma5d_max": Axis(-0.2, 0.2),
    "log_ratio_error": Axis(0, MOST_LOG_RATIO, False),
    "correlation_error": Axis(0, 2, False),
}
_VALUES_PER_SOURCE = {"log_ratio_error": 5, "correlation_error": 10}


class Histograms:
    def __init__(self) -> None:
        self.density = np.zeros((len(DENSITIES), len(G_EDGES) - 1, VALUE_BINS), np.int64)
        self._fine = np.zeros((len(_VERDICT), 1, _FINE_BINS), np.int64)

    def add(self, residuals: Residuals, difference: np.ndarray) -> None:
        """Count the ordinary sources."""
        rows, observed = residuals.rows, residuals.observed
        g_bin = np.clip(np.searchsorted(G_EDGES, rows.g, "right") - 1, 0, len(G_EDGES) - 2)
        g_bin[~rows["ordinary"] | (rows["status"] > Status.TWO_PARAMETER)] = -1
        log_uwe = np.log(residuals.uwe)
        own = [
            log_uwe,
            np.log(residuals.sigma_al),
            observed.f_good(residuals.prediction.total_weight),
            observed.ac_fraction,
        ]
        values = [*difference.T, *own, np.log(residuals.relative_rho)]
        for counts, axis, column in zip(self.density, DENSITIES.values(), values, strict=True):
            _count(g_bin, _column(column), float(axis.low), float(axis.high), counts)

        trusted = np.where((g_bin >= 0) & (rows.g < TRUSTED_G[1]) & (rows["status"] == Status.USED), 0, -1)
        rebuilt = np.log(observed.rebuilt_sigma5d_max / observed.published_sigma5d_max)
        values = [*difference.T[:5], log_uwe, rebuilt, np.abs(difference.T[:5]), np.abs(difference.T[5:15])]
        for counts, axis, column in zip(self._fine, _VERDICT.values(), values, strict=True):
            _count(trusted, _column(column), float(axis.low), float(axis.high), counts)

    def merge(self, other: "Histograms") -> None:
        self.density += other.density
        self._fine += other._fine

    def verdict(self, least: int = 1) -> dict[str, Any]:
        """Medians over the ordinary five-parameter sources with G < 20.5; None where there are fewer than `least`."""
        found: dict[str, Any] = {"sources": int(self._fine[list(_VERDICT).index("uwe")].sum())}
        for (name, axis), (counts,) in zip(_VERDICT.items(), self._fine, strict=True):
            median = float(percentiles(counts, axis)[1])
            enough = counts.sum() > (least - 1) * _VALUES_PER_SOURCE.get(name, 1)
            found[name] = (float(np.exp(median)) if axis.log else median) if enough else None
        return found

    def running(self) -> np.ndarray:
        """The 16th, 50th and 84th percentiles at each G, in windows that widen to 30 sources: (names, 3, G)."""
        out = np.full((len(DENSITIES), 3, len(G_EDGES) - 1), np.nan, np.float32)
        for curves, axis, counts in zip(out, DENSITIES.values(), self.density, strict=True):
            for at in np.flatnonzero(counts.any(axis=1)):
                windows = (counts[max(at - half, 0) : at + half + 1].sum(axis=0) for half in range(5))
                window = next((window for window in windows if window.sum() >= _RUNNING_SOURCES), None)
                if window is not None:
                    curves[:, at] = percentiles(window, axis)
        return out


def percentiles(counts: np.ndarray, axis: Axis) -> np.ndarray:
    """The 16th, 50th and 84th of a histogram, good to one bin."""
    cumulative = np.r_[0, np.cumsum(counts + 1e-9)]
    return np.interp(np.array([0.16, 0.5, 0.84]) * cumulative[-1], cumulative, axis.edges(len(counts)))


def rho_distribution(
    density: np.ndarray, selection: SelectionModel | None, g_min: float, g_max: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edges in ln(ρ/ρ(G)), the counts in a range of G, and those that the mixture's two parts predict, (2, n)."""
    inside, edges = (g_min <= G_CENTRES) & (g_max > G_CENTRES), DENSITIES["relative_rho"].edges()
    counts, parts = density[list(DENSITIES).index("relative_rho"), inside], np.zeros((2, VALUE_BINS))
    if selection:
        for g, total in zip(G_CENTRES[inside], counts.sum(axis=1), strict=True):
            parts += total * selection.density((edges[1:] + edges[:-1]) / 2, g).T * np.diff(edges)
    return edges, counts.sum(axis=0), parts


def without_single_sources(density: np.ndarray) -> np.ndarray:
    """Bins with fewer than five sources are spread over ever larger blocks, until a block has five."""
    left, out = density.astype(float), np.zeros(density.shape)
    names, rows, columns = density.shape
    for size in (1, 2, 4, 8, 16):
        sums = left.reshape(names, rows // size, size, columns // size, size).sum(axis=(2, 4))
        spread = np.kron(np.where(sums >= LEAST_POOLED, sums / size**2, 0), np.ones((size, size)))
        out += spread
        left[spread > 0] = 0
    return out


def _column(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.atleast_2d(values), dtype=np.float32)


@kernel
def _count(rows: np.ndarray, values: np.ndarray, low: float, high: float, counts: np.ndarray) -> None:
    bins = counts.shape[1]
    for j in range(len(values)):
        for i in range(len(rows)):
            value = values[j, i]
            if rows[i] >= 0 and np.isfinite(value):
                counts[rows[i], int(min(max((value - low) / (high - low) * bins, 0), bins - 1))] += 1
