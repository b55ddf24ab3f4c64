"""Residuals by sky cell and magnitude, in bounded memory.

The table starts with a row per source, and its medians are then exact. Past `EXACT_ROWS`, five or more sources
that share a level-7 pixel and a magnitude bin are pooled into one row that holds their medians and their count.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaia_asf._numerics.groups import column_means, column_medians
from gaia_asf._numerics.halves import finite_columns, to_half
from gaia_asf._numerics.jit import for_blocks
from gaia_asf.maps.quantities import COMPARED, G_BIN_EDGES
from gaia_asf.sky import healpix

MAP_LEVEL = 7
SOURCE_LEVEL = 13  # a source's place is kept to 26″, the finest HEALPix index that fits 32 bits
LEAST_POOLED = 5
EXACT_ROWS = 1_200_000


class CellTable(NamedTuple):
    place: np.ndarray  # the first level-13 pixel of the row's cell
    level: np.ndarray  # of that cell
    sources: np.ndarray
    g: np.ndarray
    values: np.ndarray  # (n, 36) float16: the predictions of COMPARED, then prediction minus published

    @classmethod
    def of_sources(
        cls, vectors: np.ndarray, g: np.ndarray, predicted: np.ndarray, difference: np.ndarray
    ) -> "CellTable":
        place = healpix.pixels(SOURCE_LEVEL, vectors).astype(np.int32)
        values = to_half(np.vstack([predicted.T, difference.T])).T.copy()
        return cls(
            place, np.full(len(g), SOURCE_LEVEL, np.int8), np.ones(len(g), np.int32), g.astype(np.float32), values
        )

    @classmethod
    def join(cls, parts: Sequence["CellTable"]) -> "CellTable":
        empty = cls.of_sources(np.empty((0, 3)), np.empty(0), *np.empty((2, 0, len(COMPARED))))
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def take(self, which: np.ndarray | slice) -> "CellTable":
        rows = np.arange(len(self.g))[which] if isinstance(which, slice) or which.dtype == bool else which
        return CellTable(*(column.take(rows, axis=0) for column in self))

    def cell(self, level: int) -> np.ndarray:
        return self.place >> 2 * (SOURCE_LEVEL - level)

    def pooled(self, level: int) -> "CellTable":
        """The table with every group of five or more sources at this level made one row."""
        # Rows pool only with rows that have the same quantities, so that one count holds for them all.
        present = finite_columns(self.values.view(np.uint16), len(COMPARED))
        g_bin = sum((self.g >= np.float32(edge)).view(np.int8) for edge in G_BIN_EDGES)
        key = ((self.cell(level).astype(np.int64) * 8 + g_bin) << len(COMPARED)) + present
        order, starts, ends = _groups(key, np.flatnonzero(self.level == SOURCE_LEVEL))
        large = ends - starts >= LEAST_POOLED
        members, size = order[np.repeat(large, ends - starts)], (ends - starts)[large]
        bounds = np.r_[0, np.cumsum(size)]
        medians = column_medians(self._numbers(members), bounds)

        # Rows of one group that were pooled at different times are averaged: a mean of medians.
        earlier = np.flatnonzero(self.level == level)
        order, starts, ends = _groups(key, np.r_[members[bounds[:-1]], earlier])
        shared = order[np.repeat(ends - starts > 1, ends - starts)]
        earlier = shared[self.level[shared] == level]
        first = np.r_[members[bounds[:-1]], earlier]
        counts, values = np.r_[size, self.sources[earlier]], np.vstack([medians, self._numbers(earlier)])
        order, starts, _ = _groups(key[first], np.arange(len(first)))
        total = np.add.reduceat(counts[order], starts)
        mean = column_means(values, counts, order, np.r_[starts, len(order)])
        place = self.cell(level)[first[order[starts]]] << 2 * (SOURCE_LEVEL - level)
        g = np.clip(mean[:, 0], *(edge.reduceat(values[order, 0], starts) for edge in (np.minimum, np.maximum)))
        pools = CellTable(
            place,
            np.full(len(place), level, np.int8),
            total.astype(np.int32),
            g.astype(np.float32),
            to_half(mean[:, 1:]),
        )
        rest = np.ones(len(self.g), bool)
        rest[members] = rest[earlier] = False
        return CellTable.join([self.take(rest), pools])

    def _numbers(self, rows: np.ndarray) -> np.ndarray:
        """G and then the values of some rows, in single precision."""
        numbers = np.empty((len(rows), 1 + self.values.shape[1]), np.float32)
        numbers[:, 0], numbers[:, 1:] = self.g[rows], self.values.take(rows, axis=0)
        return numbers

    def without_single_sources(self) -> "CellTable":
        """Every source pooled, in as small a cell as holds five; the few that find no company are dropped."""
        table = self
        for level in range(MAP_LEVEL, -1, -1):
            table = table.pooled(level)
        table = table.take(table.level < SOURCE_LEVEL)
        return table.take(np.argsort(table.place, kind="stable"))


def stable_order(place: np.ndarray) -> np.ndarray:
    """As a stable `argsort`, several times faster."""
    return np.sort(place.astype(np.int64) << 32 | np.arange(len(place))) & 0xFFFFFFFF


def _groups(key: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows in order of their key, and where each run of one key starts and ends."""
    order = rows[np.argsort(key[rows])]
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    return order, starts, np.r_[starts[1:], len(order)][: len(starts)]


class CellAccumulator:
    """A table that grows by merging. It is held by base pixel, so that pooling copies a twelfth at a time."""

    def __init__(self) -> None:
        self._shards: list[list[CellTable]] = [[] for _ in range(12)]
        self._pool_at = [EXACT_ROWS // 12] * 12

    def add(self, table: CellTable) -> None:
        base = table.cell(0)
        for index, shard in enumerate(self._shards):
            shard.append(table.take(np.flatnonzero(base == index)))
        self._bound()

    def merge(self, other: "CellAccumulator") -> None:
        for shard, theirs in zip(self._shards, other._shards, strict=True):
            shard.extend(theirs)
        self._bound()

    def _bound(self) -> None:
        sizes = [sum(len(part.g) for part in shard) for shard in self._shards]
        for index, shard in enumerate(self._shards):
            if sum(sizes) > EXACT_ROWS and sizes[index] > self._pool_at[index]:
                shard[:] = [CellTable.join(shard).pooled(MAP_LEVEL)]
                self._pool_at[index] = len(shard[0].g) + EXACT_ROWS // 12

    def finish(self) -> CellTable:
        """The table in order of place. This empties the accumulator."""
        starts = np.cumsum([0, *(sum(len(part.g) for part in shard) for shard in self._shards)])
        # Filled a shard at a time, so that the table is never held twice.
        whole = CellTable(*(np.empty((starts[-1], *column.shape[1:]), column.dtype) for column in CellTable.join([])))

        def fill(at: slice) -> None:
            table = CellTable.join(self._shards[at.start])
            self._shards[at.start].clear()
            order = stable_order(table.place)
            for target, column in zip(whole, table, strict=True):
                column.take(order, axis=0, out=target[starts[at.start] : starts[at.stop]], mode="clip")

        for_blocks(fill, len(self._shards), block=1)
        return whole
