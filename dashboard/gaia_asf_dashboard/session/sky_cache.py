"""Computed skies, shared by all visitors in bounded caches."""

import threading
from functools import lru_cache

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf.prediction import footprints, quantities
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import healpix
from gaia_asf.sky.projection import Screen


def _limited(megabytes: int) -> LRUCache:
    return LRUCache(megabytes << 20, getsizeof=lambda array: array.nbytes)


def scans_key(model: Predictor, g: float) -> tuple:
    """Equal for models and magnitudes that share Φ."""
    return model.release.name, model.weights.key(g)


@lru_cache(maxsize=3)
def centres(level: int) -> np.ndarray:
    return healpix.centres(level)


@cached(_limited(220), lambda model, g, level: (*scans_key(model, g), level), condition=threading.Condition())
def sky_basis(model: Predictor, g: float, level: int) -> np.ndarray:
    unedited = model.without_edits()
    if scans_key(unedited, g) == scans_key(model, g):
        return model.basis(centres(level), g, np.float32)
    return footprints.edited_basis(model, sky_basis(unedited, g, level), centres(level), g)


def _patch_key(model: Predictor, g: float, quantity: str, screen: Screen) -> tuple:
    return *scans_key(model, g), quantities.rows_needed(quantity), screen


@cached(_limited(110), _patch_key, condition=threading.Condition())
def patch_basis(model: Predictor, g: float, quantity: str, screen: Screen) -> np.ndarray:
    """As much of the basis as a quantity needs, at the exact position of each screen pixel that is on the sky."""
    return model.basis(screen.vectors(), g, np.float32, quantities.rows_needed(quantity))


def has_patch(model: Predictor, g: float, quantity: str, screen: Screen) -> bool:
    return _patch_key(model, g, quantity, screen) in (patch_basis.cache or ())
