"""A sample of bounded size that is even on the sky and in magnitude, and merges across files.

Each source has a fixed pseudo-random rank, and the lowest ranks of each sky cell and magnitude are kept. The
result therefore does not depend on how the rows were split, and one deep cone cannot outweigh the sky.

Stars in globular clusters are sampled apart from the field, evenly in each cluster's surface brightness.
"""

import numpy as np

from gaia_asf.io.rows import Rows, Status
from gaia_asf.sky import healpix
from gaia_asf.sky.clusters import EDGE_BRIGHTNESS, locate, surface_brightness

CELL_LEVEL = 4  # 3.7°
PER_CELL_AND_MAGNITUDE = 40
PER_MAGNITUDE = 4000
# A ring spans one magnitude of a cluster's surface brightness. A cluster has about five, and so gives as many stars as
# a cell of the field.
PER_RING_AND_MAGNITUDE = 8
_CLASSES = 128  # see `_magnitude_class`
_DECIDING_COLUMNS = ("ra", "dec", "phot_g_mean_mag", "ordinary", "ra_dec_corr")
_MAX_WAITING_ROWS = 100_000


def rank(rows: Rows) -> np.ndarray:
    """Each row's pseudo-random rank, (n,): a hash of its position, uniform on [0, 1)."""
    # Rounded to 0.4″, so that the digits a format keeps do not change the sample.
    ra, dec = (np.rint((rows[name] + 360) * 1e4).astype(np.uint64) for name in ("ra", "dec"))
    mixed = ra << np.uint64(32) | dec
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # the SplitMix64 finaliser
        mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(multiplier)
    return (mixed >> np.uint64(11)) / 2.0**53


def in_globular_cluster(rows: Rows) -> np.ndarray:
    """Whether each row lies where a globular cluster's light raises the errors, (n,), be it a member or not."""
    return np.isfinite(surface_brightness(rows.vectors))


def _magnitude_class(rows: Rows) -> np.ndarray:
    """The class within which each row competes: four for each whole magnitude.

    Rows with and without correlations are capped apart, and so are ordinary stars and others, so that the less
    informative rows cannot crowd out the rest.
    """
    kind = 2 * np.isfinite(rows["ra_dec_corr"]) + rows["ordinary"]
    return np.floor(rows.g).astype(np.int32) * 4 + kind


def _usable(rows: Rows) -> tuple[np.ndarray, Rows]:
    """The indices of the rows that may be sampled, and those rows with only the columns that the choice needs."""
    usable = np.flatnonzero(rows["status"] <= Status.TWO_PARAMETER)
    return usable, Rows({name: rows[name][usable] for name in _DECIDING_COLUMNS})


def even_sample(rows: Rows) -> Rows:
    """The rows of lowest rank, in order of rank.

    In the field, their number is limited in each sky cell and class, and in each class. In globular clusters, it is
    limited in each ring and class alone, because a limit on their total would remove the few stars of the cores first.
    """
    usable, candidates = _usable(rows)
    magnitude = _magnitude_class(candidates)
    vectors = candidates.vectors
    cluster, brightness = locate(vectors)
    order = np.argsort(rank(candidates) + 1e-13 * candidates.g)  # G breaks ties between sources at one position

    field = order[cluster[order] < 0]
    cell_and_class = magnitude * healpix.pixel_count(CELL_LEVEL) + healpix.pixels(CELL_LEVEL, vectors)
    field = field[_place_in_group(cell_and_class[field]) < PER_CELL_AND_MAGNITUDE]
    field = field[_place_in_group(magnitude[field].astype(np.int8)) < PER_MAGNITUDE]

    crowded = order[cluster[order] >= 0]
    ring = cluster[crowded].astype(int) * int(EDGE_BRIGHTNESS) + brightness[crowded].astype(int)
    crowded = crowded[_place_in_group(ring * _CLASSES + magnitude[crowded]) < PER_RING_AND_MAGNITUDE]

    is_kept = np.zeros(len(candidates), bool)
    is_kept[field] = True
    is_kept[crowded] = True
    return rows.take(usable[order[is_kept[order]]])


def _place_in_group(groups: np.ndarray) -> np.ndarray:
    """For each element, the number of earlier elements that are equal to it."""
    order = np.argsort(groups, kind="stable")
    places = np.empty_like(order)
    counts = np.bincount(groups)
    group_starts = np.cumsum(counts) - counts
    places[order] = np.arange(len(order)) - group_starts[groups[order]]
    return places


class SampleAccumulator:
    """Builds the `even_sample` of rows that arrive in batches, in bounded memory.

    `highest` holds, for each class, the rank above which no field star can enter the sample any more. It is 1 until
    the class is full. Another accumulator can start from it, and so discard most rows at once.
    """

    def __init__(self, highest: np.ndarray | None = None) -> None:
        self.highest = np.ones(_CLASSES) if highest is None else highest
        self._sample = Rows.classify({"ra": np.empty(0), "dec": np.empty(0)})
        self._waiting: list[Rows] = []

    def add(self, rows: Rows) -> None:
        """Offer a batch of rows to the sample."""
        usable, candidates = _usable(rows)
        may_enter = (rank(candidates) <= self.highest[_magnitude_class(candidates)]) | in_globular_cluster(candidates)
        self._waiting.append(rows.take(usable[may_enter]))
        if sum(map(len, self._waiting)) > _MAX_WAITING_ROWS:
            self._take_in_waiting_rows()

    def merge(self, other: "SampleAccumulator") -> None:
        """Offer all the rows that another accumulator holds."""
        for part in (other._sample, *other._waiting):
            self.add(part)

    def rows(self) -> Rows:
        """The even sample of all the rows offered so far."""
        if self._waiting:
            self._take_in_waiting_rows()
        return self._sample

    def _take_in_waiting_rows(self) -> None:
        self._sample = even_sample(Rows.join([self._sample, *self._waiting]))
        self._waiting = []
        field = self._sample.take(~in_globular_cluster(self._sample))
        magnitude = _magnitude_class(field)
        highest = np.zeros(_CLASSES)
        np.maximum.at(highest, magnitude, rank(field) + 1e-11)  # a margin for what G adds to break ties
        is_full = np.bincount(magnitude, minlength=_CLASSES) >= PER_MAGNITUDE
        self.highest = np.minimum(self.highest, np.where(is_full, highest, 1))
