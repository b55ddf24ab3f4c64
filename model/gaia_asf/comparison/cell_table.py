"""Residuals by sky cell and magnitude, in bounded memory.

The table starts with a row per source, and its medians are then exact. Past `EXACT_ROWS`, five or more sources
that share a level-7 pixel and a magnitude bin are pooled into one row that holds their medians and their count.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaia_asf._numerics.jit import kernel
from gaia_asf.prediction.quantities import COMPARED
from gaia_asf.sky import healpix

MAP_LEVEL = 7
SOURCE_LEVEL = 13  # a source's place is kept to 26″, the finest HEALPix index that fits 32 bits
G_BIN_EDGES = (13.0, 16.0, 18.1, 19.0, 20.0)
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
        values = np.hstack([predicted, difference]).astype(np.float16)
        return cls(
            place, np.full(len(g), SOURCE_LEVEL, np.int8), np.ones(len(g), np.int32), g.astype(np.float32), values
        )

    @classmethod
    def join(cls, parts: Sequence["CellTable"]) -> "CellTable":
        empty = cls.of_sources(np.empty((0, 3)), np.empty(0), *np.empty((2, 0, len(COMPARED))))
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def take(self, which: np.ndarray | slice) -> "CellTable":
        return CellTable(*(column[which] for column in self))

    def cell(self, level: int) -> np.ndarray:
        return self.place >> 2 * (SOURCE_LEVEL - level)

    def pooled(self, level: int) -> "CellTable":
        """The table with every group of five or more sources at this level made one row."""
        # Rows pool only with rows that have the same quantities, so that one count holds for them all.
        present = np.isfinite(self.values[:, len(COMPARED) :]) @ (1 << np.arange(len(COMPARED), dtype=np.int32))
        g_bin = np.searchsorted(np.array(G_BIN_EDGES, np.float32), self.g, "right")
        key = ((self.cell(level).astype(np.int64) * 8 + g_bin) << len(COMPARED)) + present
        candidates = np.flatnonzero(self.level == SOURCE_LEVEL)
        order, starts, ends = _groups(key, candidates)
        large = ends - starts >= LEAST_POOLED
        members, size = order[np.repeat(large, ends - starts)], (ends - starts)[large]
        bounds = np.r_[0, np.cumsum(size)]
        medians = np.empty((self.values.shape[1] + 1, len(size)), np.float32)
        ones = np.ones(len(members), np.int32)
        for out, column in zip(medians, [self.g[members], *self.values[members].T], strict=True):
            weighted_medians(column.astype(np.float32), ones, bounds[:-1], bounds[1:], out)

        # Rows of one group that were pooled at different times are averaged: a mean of medians.
        earlier = np.flatnonzero(self.level == level)
        first = np.r_[members[bounds[:-1]], earlier]
        counts = np.r_[size, self.sources[earlier]]
        values = np.vstack([medians.T, np.column_stack([self.g[earlier], self.values[earlier]])])
        order, starts, _ = _groups(key[first], np.arange(len(first)))
        total = np.add.reduceat(counts[order], starts)
        mean = np.add.reduceat(values[order] * counts[order, None].astype(np.float32), starts) / total[:, None]
        place = self.cell(level)[first[order[starts]]] << 2 * (SOURCE_LEVEL - level)
        g = np.clip(mean[:, 0], *(edge.reduceat(values[order, 0], starts) for edge in (np.minimum, np.maximum)))
        pools = CellTable(
            place,
            np.full(len(place), level, np.int8),
            total.astype(np.int32),
            g.astype(np.float32),
            mean[:, 1:].astype(np.float16),
        )
        rest = np.ones(len(self.g), bool)
        rest[members] = rest[earlier] = False
        return CellTable.join([self.take(rest), pools])

    def without_single_sources(self) -> "CellTable":
        """Every source pooled, in as small a cell as holds five; the few that find no company are dropped."""
        table = self
        for level in range(MAP_LEVEL, -1, -1):
            table = table.pooled(level)
        table = table.take(table.level < SOURCE_LEVEL)
        return table.take(np.argsort(table.place, kind="stable"))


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
        rows, start = sum(len(part.g) for shard in self._shards for part in shard), 0
        # Filled a shard at a time, so that the table is never held twice.
        whole = CellTable(*(np.empty((rows, *column.shape[1:]), column.dtype) for column in CellTable.join([])))
        for shard in self._shards:
            table = CellTable.join(shard)
            shard.clear()
            order = np.argsort(table.place, kind="stable")
            for target, column in zip(whole, table, strict=True):
                target[start : start + len(order)] = column[order]
            start += len(order)
        return whole


@kernel
def weighted_medians(
    values: np.ndarray, weights: np.ndarray, starts: np.ndarray, ends: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` with the weighted median of each range; NaN for a range with no finite value."""
    longest = 0
    for n in range(len(out)):
        longest = max(longest, ends[n] - starts[n])
    x, w = np.empty(longest, np.float32), np.empty(longest, np.int64)
    for n in range(len(out)):
        count = total = 0
        for i in range(starts[n], ends[n]):
            if weights[i] > 0 and np.isfinite(values[i]):
                x[count], w[count] = values[i], weights[i]
                count, total = count + 1, total + weights[i]
        gap = count
        while gap > 1:  # Shell's sort: most ranges hold a handful of values
            gap = 1 if gap < 12 else gap * 5 // 11
            for i in range(gap, count):
                value, weight, j = x[i], w[i], i
                while j >= gap and x[j - gap] > value:
                    x[j], w[j] = x[j - gap], w[j - gap]
                    j -= gap
                x[j], w[j] = value, weight
        out[n], below = np.nan, 0
        for i in range(count):
            below += w[i]
            if 2 * below >= total:
                out[n] = (x[i] + x[i + 1]) / 2 if 2 * below == total else x[i]
                break
