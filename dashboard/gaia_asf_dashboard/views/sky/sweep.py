"""The Sky map at every stop of the magnitude slider, packed for the browser to paint by itself (`map_sweep.js`)."""

import json
import threading
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf.maps import low_rank, quantities
from gaia_asf.plot.mollweide import pixel_index
from gaia_asf.plot.scales import Scale, thinned
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky.projection import Screen
from gaia_asf_dashboard.plots.sky_plot import Layer, look_of
from gaia_asf_dashboard.session import sky_cache
from gaia_asf_dashboard.session.blobs import Blob, blob
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.views.sky import sky_images

STOPS = tuple(tenths / 10 for tenths in range(50, 211))
_TOLERANCE = 1e-3  # in log10 of a value (0.23%), or in a correlation
_MOST_PARTS, _MOST_LEVEL = 24, 7
_NO_VALUE = -32768


class Sweep(NamedTuple):
    blobs: dict[str, Blob]
    described: dict[float, tuple[Scale, str]]  # the colours and the caption, by G


class _Maps(NamedTuple):
    parts: Blob
    shares: np.ndarray
    soft: float  # if not 0, the combinations give asinh(value / soft)
    statistics: list[tuple[Scale, float]]


def _stops(model: Predictor, g: float, base: Predictor | None) -> tuple[float, ...]:
    """Those that share one transit search with this G. Across a step in the weights, the server draws."""
    same = np.all([of.weights.g_bin(np.array(STOPS)) == of.weights.g_bin(g) for of in (model, base or model)], axis=0)
    return tuple(np.array(STOPS)[same].tolist())


def _maps_key(model: Predictor, state: State, base: Predictor | None) -> Hashable:
    return model, base, _stops(model, state.g, base), state.mapped, state.level


def key_of(model: Predictor, state: State, base: Predictor | None) -> Hashable:
    """Equal for the states that share a sweep; None for those that have none.

    An angle wraps round, and σ5d,max jumps from one axis to another: neither is a combination of a few maps.
    """
    is_smooth = sky_images.kind_of(state, base) != "angle" and state.mapped not in (
        "sigma5d_max",
        "selection_probability",
    )
    if state.overview or state.level > _MOST_LEVEL or not is_smooth or len(_stops(model, state.g, base)) < 2:
        return None
    return _maps_key(model, state, base), state.frame, state.colours


@cached(
    LRUCache(48 << 20, lambda maps: len(maps.parts.packed) if maps else 1), _maps_key, condition=threading.Condition()
)
def _maps(model: Predictor, state: State, base: Predictor | None) -> _Maps | None:
    name, level, kind = state.mapped, state.level, sky_images.kind_of(state, base)
    stops, rows, centres = _stops(model, state.g, base), quantities.rows_needed(name), sky_cache.centres(level)

    def values(index: int, pixels: np.ndarray | None) -> np.ndarray:
        g, vectors = stops[index], centres if pixels is None else centres[pixels]
        return sky_images.values_of(
            model, name, g, base, lambda: vectors, lambda of: sky_cache.blend(of, g, level, rows, pixels)
        )

    # A covariance has long tails on both sides of zero.
    scale = sky_images.range_and_median(kind, values(0, thinned(np.arange(len(centres)))))[0]
    soft = 2 * scale.high if kind == "signed" else 0.0

    def evened(index: int, pixels: np.ndarray | None) -> np.ndarray:
        found = np.arcsinh(values(index, pixels) / soft) if soft else scale.transform(values(index, pixels))
        return np.where(np.isfinite(found), found, np.nan)

    found = low_rank.combination(evened, len(stops), len(centres), _TOLERANCE, _MOST_PARTS)
    if not found:
        return None
    statistics, sample = [], np.ascontiguousarray(thinned(found.parts))
    for shares in found.shares:
        even = np.einsum("k,kp->p", shares, sample)
        statistics.append(
            sky_images.range_and_median(kind, soft * np.sinh(even) if soft else 10**even if scale.log else even)
        )
    steps = np.array([max(np.abs(np.nan_to_num(part)).max() / 32_000, _TOLERANCE / 4) for part in found.parts])
    packed = (np.nan_to_num(np.rint(part / step), nan=_NO_VALUE) for part, step in zip(found.parts, steps, strict=True))
    return _Maps(
        blob(b"".join(part.astype("<i2").tobytes() for part in packed)), found.shares * steps, soft, statistics
    )


@lru_cache(maxsize=6)
def _pixels(frame: str, level: int) -> Blob:
    """Each as its difference from the one before, which packs far smaller."""
    return blob(np.diff(pixel_index(Screen(frame), level).ravel(), prepend=0).astype("<i4").tobytes())


@cached(LRUCache(32), key_of, condition=threading.Condition())
def sweep(model: Predictor, state: State, base: Predictor | None) -> Sweep | None:
    maps = _maps(model, state, base)
    if not maps:
        return None
    looks, described, layer = {}, {}, Layer(Screen(state.frame), np.empty(0))
    for g, shares, (scale, median) in zip(_stops(model, state.g, base), maps.shares, maps.statistics, strict=True):
        picture, sentence = sky_images.described(model, state, base, g, scale, layer, median)
        described[g] = picture.scale, sentence
        looks[f"{g:.1f}"] = look_of(picture) | {"shares": shares.tolist()}
    table = blob(json.dumps({"soft": maps.soft, "looks": looks}).encode())
    return Sweep({"parts": maps.parts, "pixels": _pixels(state.frame, state.level), "table": table}, described)
