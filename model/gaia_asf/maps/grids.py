"""The sets of positions at which a map is computed. Each supplies its vectors and any model's basis there.

`HealpixGrid` and `ScreenGrid` keep what they compute in bounded caches, which all threads share.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Hashable
from functools import lru_cache

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf.maps import footprints
from gaia_asf.maps.basis import Basis, blended_basis, exact_basis, node_sums
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import healpix
from gaia_asf.sky.clusters import surface_brightness
from gaia_asf.sky.density import source_density
from gaia_asf.sky.projection import Screen


class Grid(ABC):
    """n positions on the sky."""

    @property
    @abstractmethod
    def vectors(self) -> np.ndarray:
        """ICRS unit vectors, (n, 3)."""

    @abstractmethod
    def basis(self, model: Predictor, g: float, with_statistics: bool) -> Basis:
        """The model's basis at these positions, under the scan weights of magnitude G."""


class ExactGrid(Grid):
    """Any unit vectors. With `with_statistics`, one search for transits serves every quantity."""

    def __init__(self, vectors: np.ndarray, dtype: type = np.float32, with_statistics: bool = False) -> None:
        self._vectors = vectors
        self._dtype = dtype
        self._with_statistics = with_statistics
        self._bases: dict[Hashable, Basis] = {}

    @property
    def vectors(self) -> np.ndarray:
        return self._vectors

    def basis(self, model: Predictor, g: float, with_statistics: bool) -> Basis:
        with_statistics = with_statistics or self._with_statistics
        key = basis_key(model, g), with_statistics
        if key not in self._bases:
            self._bases[key] = _search_transits(model, self._vectors, g, self._dtype, with_statistics)
        return self._bases[key]


class HealpixGrid(Grid):
    """The centres of the nested ICRS HEALPix pixels of a level: all of them, or those listed in `pixels`.

    A change of G blends cached matrices and needs no new search for transits. The blend is cached too, unless
    `cache_blend` is false, which suits a caller that goes through many magnitudes once.
    """

    def __init__(self, level: int, pixels: np.ndarray | None = None, cache_blend: bool = True) -> None:
        self._level = level
        self._cache_blend = cache_blend and pixels is None
        self._pixels = slice(None) if pixels is None else pixels

    @property
    def vectors(self) -> np.ndarray:
        return _centres(self._level)[self._pixels]

    def basis(self, model: Predictor, g: float, with_statistics: bool) -> Basis:
        if self._cache_blend:
            return _cached_blend(model, g, self._level, with_statistics)
        return _blend(model, g, self._level, with_statistics, self._pixels)


class NotCached(LookupError):
    """Raised by a `ScreenGrid` with `cached_only` when it would have to search for transits."""


class ScreenGrid(Grid):
    """The exact position of each screen pixel that falls on the sky."""

    def __init__(self, screen: Screen, cached_only: bool = False) -> None:
        self._screen = screen
        self._cached_only = cached_only

    @property
    def vectors(self) -> np.ndarray:
        return self._screen.vectors()

    def basis(self, model: Predictor, g: float, with_statistics: bool) -> Basis:
        if self._cached_only and _grid_key(model, g, self._screen, with_statistics) not in _SCREEN_BASES:
            raise NotCached
        return _screen_basis(model, g, self._screen, with_statistics)


def basis_key(model: Predictor, g: float) -> Hashable:
    """A key that is equal for models and magnitudes that have the same basis."""
    key = model.release.name, model.weights.key(g)
    if model.weights.smooth or model.includes_crowding:  # these change with G continuously
        return *key, g, model.calibration, model.crowding, model.includes_crowding
    return key


def _grid_key(model: Predictor, g: float, grid: Hashable, with_statistics: bool) -> Hashable:
    """The cache key of a basis on a `grid`, which is a HEALPix level or a screen."""
    return basis_key(model, g), grid, with_statistics


def _cache_of(megabytes: int) -> LRUCache:
    """A cache that holds this many megabytes of arrays, and drops the least recently used."""
    return LRUCache(megabytes << 20, getsizeof=lambda arrays: arrays.nbytes)


def _search_transits(model: Predictor, vectors: np.ndarray, g: float, dtype: type, with_statistics: bool) -> Basis:
    """The basis at any positions, computed afresh."""
    crowding_factor = model.crowding_factor(vectors, g)
    return exact_basis(model.release, model.weights, vectors, g, crowding_factor, dtype, with_statistics)


_SCREEN_BASES = _cache_of(110)


@cached(_SCREEN_BASES, _grid_key, condition=threading.Condition())
def _screen_basis(model: Predictor, g: float, screen: Screen, with_statistics: bool) -> Basis:
    return _search_transits(model, screen.vectors(), g, np.float32, with_statistics)


@lru_cache(maxsize=3)
def _centres(level: int) -> np.ndarray:
    return healpix.centres(level)


@lru_cache(maxsize=3)
def _density(level: int) -> np.ndarray:
    """The sources per square degree at the centre of each HEALPix pixel of this level."""
    return source_density(_centres(level))


@lru_cache(maxsize=3)
def cluster_pixels(level: int) -> np.ndarray:
    """The HEALPix pixels of this level whose centres lie inside a globular cluster."""
    return np.flatnonzero(np.isfinite(surface_brightness(_centres(level))))


def _node_key(model: Predictor, g: float, node: int | None, level: int) -> Hashable:
    """The cache key of `_node_sums`. Magnitudes with the same step weights share a key."""
    return model.release.name, model.weights.key(g), node, level


@cached(_cache_of(190), _node_key, condition=threading.Condition())
def _node_sums(model: Predictor, g: float, node: int | None, level: int) -> np.ndarray:
    """Φ's 15 elements and 4 tallies of transits, (pixels, 19), for every HEALPix pixel of this level.

    `node` is the index of one of the magnitudes at which the fitted scan weights are tabulated, or None if the model
    has no fitted weights. For a model with edits, transits are searched again only in the pixels that the edits touch.
    """
    unedited = model.without_edits()
    vectors = _centres(level)
    if unedited.weights.key(g) == model.weights.key(g):
        return node_sums(model.release, model.weights, vectors, g, node)
    sums = _node_sums(unedited, g, node, level).copy()
    touched = footprints.touched(model, vectors, g)
    sums[touched] = node_sums(model.release, model.weights, vectors[touched], g, node)
    return sums


def _blend(model: Predictor, g: float, level: int, with_statistics: bool, pixels: np.ndarray | slice) -> Basis:
    """The basis at some HEALPix pixels, from the cached sums at the magnitude nodes on either side of G."""
    parts = [(_node_sums(model, g, node, level)[pixels], share) for node, share in model.weights.nodes(g)]
    density = _density(level)[pixels] if model.crowding is None else None
    crowding_factor = model.crowding_factor(_centres(level)[pixels], g, density)
    return blended_basis(model.release, parts, crowding_factor, with_statistics)


@cached(_cache_of(50), _grid_key, condition=threading.Condition())
def _cached_blend(model: Predictor, g: float, level: int, with_statistics: bool) -> Basis:
    return _blend(model, g, level, with_statistics, slice(None))
