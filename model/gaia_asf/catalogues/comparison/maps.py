"""Predicted, observed and ratio maps from a summary."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from gaia_asf._numerics.groups import weighted_medians
from gaia_asf._support import stamped_files
from gaia_asf._support.cf_units import cf_unit
from gaia_asf.calibration.weight_choices import NAMED_WEIGHTS
from gaia_asf.catalogues.comparison import histograms
from gaia_asf.catalogues.comparison.cell_table import MAP_LEVEL, SOURCE_LEVEL
from gaia_asf.fitting.residuals import IS_RATIO
from gaia_asf.maps.quantities import COMPARED, QUANTITIES
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import healpix

if TYPE_CHECKING:
    from gaia_asf.catalogues.comparison.summary import CatalogueSummary

_SURELY_EMPTY = 20  # so many sources, spread evenly, would miss a given quarter of their cell once in 300 times


def reference_weights(summary: CatalogueSummary) -> str:
    """The named weights nearest to those that the summary was compared with."""
    return name if (name := summary.provenance["weights"]) in NAMED_WEIGHTS else "gaps"


def is_reproducible(summary: CatalogueSummary) -> bool:
    """Whether `reference_weights` are the very weights that the summary was compared with."""
    return summary.provenance["weights"] in NAMED_WEIGHTS and "edits" not in summary.provenance


class Comparison:
    """Maps of one of `COMPARED`, at level 7, over cells that have grown until they hold `least` sources.

    `residual` is predicted over observed, or predicted minus observed for a correlation. For σ_AL it is observed
    over the running median, as in the paper.
    """

    def __init__(self, summary: CatalogueSummary, name: str, g_min: float, g_max: float, least: int) -> None:
        self.summary, self.name, self.g_range = summary, name, (g_min, g_max)
        self._index = COMPARED.index(name)
        self.is_ratio = bool(IS_RATIO[self._index])
        table = summary.cells
        difference = table.values[:, len(COMPARED) + self._index].astype(np.float32)
        rows = np.flatnonzero(np.isfinite(difference) & (table.g >= np.float32(g_min)) & (table.g < np.float32(g_max)))
        self.rows = rows  # of the summary's table
        self._place, self._level, self._sources, self._g = (column[rows] for column in table[:4])
        self._predicted, self._difference = table.values[rows, self._index].astype(np.float32), difference[rows]
        self.total = int(self._sources.sum())
        self._least = least

    @cached_property
    def cells(self) -> Cells:
        return choose_cells(self._place, self._level, self._sources, self._least)

    def _value(self, stored: np.ndarray) -> np.ndarray:
        return np.exp(stored) if self.is_ratio else stored

    def _map(self, values: np.ndarray) -> np.ndarray:
        return self._value(cell_medians(self.cells, self._level, self._sources, values))[self.cells.of_pixel]

    @property
    def _residuals(self) -> np.ndarray:
        return -self._difference if self.name == "sigma_al" else self._difference

    def _median(self, values: np.ndarray) -> float:
        if not self.total:
            return np.nan
        order = np.argsort(values)
        middle = np.searchsorted(np.cumsum(self._sources[order]), [(self.total + 1) // 2, self.total // 2 + 1])
        return float(values[order[middle]].mean())

    @cached_property
    def median(self) -> float:
        """Of the residuals of all the sources."""
        return float(self._value(np.array(self._median(self._residuals))))

    @cached_property
    def common_g(self) -> float | None:
        """The median G, to which the values of different sources are scaled; None for those that need no scaling."""
        return round(self._median(self._g), 1) if self.is_ratio and self.name != "uwe" and self.total else None

    def _trend(self, model: Predictor, which: np.ndarray | slice = slice(None)) -> np.ndarray | float:
        """ln of the factor that each row owes to its magnitude alone."""
        if self.common_g is None:
            return 0.0
        g = np.r_[self._g[which], self.common_g].astype(float)
        level = np.log(model.sigma_al(g)) if self.name == "sigma_al" else -np.log(model.rho(g)) / 2
        return (level[:-1] - level[-1]).astype(np.float32)

    def at_common_g(self, model: Predictor) -> tuple[np.ndarray, np.ndarray]:
        """The predicted and observed maps with each source scaled to `common_g`, which leaves the sky's pattern."""
        predicted = self._predicted - self._trend(model)
        return self._map(predicted), self._map(predicted - self._difference)

    def of_each_row(
        self, model: Predictor | None = None, which: np.ndarray | slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Residual, predicted and observed for `which` of `rows`. Given a model, the last two are at `common_g`."""
        predicted = self._predicted[which] - (self._trend(model, which) if model else 0.0)
        observed = predicted - self._difference[which]
        return self._value(self._residuals[which]), self._value(predicted), self._value(observed)

    @cached_property
    def _occupied(self) -> np.ndarray:
        occupied = np.zeros(healpix.pixel_count(MAP_LEVEL), bool)
        for size in np.unique(np.minimum(self._level, MAP_LEVEL)).tolist():
            cells = self._place[np.minimum(self._level, MAP_LEVEL) == size] >> 2 * (SOURCE_LEVEL - size)
            occupied.reshape(healpix.pixel_count(size), -1)[cells] = True
        return occupied

    def near_sources(self, level: int) -> np.ndarray:
        """The pixels that share one of a coarser level with a source."""
        coarse = self._occupied.reshape(healpix.pixel_count(level), -1)
        return np.repeat(coarse.any(axis=1), coarse.shape[1])

    @cached_property
    def covered(self) -> np.ndarray:
        """The pixels that the sources speak for: not those whose cell had to grow across empty sky to reach them."""
        level, pixels = self.cells.level[self.cells.of_pixel], np.arange(healpix.pixel_count(MAP_LEVEL))
        occupied = self._occupied
        covered = occupied | (level >= 0) & (self.sources < _SURELY_EMPTY)
        for size in range(MAP_LEVEL):
            quarters = occupied.reshape(healpix.pixel_count(size + 1), -1).max(axis=1)
            covered |= (level == size) & quarters[pixels >> 2 * (MAP_LEVEL - size - 1)]
        return covered

    def where_covered(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.covered, values, np.nan)

    @cached_property
    def predicted(self) -> np.ndarray:
        return self._map(self._predicted)

    @cached_property
    def observed(self) -> np.ndarray:
        return self._map(self._predicted - self._difference)

    @cached_property
    def residual(self) -> np.ndarray:
        return self._map(self._residuals)

    @property
    def sources(self) -> np.ndarray:
        return self.cells.sources[self.cells.of_pixel]

    @property
    def cell_size_deg(self) -> np.ndarray:
        return np.where(self.cells.level < 0, 360, healpix.pixel_size_deg(self.cells.level))[self.cells.of_pixel]

    @cached_property
    def scatter(self) -> float:
        """Of the residuals of all the sources in this range of G; for a ratio, of its logarithm."""
        inside = (histograms.G_EDGES[1:] > self.g_range[0]) & (histograms.G_EDGES[:-1] < self.g_range[1])
        low, _, high = histograms.percentiles(
            self.summary.density[self._index, inside].sum(axis=0), histograms.DENSITIES[self.name]
        )
        return float(high - low) / 2

    @property
    def uncertainty(self) -> np.ndarray:
        """Of each cell's residual: √(π/2) `scatter` / √n."""
        error = np.sqrt(np.pi / 2) * self.scatter / np.sqrt(np.maximum(self.sources, 1))
        return error * self.residual if self.is_ratio else error

    @property
    def has_empty_sky(self) -> bool:
        """Whether the sources leave most of the sky uncovered."""
        return bool(self.total and self.covered.mean() < 0.5)

    @property
    def source_vectors(self) -> np.ndarray:
        """The directions of the sources that are not pooled."""
        return healpix.vectors_of(SOURCE_LEVEL, self._place[self._level == SOURCE_LEVEL])

    def dataset(self, model: Predictor | None = None) -> xr.Dataset:
        """Empty sky is NaN. With a model, it also has the maps of `at_common_g`."""
        unit = QUANTITIES[self.name].unit if self.name in QUANTITIES else {"uwe": "", "sigma_al": "mas"}[self.name]
        residual = f"predicted {'over' if self.is_ratio else 'minus'} observed"
        maps = {
            "predicted": (unit, f"the median predicted {self.name}"),
            "observed": (unit, f"the median observed {self.name}"),
            "residual": ("", "observed over the running median" if self.name == "sigma_al" else residual),
            "uncertainty": ("", "the standard error of the residual"),
            "sources": ("", "the number of sources in the cell"),
            "cell_size_deg": ("°", "the size of the cell"),
        }
        values = {name: getattr(self, name) for name in maps}
        if model and self.common_g is not None:
            for name, scaled in zip(("predicted", "observed"), self.at_common_g(model), strict=True):
                maps[f"{name}_at_g"] = unit, f"{maps[name][1]}, with each source scaled to G = {self.common_g:g}"
                values[f"{name}_at_g"] = scaled
        for name in values.keys() - {"sources", "cell_size_deg"}:
            values[name] = self.where_covered(values[name])
        variables = {
            name: ("pixel", values[name], {"units": cf_unit(shown), "long_name": meaning})
            for name, (shown, meaning) in maps.items()
        }
        described = {
            "quantity": self.name,
            "g_min": self.g_range[0],
            "g_max": self.g_range[1],
            "catalogue": self.summary.name,
            "median_residual": self.median,
        }
        grid = healpix.attributes(MAP_LEVEL, "icrs")
        used = {key: str(self.summary.provenance[key]) for key in ("release", "weights")}
        header = stamped_files.stamp("comparison map", data=self.summary.kind, **described, **grid, **used)
        return xr.Dataset(variables, attrs=header)


class Cells(NamedTuple):
    """For each level-7 pixel, the smallest cell round it that holds enough sources."""

    of_pixel: np.ndarray  # an index into the arrays below
    level: np.ndarray  # -1 for the whole sky
    sources: np.ndarray
    starts: np.ndarray  # the range of the cell's rows
    ends: np.ndarray

    def holding(self, rows: np.ndarray) -> np.ndarray:
        """The cells whose range has one of the rows. Those of one level are together, in order, and do not overlap."""
        found = np.zeros(len(self.level), bool)
        for first, stop in pairwise(np.unique(np.searchsorted(self.level, np.arange(-1, MAP_LEVEL + 2)))):
            cell = first + np.searchsorted(self.ends[first : stop - 1], rows, "right")
            found[cell[(self.starts[cell] <= rows) & (rows < self.ends[cell])]] = True
        return np.flatnonzero(found)


def choose_cells(place: np.ndarray, level: np.ndarray, sources: np.ndarray, least: int) -> Cells:
    """From the columns of a table in order of place."""
    pixels = np.arange(healpix.pixel_count(MAP_LEVEL))
    key, count = np.zeros(len(pixels), np.int64), np.full(len(pixels), sources.sum())
    by_level, coarse, totals = [], np.flatnonzero(level < MAP_LEVEL), np.zeros(4 * len(pixels))
    for size in range(MAP_LEVEL, -1, -1):
        new = level >= size if size == MAP_LEVEL else coarse[level[coarse] == size]
        own = np.bincount(place[new] >> 2 * (SOURCE_LEVEL - size), sources[new], healpix.pixel_count(size))
        by_level.append(totals := own + totals.reshape(-1, 4).sum(axis=1))
    for size, totals in enumerate(reversed(by_level)):
        cell = pixels >> 2 * (MAP_LEVEL - size)
        enough = totals[cell] >= least
        key[enough], count[enough] = (size + 1) << 32 | cell[enough], totals[cell[enough]]
    keys, first, of_pixel = np.unique(key, return_index=True, return_inverse=True)
    sizes, cells = (keys >> 32) - 1, keys & 0xFFFFFFFF
    shift = 2 * (SOURCE_LEVEL - sizes) + 2 * (sizes < 0)
    starts, ends = np.searchsorted(place.astype(np.int64), [cells << shift, (cells + 1) << shift])
    return Cells(of_pixel, sizes, count[first], starts, ends)


def cell_medians(
    cells: Cells, level: np.ndarray, sources: np.ndarray, values: np.ndarray, which: np.ndarray | slice = slice(None)
) -> np.ndarray:
    """The median in each cell, or in `which` of them, of the rows that lie wholly inside it."""
    ranges = cells.starts[which], cells.ends[which], cells.level[which]
    return weighted_medians(np.require(values, np.float32, ("C", "W")), sources, level, *ranges)
