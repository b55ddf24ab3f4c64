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
_CLASSES = 128
_DECIDING = ("ra", "dec", "phot_g_mean_mag", "ordinary", "ra_dec_corr")


def rank(rows: Rows) -> np.ndarray:
    """A hash of the position, uniform on [0, 1)."""
    # Rounded to 0.4″, so that the digits a format keeps do not change the sample.
    ra, dec = (np.rint((rows[name] + 360) * 1e4).astype(np.uint64) for name in ("ra", "dec"))
    mixed = ra << np.uint64(32) | dec
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # the SplitMix64 finaliser
        mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(multiplier)
    return (mixed >> np.uint64(11)) / 2.0**53


def _magnitude_class(rows: Rows) -> np.ndarray:
    """Rows with correlations say far more, so those without are capped apart and cannot crowd them out."""
    kind = 2 * np.isfinite(rows["ra_dec_corr"]) + rows["ordinary"]
    return np.floor(rows.g).astype(np.int32) * 4 + kind


def _usable(rows: Rows) -> tuple[np.ndarray, Rows]:
    """The indices of the rows that may be sampled, and of those the columns that decide."""
    usable = np.flatnonzero(rows["status"] <= Status.TWO_PARAMETER)
    return usable, Rows({name: rows[name][usable] for name in _DECIDING})


def even_sample(rows: Rows) -> Rows:
    """The sample, in order of rank."""
    usable, slim = _usable(rows)
    magnitude = _magnitude_class(slim)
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
    """`highest` is, for each magnitude that has its fill, the rank above which no row can enter the sample any more."""

    def __init__(self, highest: np.ndarray | None = None) -> None:
        self.highest = np.ones(_CLASSES) if highest is None else highest
        self._sample = Rows.classify({"ra": np.empty(0), "dec": np.empty(0)})
        self._waiting: list[Rows] = []

    def add(self, rows: Rows) -> None:
        usable, slim = _usable(rows)
        self._waiting.append(rows.take(usable[rank(slim) <= self.highest[_magnitude_class(slim)]]))
        if sum(map(len, self._waiting)) > 100_000:
            self.rows()

    def merge(self, other: "SampleAccumulator") -> None:
        for part in (other._sample, *other._waiting):
            self.add(part)

    def rows(self) -> Rows:
        if self._waiting:
            self._sample, self._waiting = even_sample(Rows.join([self._sample, *self._waiting])), []
            magnitude, highest = _magnitude_class(self._sample), np.zeros(_CLASSES)
            np.maximum.at(highest, magnitude, rank(self._sample) + 1e-11)  # beyond what G adds to break ties
            full = np.bincount(magnitude, minlength=_CLASSES) >= PER_MAGNITUDE
            self.highest = np.minimum(self.highest, np.where(full, highest, 1))
        return self._sample
