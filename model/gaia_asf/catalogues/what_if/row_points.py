"""The points on the sky at which the model is evaluated for the rows of a summary's cell table.

A row is one source, or the pooled sources of a HEALPix cell. It has one point, unless its cell is larger than a
pixel of the map: then it has sixteen, spread across the cell, and its value is their mean.
"""

from functools import cached_property

import numpy as np

from gaia_asf.catalogues.comparison.cell_table import MAP_LEVEL, SOURCE_LEVEL, CellTable
from gaia_asf.catalogues.what_if.cached_sums import CachedSums, Changes
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.scanning.weights import Interval
from gaia_asf.sky import healpix

_POINTS_IN_LARGE_CELL = 16


def concatenated_ranges(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The integers of `range(start, end)` for each start and end, in one array."""
    lengths = ends - starts
    return np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths)


class RowPoints:
    """The points of a table's rows, with a model's Φ at each. They serve every component and range of magnitudes."""

    def __init__(self, table: CellTable, model: Predictor) -> None:
        self._table = table
        self.model = model
        self._point_counts = np.where(table.level < MAP_LEVEL, _POINTS_IN_LARGE_CELL, 1).astype(np.int32)
        self._first_point = np.cumsum(self._point_counts, dtype=np.int32) - self._point_counts

    @cached_property
    def _row_of_point(self) -> np.ndarray:
        return np.repeat(np.arange(len(self._table.g), dtype=np.int32), self._point_counts)

    @cached_property
    def sums(self) -> CachedSums:
        """Φ at every point, each at the magnitude of its row."""
        table, row = self._table, self._row_of_point
        # A row's cell is a run of nested pixels at SOURCE_LEVEL, which is cut into an equal sub-cell for each point.
        pixels_in_cell = 4 ** (SOURCE_LEVEL - table.level.astype(np.int32))
        pixels_in_sub_cell = (pixels_in_cell // self._point_counts)[row]
        sub_cell = np.arange(len(row)) - self._first_point[row]
        # The last pixel of the first quarter of a nested cell touches its centre.
        to_centre = np.maximum(pixels_in_sub_cell // 4 - 1, 0)
        pixels = table.place[row] + sub_cell * pixels_in_sub_cell + to_centre
        return CachedSums(self.model, healpix.vectors_of(SOURCE_LEVEL, pixels), table.g[row])

    def points_of(self, rows: np.ndarray) -> np.ndarray:
        """The indices of all the points of some rows."""
        first = self._first_point[rows]
        return concatenated_ranges(first, first + self._point_counts[rows])

    def average_over_rows(self, changes: Changes) -> Changes:
        """The changes of rows, from those of points. A row's is NaN if most of its points are unconstrained."""
        row_of_change = self._row_of_point[changes.indices]
        starts_a_row = np.diff(row_of_change, prepend=-1) > 0
        rows = row_of_change[starts_a_row]
        group = np.cumsum(starts_a_row) - 1
        unconstrained = ~np.isfinite(changes.shifts)
        # A point that does not change counts in its row's mean, with a shift of 0.
        point_counts = self._point_counts[rows]
        constrained_counts = point_counts - np.bincount(group, unconstrained, len(rows))
        totals = np.bincount(group, np.where(unconstrained, 0, changes.shifts), len(rows))
        return Changes(rows, totals / np.where(2 * constrained_counts >= point_counts, constrained_counts, np.nan))

    def changes(self, edits: tuple[Interval, ...], component: str, rows: np.ndarray | None = None) -> Changes:
        """What edits do to one error or correlation, in all the table's rows or only in the rising `rows`."""
        points = None if rows is None else self.points_of(rows)
        return self.average_over_rows(self.sums.changes(edits, component, points))
