"""What every sky map is made of, whatever draws it: the image, the graticule and its labels."""

import threading
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf.plot.colours import centred_palette
from gaia_asf.plot.scales import Scale, linear_ticks, scale_for
from gaia_asf.sky import healpix, projection
from gaia_asf.sky.projection import Screen

if TYPE_CHECKING:
    from gaia_asf.catalogues.comparison.maps import Comparison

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


def _rows(screen: Screen, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Heights across the sky that is in sight, and the x of its edge at each."""
    y = np.linspace(max(screen.y, -1 + 1e-12), min(screen.y + screen.height, 1 - 1e-12), count)
    return y, 2 * np.sqrt(1 - y**2)


def field_outline(screen: Screen) -> dict[str, np.ndarray]:
    y, edge = _rows(screen, 201)
    return {"x": np.r_[edge, -edge[::-1]], "y": np.r_[y, y[::-1]]}


def field_graticule(screen: Screen) -> tuple[dict[str, list[np.ndarray]], dict[str, np.ndarray]]:
    """Lines at round angles across a part of the sky, and their labels, which stand on them near the edges."""
    (rows, edge), left, right = _rows(screen, 41), screen.x, screen.x + screen.width
    lons, lats = projection.unproject(np.clip([[right], [left]], -edge, edge), rows)
    sky_width = np.ptp(lons, axis=0) * edge
    row = 2 if sky_width[2] > 0.6 * sky_width.max() else -3  # of the longitudes' labels: at the foot, if there is room
    labelled, parallels = linear_ticks(lons[0, row], lons[1, row], 6), linear_ticks(lats[0], lats[-1], 6)
    step = labelled[1] - labelled[0]
    meridians = step * np.arange(np.ceil(lons.min() / step), np.floor(lons.max() / step) + 1)
    ends, heights = projection.project(np.full(len(parallels), -180.0), parallels)
    lines = {
        "xs": [*(-lon / 180 * edge for lon in meridians), *(np.array([-end, end]) for end in ends)],
        "ys": [*(rows for _ in meridians), *(np.full(2, height) for height in heights)],
    }
    margin = 0.08 * screen.width
    along = [(-lon / 180 * edge[row], rows[row], f"{round(lon, 6) % 360:.8g}°") for lon in labelled]
    beside = [
        (max(left + margin, -end), height, f"{round(lat, 6):+.8g}°".replace("-", "−") if lat else "0°")
        for end, height, lat in zip(ends, heights, parallels, strict=True)
        if min(height - rows[0], rows[-1] - height, abs(height - rows[row]) / 2) > 0.04 * screen.height
    ]
    labels = [label for label in along + beside if left + margin <= label[0] <= right - margin]
    return lines, {name: np.array([label[at] for label in labels]) for at, name in enumerate(("x", "y", "text"))}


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
