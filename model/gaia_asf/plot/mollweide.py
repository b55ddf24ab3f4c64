"""What every sky map is made of, whatever draws it: the image, the graticule and its labels."""

import threading
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf.plot.colours import centred_palette
from gaia_asf.plot.scales import Scale, scale_for
from gaia_asf.sky import healpix, projection
from gaia_asf.sky.projection import Screen

if TYPE_CHECKING:
    from gaia_asf.comparison.maps import Comparison

_MOST_DOTS = 2000
_DENSE = 500_000  # sources, from which cells of five are not noise


@cached(LRUCache(40 << 20, getsizeof=lambda index: index.nbytes), condition=threading.Condition())
def pixel_index(screen: Screen, level: int) -> np.ndarray:
    """The HEALPix pixel under each of the screen's; -1 off the sky."""
    index = np.full(screen.on_sky().shape, -1, np.int32)
    index[screen.on_sky()] = healpix.pixels(level, screen.vectors())
    return index


def reproject(values: np.ndarray, screen: Screen) -> np.ndarray:
    """A map on the nested ICRS HEALPix grid as an image, with the bottom row first and NaN off the sky."""
    level = (len(values) // 12).bit_length() // 2
    return np.append(values.astype(np.float32), np.float32("nan"))[pixel_index(screen, level)]


@cache
def graticule() -> dict[str, list[np.ndarray]]:
    lat, lon = np.linspace(-90, 90, 121), np.array([-180.0, 180.0])
    lines = [projection.project(np.full(121, at), lat) for at in range(-180, 181, 60)]
    lines += [projection.project(lon, np.full(2, at)) for at in range(-60, 61, 30)]
    return {"xs": [x.astype(np.float32) for x, _ in lines], "ys": [y.astype(np.float32) for _, y in lines]}


def longitude_labels() -> dict[str, np.ndarray]:
    """Along the equator."""
    lon = np.array([120.0, 60, 0, 300, 240])
    x, y = projection.project(lon, np.zeros(len(lon)))
    return {"x": x, "y": y, "text": np.array([f"{at:.0f}°" for at in lon], object)}


def latitude_labels() -> dict[str, np.ndarray]:
    """On the left edge."""
    lat = np.array([60.0, 30, -30, -60])
    x, y = projection.project(np.full(len(lat), 180.0), lat)
    return {"x": x, "y": y, "text": np.array([f"{at:+.0f}°".replace("-", "−") for at in lat], object)}


def sources_per_cell(sources: int) -> int:
    return 5 if sources > _DENSE else 20


def residual_scale(compared: "Comparison", values: np.ndarray | None = None) -> Scale:
    """For some residuals of a comparison; by default, its map."""
    values = compared.residual if values is None else values
    if compared.is_ratio:
        return scale_for("ratio", values)
    reach = max(scale_for("signed", values).high, 0.05)
    return Scale(-reach, reach, centred_palette())


def source_dots(compared: "Comparison", frame: str) -> dict[str, np.ndarray]:
    """Where the sources lie, if they leave most of the sky empty; else none."""
    vectors = compared.source_vectors if compared.has_empty_sky else np.empty((0, 3))
    x, y = projection.project_vectors(vectors[:: len(vectors) // _MOST_DOTS + 1], frame)
    return {"x": x, "y": y}
