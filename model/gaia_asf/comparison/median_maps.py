"""Median maps from a table of cells, with each cell as small as its number of sources allows."""

from typing import NamedTuple

import numpy as np

from gaia_asf.comparison.cell_table import MAP_LEVEL, SOURCE_LEVEL, weighted_medians
from gaia_asf.sky import healpix


class Cells(NamedTuple):
    """For each level-7 pixel, the smallest cell round it that holds enough sources."""

    of_pixel: np.ndarray  # an index into the arrays below
    level: np.ndarray  # -1 for the whole sky
    sources: np.ndarray
    starts: np.ndarray  # the range of the cell's rows
    ends: np.ndarray


def choose_cells(place: np.ndarray, level: np.ndarray, sources: np.ndarray, least: int) -> Cells:
    """From the columns of a table in order of place."""
    pixels = np.arange(healpix.pixel_count(MAP_LEVEL))
    key, count = np.zeros(len(pixels), np.int64), np.full(len(pixels), sources.sum())
    for size in range(MAP_LEVEL + 1):
        fits = level >= size
        totals = np.bincount(place[fits] >> 2 * (SOURCE_LEVEL - size), sources[fits], healpix.pixel_count(size))
        cell = pixels >> 2 * (MAP_LEVEL - size)
        enough = totals[cell] >= least
        key[enough], count[enough] = (size + 1) << 32 | cell[enough], totals[cell[enough]]
    keys, first, of_pixel = np.unique(key, return_index=True, return_inverse=True)
    sizes, cells = (keys >> 32) - 1, keys & 0xFFFFFFFF
    shift = 2 * (SOURCE_LEVEL - sizes) + 2 * (sizes < 0)
    starts, ends = np.searchsorted(place.astype(np.int64), [cells << shift, (cells + 1) << shift])
    return Cells(of_pixel, sizes, count[first], starts, ends)


def cell_medians(cells: Cells, level: np.ndarray, sources: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The median in each cell, of the rows that lie wholly inside it."""
    medians, values = np.empty(len(cells.level), np.float32), values.astype(np.float32)
    for size in np.unique(cells.level):
        these = slice(*np.searchsorted(cells.level, [size, size + 1]))
        weighted_medians(
            values, np.where(level >= size, sources, 0), cells.starts[these], cells.ends[these], medians[these]
        )
    return medians
