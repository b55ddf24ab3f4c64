"""What edits do at fixed places, without searching the whole mission for their transits again.

Φ is a sum over transits. It is found once for each place and kept, and an edit subtracts the few transits in its time.
"""

import copy

import numpy as np

from gaia_asf._numerics import kernels, matrices
from gaia_asf._numerics.jit import for_blocks
from gaia_asf.paper import CCDS_PER_TRANSIT
from gaia_asf.prediction import geometry
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.scanning.weights import Interval

_BLOCK = 4096
_SCREENED_AT_ONCE = 131_072
_MOST_MAGNIFIED = 500  # times that an inverse may magnify the rounding of what is kept, 6e-8


def is_error(component: str) -> bool:
    return matrices.COMPONENTS.index(component) < 5


def on_axis(values: np.ndarray, component: str) -> np.ndarray:
    """An error as its logarithm, and a correlation as it is."""
    return np.log(values) if is_error(component) else values


def _inverse(sums: np.ndarray, tallies: np.ndarray) -> np.ndarray:
    return geometry.invert_sums(sums, tallies, 1 / CCDS_PER_TRANSIT, np.empty_like(sums))


def _component(covariance: np.ndarray, component: str) -> np.ndarray:
    i, j = matrices.ELEMENTS[matrices.COMPONENTS.index(component)]
    if i == j:
        return np.log(covariance[:, i, i] / CCDS_PER_TRANSIT) / 2
    return covariance[:, i, j] / np.sqrt(covariance[:, i, i] * covariance[:, j, j])


class KnownSums:
    """A model's Φ at unit vectors and magnitudes, each found when first needed. Threads may share it.

    Components are for ρ = 1 with no crowding, which edits do not change, and are given `on_axis`.
    """

    def __init__(self, model: Predictor, vectors: np.ndarray, g: np.ndarray | float) -> None:
        self.model, self.vectors, self.g = model, vectors, np.broadcast_to(g, len(vectors))
        self._kept = np.empty((len(vectors), 16), np.float32)  # the 15 elements, and the visibility periods
        self._known = np.zeros(len(vectors), bool)

    def at_magnitude(self, g: float) -> "KnownSums":
        """Sharing what is kept, for a magnitude at which the unedited weights are the same."""
        other = copy.copy(self)
        other.g = np.broadcast_to(g, len(self.vectors))
        return other

    def _search(self, model: Predictor, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return model.sums(self.vectors.take(places, axis=0), self.g[places].astype(float))

    def _find(self, places: np.ndarray) -> None:
        if len(new := places[~self._known[places]]):
            sums, tallies = self._search(self.model, new)
            self._kept[new, :15] = sums[:, matrices.ROWS, matrices.COLUMNS]
            self._kept[new, 15] = tallies[:, kernels.N_PERIODS]
            self._known[new] = True

    def _sums(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self._find(places)
        kept, tallies = self._kept.take(places, axis=0).astype(float), np.zeros((len(places), 4))
        tallies[:, kernels.N_PERIODS] = kept[:, 15]
        return kept.take(matrices.PLACES, axis=1), tallies

    def find_all(self) -> None:
        """On the calling thread alone."""
        for start in range(0, len(self.vectors), _BLOCK):
            self._find(np.arange(start, min(start + _BLOCK, len(self.vectors))))

    def unedited(self, component: str) -> np.ndarray:
        out = np.empty(len(self.vectors), np.float32)

        def work(block: slice) -> None:
            out[block] = _component(_inverse(*self._sums(np.arange(block.start, block.stop))), component)

        for_blocks(work, len(out), _BLOCK)
        return out

    def shifts(
        self, edits: tuple[Interval, ...], component: str, among: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The places that edits change, in order, of all or of those `among`; and after minus before at each.

        That is NaN where a place is unconstrained.
        """
        release, edited = self.model.release, self.model.with_edits(edits)
        scanning, removed = release.scanning.during(edits), self.model.weights.removed_by(edits)
        vectors, found = self.vectors if among is None else self.vectors[among], {}

        def shifted(near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            lost, lost_tallies = scanning.sums(self.vectors.take(near, axis=0), self.g[near], removed, release.epoch)
            hit = np.flatnonzero(lost_tallies[:, kernels.N_TRANSITS])
            places, lost = near[hit], lost.take(hit, axis=0)
            sums, tallies = self._sums(places)
            before = _component(_inverse(sums, tallies), component)
            # At worst, each visibility period that loses a transit is lost.
            tallies[:, kernels.N_PERIODS] -= lost_tallies[hit, kernels.N_PERIODS]
            after = _inverse(np.subtract(sums, lost, out=lost), tallies)
            # Where that may leave too few, or so little is left that rounding would show, only a search can tell.
            if (unsure := ~(np.einsum("nii,nii->n", sums, after) < _MOST_MAGNIFIED)).any():
                after[unsure] = _inverse(*self._search(edited, places[unsure]))
            return places, _component(after, component) - before

        def work(block: slice) -> None:
            near = block.start + scanning.within_reach(vectors[block])
            near = near if among is None else among[near]
            for start in range(0, len(near), _BLOCK):
                found[block.start, start] = shifted(near[start : start + _BLOCK])

        for_blocks(work, len(vectors) if edits else 0, _SCREENED_AT_ONCE)
        places, shifts = zip((np.empty(0, int), np.empty(0)), *(found[key] for key in sorted(found)), strict=True)
        return np.concatenate(places), np.concatenate(shifts)
