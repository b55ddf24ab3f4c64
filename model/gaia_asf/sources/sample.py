"""A sample of bounded size that is even on the sky and in magnitude, and merges across files.

Each source has a fixed pseudo-random rank, and the lowest ranks of each sky cell and magnitude are kept. The
result therefore does not depend on how the rows were split, and one deep cone cannot outweigh the sky.
"""

import numpy as np

from gaia_asf.io.rows import Rows, Status
from gaia_asf.sky import healpix

CELL_LEVEL = 4  # 3.7°
PER_CELL_AND_MAGNITUDE = 40
PER_MAGNITUDE = 4000


def rank(rows: Rows) -> np.ndarray:
    """A hash of the position, uniform on [0, 1)."""
    # Rounded to 0.4″, so that the digits a format keeps do not change the sample.
    ra, dec = (np.rint((rows[name] + 360) * 1e4).astype(np.uint64) for name in ("ra", "dec"))
    mixed = ra << np.uint64(32) | dec
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # the SplitMix64 finaliser
        mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(multiplier)
    return (mixed >> np.uint64(11)) / 2.0**53


def even_sample(rows: Rows) -> Rows:
    """The sample, in order of rank."""
    usable = np.flatnonzero(rows["status"] <= Status.TWO_PARAMETER)
    slim = Rows({name: rows[name][usable] for name in ("ra", "dec", "phot_g_mean_mag", "ordinary")})
    # Rows with correlations say far more, so those without are capped apart and cannot crowd them out.
    kind = 2 * np.isfinite(rows["ra_dec_corr"][usable]) + slim["ordinary"]
    magnitude = np.floor(slim.g).astype(np.int32) * 4 + kind
    order = np.argsort(rank(slim) + 1e-13 * slim.g)
    cell = healpix.pixels(CELL_LEVEL, slim.vectors)
    order = order[_place_in_group((magnitude * healpix.pixel_count(CELL_LEVEL) + cell)[order]) < PER_CELL_AND_MAGNITUDE]
    return rows.take(usable[order[_place_in_group(magnitude[order].astype(np.int8)) < PER_MAGNITUDE]])


def _place_in_group(groups: np.ndarray) -> np.ndarray:
    order = np.argsort(groups, kind="stable")
    places = np.empty_like(order)
    counts = np.bincount(groups)
    places[order] = np.arange(len(order)) - (np.cumsum(counts) - counts)[groups[order]]
    return places


class SampleAccumulator:
    def __init__(self) -> None:
        self._parts: list[Rows] = []

    def add(self, rows: Rows) -> None:
        self._parts.append(rows)
        if sum(map(len, self._parts[1:])) > 200_000:
            self.rows()

    def merge(self, other: "SampleAccumulator") -> None:
        for part in other._parts:
            self.add(part)

    def rows(self) -> Rows:
        blank = Rows.classify({"ra": np.empty(0), "dec": np.empty(0)})
        self._parts = [even_sample(Rows.join([blank, *self._parts]))]
        return self._parts[0]
