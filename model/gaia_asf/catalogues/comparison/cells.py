"""Adaptive sky cells, which grow until they hold enough sources, and medians within them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gaia_asf._numerics.groups import weighted_medians
from gaia_asf.catalogues.comparison.cell_table import MAP_LEVEL, SOURCE_LEVEL
from gaia_asf.sky import healpix


class Cells(NamedTuple):
    """For each level-7 pixel, the smallest HEALPix cell around it that holds enough sources.

    The cells are sorted by level, and then by pixel number. Those of one level do not overlap.
    """

    of_pixel: np.ndarray  # for each pixel, the index of its cell in the arrays below
    level: np.ndarray  # -1 for the whole sky
    sources: np.ndarray
    starts: np.ndarray  # a cell's rows in the table are starts:ends
    ends: np.ndarray

    def holding(self, rows: np.ndarray) -> np.ndarray:
        """The indices of the cells that contain any of these rows of the table."""
        found = np.zeros(len(self.level), bool)
        level_bounds = np.unique(np.searchsorted(self.level, np.arange(-1, MAP_LEVEL + 2)))
        for first, stop in pairwise(level_bounds):
            candidate = first + np.searchsorted(self.ends[first : stop - 1], rows, "right")
            contains = (self.starts[candidate] <= rows) & (rows < self.ends[candidate])
            found[candidate[contains]] = True
        return np.flatnonzero(found)


def choose_cells(place: np.ndarray, level: np.ndarray, sources: np.ndarray, min_sources: int) -> Cells:
    """The cells for the first three columns of a `CellTable` that is sorted by `place`."""
    totals = _sources_by_level(place, level, sources)

    # A cell is named by the key (level + 1) << 32 | pixel, so the whole sky is 0. Finer cells replace coarser ones.
    pixels = np.arange(healpix.pixel_count(MAP_LEVEL))
    key = np.zeros(len(pixels), np.int64)
    count = np.full(len(pixels), sources.sum())
    for cell_level in range(MAP_LEVEL + 1):
        cell = pixels >> 2 * (MAP_LEVEL - cell_level)
        enough = totals[cell_level][cell] >= min_sources
        key[enough] = (cell_level + 1) << 32 | cell[enough]
        count[enough] = totals[cell_level][cell[enough]]

    keys, first_pixel, of_pixel = np.unique(key, return_index=True, return_inverse=True)
    levels = (keys >> 32) - 1
    cells = keys & 0xFFFFFFFF
    # The whole sky has twelve base pixels and not four, so it takes two more bits than its level implies.
    shift = 2 * (SOURCE_LEVEL - levels) + np.where(levels < 0, 2, 0)
    starts, ends = np.searchsorted(place.astype(np.int64), [cells << shift, (cells + 1) << shift])
    return Cells(of_pixel, levels, count[first_pixel], starts, ends)


def _sources_by_level(place: np.ndarray, level: np.ndarray, sources: np.ndarray) -> dict[int, np.ndarray]:
    """For each level up to 7, a map of the number of sources in the rows that lie wholly inside each pixel."""
    coarse_rows = np.flatnonzero(level < MAP_LEVEL)
    totals: dict[int, np.ndarray] = {}
    for cell_level in range(MAP_LEVEL, -1, -1):
        rows = level >= MAP_LEVEL if cell_level == MAP_LEVEL else coarse_rows[level[coarse_rows] == cell_level]
        pixel = place[rows] >> 2 * (SOURCE_LEVEL - cell_level)
        totals[cell_level] = np.bincount(pixel, sources[rows], healpix.pixel_count(cell_level))
        if cell_level < MAP_LEVEL:
            totals[cell_level] = totals[cell_level] + totals[cell_level + 1].reshape(-1, 4).sum(axis=1)
    return totals


def cell_medians(
    cells: Cells, level: np.ndarray, sources: np.ndarray, values: np.ndarray, which: np.ndarray | slice = slice(None)
) -> np.ndarray:
    """The median of `values` in each cell, or in `which` of them, over the rows that lie wholly inside it.

    `level`, `sources` and `values` have an entry for each row of the table.
    """
    values = np.require(values, np.float32, ("C", "W"))
    return weighted_medians(values, sources, level, cells.starts[which], cells.ends[which], cells.level[which])
