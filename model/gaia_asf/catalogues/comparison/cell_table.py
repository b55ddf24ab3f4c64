"""Residuals by sky cell and magnitude, in bounded memory.

The table starts with a row per source, and its medians are then exact. Past `EXACT_ROWS`, five or more sources
that share a level-7 pixel and a magnitude bin are pooled into one row that holds their medians and their count.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaia_asf._numerics.groups import column_means, column_medians
from gaia_asf._numerics.jit import for_blocks
from gaia_asf.maps.quantities import COMPARED, G_BIN_EDGES
from gaia_asf.sky import healpix

MAP_LEVEL = 7
SOURCE_LEVEL = 13  # a source's position is kept to 26″, the finest HEALPix index that fits 32 bits
MIN_POOLED = 5  # sources in a pooled row
EXACT_ROWS = 1_200_000
_BASE_PIXELS = 12


class CellTable(NamedTuple):
    """Each row is one source, or several that have been pooled. Cells are nested ICRS HEALPix pixels."""

    place: np.ndarray  # the first level-13 pixel of the row's cell
    level: np.ndarray  # the HEALPix level of that cell: `SOURCE_LEVEL` for a single source
    sources: np.ndarray  # the number of sources in the row
    g: np.ndarray
    # (n, 36) float16: the predictions of COMPARED, then prediction minus published. Ratios are held as logarithms.
    values: np.ndarray

    @classmethod
    def of_sources(
        cls, vectors: np.ndarray, g: np.ndarray, predicted: np.ndarray, difference: np.ndarray
    ) -> "CellTable":
        """A row for each source, from ICRS unit vectors (n, 3), G, and the two halves of `values`, each (n, 18)."""
        return cls(
            place=healpix.pixels(SOURCE_LEVEL, vectors).astype(np.int32),
            level=np.full(len(g), SOURCE_LEVEL, np.int8),
            sources=np.ones(len(g), np.int32),
            g=g.astype(np.float32),
            values=_to_float16(np.hstack([predicted, difference])),
        )

    @classmethod
    def join(cls, parts: Sequence["CellTable"]) -> "CellTable":
        """The rows of all the parts, in order. No parts give an empty table."""
        no_values = np.empty((0, len(COMPARED)))
        empty = cls.of_sources(np.empty((0, 3)), np.empty(0), no_values, no_values)
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def take(self, which: np.ndarray | slice) -> "CellTable":
        """A copy of the rows that a slice, a mask or an array of indices selects."""
        rows = np.arange(len(self.g))[which] if isinstance(which, slice) or which.dtype == bool else which
        return CellTable(*(column.take(rows, axis=0) for column in self))

    def cell(self, level: int) -> np.ndarray:
        """Each row's HEALPix pixel at this level."""
        return self.place >> 2 * (SOURCE_LEVEL - level)

    def pooled(self, level: int) -> "CellTable":
        """The table with every group of five or more single sources in a pixel of this level made one row."""
        key = self._pooling_key(level)

        # Each large enough group of single sources becomes a new pool, which holds their medians.
        singles = _group_by(key, np.flatnonzero(self.level == SOURCE_LEVEL))
        large = singles.sizes >= MIN_POOLED
        members = singles.rows[np.repeat(large, singles.sizes)]
        new_sizes = singles.sizes[large]
        bounds = np.r_[0, np.cumsum(new_sizes)]
        new_values = column_medians(self._g_and_values(members), bounds)
        new_pools = members[bounds[:-1]]  # the first member stands for its pool

        # Find the pools of earlier calls that have the same key as another pool.
        all_pools = _group_by(key, np.r_[new_pools, np.flatnonzero(self.level == level)])
        sharing_a_key = all_pools.rows[np.repeat(all_pools.sizes > 1, all_pools.sizes)]
        old_pools = sharing_a_key[self.level[sharing_a_key] == level]

        # Pools with one key are merged. Their sources are gone, so the result is a weighted mean of medians.
        pools = np.r_[new_pools, old_pools]
        sources = np.r_[new_sizes, self.sources[old_pools]]
        values = np.vstack([new_values, self._g_and_values(old_pools)])
        merged = _group_by(key[pools], np.arange(len(pools)))
        means = column_means(values, sources, merged.rows, np.r_[merged.starts, len(pools)])
        # Rounding must not carry a mean G out of its magnitude bin.
        brightest = np.minimum.reduceat(values[merged.rows, 0], merged.starts)
        faintest = np.maximum.reduceat(values[merged.rows, 0], merged.starts)
        pooled_rows = CellTable(
            place=self.cell(level)[pools[merged.rows[merged.starts]]] << 2 * (SOURCE_LEVEL - level),
            level=np.full(len(means), level, np.int8),
            sources=np.add.reduceat(sources[merged.rows], merged.starts).astype(np.int32),
            g=np.clip(means[:, 0], brightest, faintest).astype(np.float32),
            values=_to_float16(means[:, 1:]),
        )

        untouched = np.ones(len(self.g), bool)
        untouched[members] = False
        untouched[old_pools] = False
        return CellTable.join([self.take(untouched), pooled_rows])

    def _pooling_key(self, level: int) -> np.ndarray:
        """An integer that is equal for rows with the same pixel, magnitude bin, and set of published quantities.

        The last condition lets one count of sources hold for every quantity in a pool.
        """
        has_quantity = np.isfinite(self.values[:, len(COMPARED) :])
        quantity_bits = has_quantity @ (1 << np.arange(len(COMPARED)))
        g_bin = np.searchsorted(np.asarray(G_BIN_EDGES, np.float32), self.g, "right")
        pixel_and_bin = self.cell(level).astype(np.int64) * (len(G_BIN_EDGES) + 1) + g_bin
        return (pixel_and_bin << len(COMPARED)) + quantity_bits

    def _g_and_values(self, rows: np.ndarray) -> np.ndarray:
        """G and then the `values` of some rows, (n, 37), in single precision."""
        return np.column_stack([self.g[rows], self.values.take(rows, axis=0)])

    def without_single_sources(self) -> "CellTable":
        """Pool every source, in the smallest cell that holds five. The few sources that are left over are dropped."""
        table = self
        for level in range(MAP_LEVEL, -1, -1):
            table = table.pooled(level)
        table = table.take(table.level < SOURCE_LEVEL)
        return table.take(np.argsort(table.place, kind="stable"))


def _to_float16(values: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):  # an absurd value becomes infinite, and so counts as missing
        return values.astype(np.float32, copy=False).astype(np.float16, order="C")


class _Groups(NamedTuple):
    rows: np.ndarray  # in order of their key
    starts: np.ndarray  # where each group begins in `rows`
    sizes: np.ndarray


def _group_by(key: np.ndarray, rows: np.ndarray) -> _Groups:
    """Group `rows` by `key[rows]`, which is not negative."""
    ordered = rows[np.argsort(key[rows])]
    starts = np.flatnonzero(np.diff(key[ordered], prepend=-1))
    return _Groups(ordered, starts, np.diff(starts, append=len(ordered)))


class CellAccumulator:
    """A cell table that grows, and pools its rows once they exceed `EXACT_ROWS`.

    It is held as a shard for each of the twelve HEALPix base pixels, so that pooling copies only a twelfth at a time.
    """

    def __init__(self) -> None:
        self._shards: list[list[CellTable]] = [[] for _ in range(_BASE_PIXELS)]
        self._row_limits = [EXACT_ROWS // _BASE_PIXELS] * _BASE_PIXELS  # above which each shard is next pooled

    def add(self, table: CellTable) -> None:
        base_pixel = table.cell(0)
        for index, shard in enumerate(self._shards):
            shard.append(table.take(np.flatnonzero(base_pixel == index)))
        self._pool_if_too_large()

    def merge(self, other: "CellAccumulator") -> None:
        for shard, other_shard in zip(self._shards, other._shards, strict=True):
            shard.extend(other_shard)
        self._pool_if_too_large()

    def _shard_sizes(self) -> list[int]:
        return [sum(len(part.g) for part in shard) for shard in self._shards]

    def _pool_if_too_large(self) -> None:
        sizes = self._shard_sizes()
        if sum(sizes) <= EXACT_ROWS:
            return
        for index, size in enumerate(sizes):
            if size > self._row_limits[index]:
                pooled = CellTable.join(self._shards[index]).pooled(MAP_LEVEL)
                self._shards[index] = [pooled]
                self._row_limits[index] = len(pooled.g) + EXACT_ROWS // _BASE_PIXELS

    def finish(self) -> CellTable:
        """The table, sorted by `place`. This empties the accumulator."""
        starts = np.cumsum([0, *self._shard_sizes()])
        whole = CellTable(*(np.empty((starts[-1], *column.shape[1:]), column.dtype) for column in CellTable.join([])))

        def move_shard(block: slice) -> None:
            # Each shard is freed as it is copied, so that the table is never in memory twice.
            index = block.start
            table = CellTable.join(self._shards[index])
            self._shards[index].clear()
            order = np.argsort(table.place, kind="stable")
            for target, column in zip(whole, table, strict=True):
                target[starts[index] : starts[index + 1]] = column.take(order, axis=0)

        for_blocks(move_shard, _BASE_PIXELS, block=1)
        return whole
