"""Computed skies, shared by all visitors in bounded caches."""

import threading
from functools import lru_cache

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.maps import footprints, quantities
from gaia_asf.prediction import geometry
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import healpix
from gaia_asf.sky.density import source_density
from gaia_asf.sky.projection import Screen


def _limited(megabytes: int) -> LRUCache:
    return LRUCache(megabytes << 20, getsizeof=lambda array: array.nbytes)


def scans_key(model: Predictor, g: float) -> tuple:
    """Equal for models and magnitudes that share a basis."""
    varies = model.weights.smooth or model.includes_crowding
    return model.release.name, model.weights.key(g), (g, model.calibration, model.crowding) if varies else None


@lru_cache(maxsize=3)
def centres(level: int) -> np.ndarray:
    return healpix.centres(level)


@lru_cache(maxsize=3)
def _density(level: int) -> np.ndarray:
    return source_density(centres(level))


def _node_key(model: Predictor, g: float, node: int | None, level: int) -> tuple:
    return model.release.name, model.weights.key(g), node, level


@cached(_limited(190), _node_key, condition=threading.Condition())
def _node_sums(model: Predictor, g: float, node: int | None, level: int) -> np.ndarray:
    unedited = model.without_edits()
    if unedited.weights.key(g) == model.weights.key(g):
        return geometry.node_sums(model.release, model.weights, centres(level), g, node)
    return footprints.edited_sums(model, _node_sums(unedited, g, node, level), centres(level), g, node)


def _sky_key(model: Predictor, g: float, level: int, rows: int = len(COMPONENTS)) -> tuple:
    return *scans_key(model, g), level, rows


@cached(_limited(50), _sky_key, condition=threading.Condition())
def sky_basis(model: Predictor, g: float, level: int, rows: int = len(COMPONENTS)) -> np.ndarray:
    return blend(model, g, level, rows)


def blend(model: Predictor, g: float, level: int, rows: int, pixels: np.ndarray | None = None) -> np.ndarray:
    """The basis of the sky, or of some pixels. Moving G blends cached matrices, and needs no search for transits."""
    part = slice(None) if pixels is None else pixels
    parts = [(_node_sums(model, g, node, level)[part], share) for node, share in model.weights.nodes(g)]
    density = _density(level)[part] if model.crowding is None else None
    return geometry.blended_basis(model.release, parts, model.crowding_factor(centres(level)[part], g, density), rows)


def _patch_key(model: Predictor, g: float, quantity: str, screen: Screen) -> tuple:
    return *scans_key(model, g), quantities.rows_needed(quantity), screen


@cached(_limited(110), _patch_key, condition=threading.Condition())
def patch_basis(model: Predictor, g: float, quantity: str, screen: Screen) -> np.ndarray:
    """As much of the basis as a quantity needs, at the exact position of each screen pixel that is on the sky."""
    return model.basis(screen.vectors(), g, np.float32, quantities.rows_needed(quantity))


def has_patch(model: Predictor, g: float, quantity: str, screen: Screen) -> bool:
    return _patch_key(model, g, quantity, screen) in (patch_basis.cache or ())
