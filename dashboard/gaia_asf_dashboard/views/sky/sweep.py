"""The Sky map at every stop of the magnitude slider, packed for the browser to paint by itself (`map_sweep.js`)."""

import json
import threading
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf.maps import HealpixGrid, SkyMap, combination
from gaia_asf.plot import Scale, pixel_index, thinned
from gaia_asf.sky import Screen
from gaia_asf_dashboard.plots.sky_plot import Layer, look_of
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


def _stops(sky_map: SkyMap) -> tuple[float, ...]:
    """Those that share one transit search with this G. Across a step in the weights, the server draws."""
    return tuple(np.array(STOPS)[sky_map.shares_weight_step(np.array(STOPS))].tolist())


def _maps_key(sky_map: SkyMap, level: int) -> Hashable:
    return sky_map.asf, sky_map.relative_to, _stops(sky_map), sky_map.name, level


def key_of(sky_map: SkyMap, state: State) -> Hashable:
    """Equal for the states that share a sweep; None for those that have none."""
    if state.overview or state.level > _MOST_LEVEL or not sky_map.quantity.smooth_in_g or len(_stops(sky_map)) < 2:
        return None
    return _maps_key(sky_map, state.level), state.frame, state.colours


@cached(
    LRUCache(48 << 20, lambda maps: len(maps.parts.packed) if maps else 1), _maps_key, condition=threading.Condition()
)
def _maps(sky_map: SkyMap, level: int) -> _Maps | None:
    kind, stops, centres = sky_map.kind, _stops(sky_map), HealpixGrid(level).vectors

    def values(index: int, pixels: np.ndarray | None) -> np.ndarray:
        return sky_map._replace(g=stops[index]).unscaled_values(HealpixGrid(level, pixels, cache_blend=False))

    # A covariance has long tails on both sides of zero.
    scale = sky_images.range_and_median(kind, values(0, thinned(np.arange(len(centres)))))[0]
    soft = 2 * scale.high if kind == "signed" else 0.0

    def evened(index: int, pixels: np.ndarray | None) -> np.ndarray:
        found = np.arcsinh(values(index, pixels) / soft) if soft else scale.transform(values(index, pixels))
        return np.where(np.isfinite(found), found, np.nan)

    found = combination(evened, len(stops), len(centres), _TOLERANCE, _MOST_PARTS)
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
def sweep(sky_map: SkyMap, state: State) -> Sweep | None:
    maps = _maps(sky_map, state.level)
    if not maps:
        return None
    looks, described, layer = {}, {}, Layer(Screen(state.frame), np.empty(0))
    for g, shares, (scale, median) in zip(_stops(sky_map), maps.shares, maps.statistics, strict=True):
        picture, sentence = sky_images.described(sky_map._replace(g=g), state, scale, layer, median)
        described[g] = picture.scale, sentence
        looks[f"{g:.1f}"] = look_of(picture) | {"shares": shares.tolist()}
    table = blob(json.dumps({"soft": maps.soft, "looks": looks}).encode())
    return Sweep({"parts": maps.parts, "pixels": _pixels(state.frame, state.level), "table": table}, described)
