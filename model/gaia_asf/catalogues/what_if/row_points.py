"""The points on the sky that stand for a cell table's rows: a source's own, or several across a pooled cell."""

from functools import cached_property

import numpy as np

from gaia_asf.catalogues.comparison.cell_table import MAP_LEVEL, SOURCE_LEVEL, CellTable
from gaia_asf.catalogues.what_if.known_sums import KnownSums
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.scanning.weights import Interval
from gaia_asf.sky import healpix

_POINTS_IN_CELL = 16


def spans(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Every index from each start up to its end."""
    lengths = ends - starts
    return np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths)


class RowPoints:
    """With a model's Φ at each point, which serves every component and range of magnitudes."""

    def __init__(self, table: CellTable, model: Predictor) -> None:
        self._table, self.model = table, model
        self._starts = np.r_[0, np.cumsum(np.where(table.level < MAP_LEVEL, _POINTS_IN_CELL, 1))].astype(np.int32)

    @cached_property
    def _row(self) -> np.ndarray:
        return np.repeat(np.arange(len(self._table.g), dtype=np.int32), np.diff(self._starts))

    @cached_property
    def sums(self) -> KnownSums:
        table, row = self._table, self._row
        step = ((1 << 2 * (SOURCE_LEVEL - table.level.astype(np.int32))) // np.diff(self._starts))[row]
        # The last pixel of the first quarter of a nested cell touches its centre.
        places = table.place[row] + (np.arange(len(row)) - self._starts[row]) * step + np.maximum(step // 4 - 1, 0)
        return KnownSums(self.model, healpix.vectors_of(SOURCE_LEVEL, places), table.g[row])

    def of(self, rows: np.ndarray) -> np.ndarray:
        return spans(self._starts[rows], self._starts[rows + 1])

    def means(self, points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of some points, which are in order, and the mean over each row, whose other points count as 0.

        It is NaN if most of a row's points have no value.
        """
        opens = np.diff(self._row[points], prepend=-1) > 0
        rows, which, unsolved = self._row[points[opens]], np.cumsum(opens) - 1, ~np.isfinite(values)
        many = self._starts[rows + 1] - self._starts[rows]
        solved = many - np.bincount(which, unsolved, len(rows))
        total = np.bincount(which, np.where(unsolved, 0, values), len(rows))
        return rows, total / np.where(2 * solved >= many, solved, np.nan)

    def shifts(
        self, edits: tuple[Interval, ...], component: str, rows: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `KnownSums.shifts`, for rows."""
        return self.means(*self.sums.shifts(edits, component, None if rows is None else self.of(rows)))
