"""Single sources on a sky map: where they are, the view that holds them, and their image when they are many."""

import threading
from collections.abc import Sequence

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf._support.imports import import_late
from gaia_asf.catalogues.comparison.cell_table import SOURCE_LEVEL
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.plot import shading
from gaia_asf.plot.scales import Scale
from gaia_asf.sky import frames, healpix, projection
from gaia_asf.sky.projection import FIT_HEIGHT, FIT_WIDTH, Screen

MOST_DOTS = 4000  # more sources than this in view are shaded
WHOLE_SKY = (0.0, 0.0, 1.0)
_ZOOMS = (2, 3000)  # wider fields get the whole sky, and a lone source about 7′
_MARGIN = 1.15


@cached(LRUCache(3), condition=threading.Condition())
def places(summary: CatalogueSummary, frame: str) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of each row of the cell table. A pooled row is put in the middle of its cell."""
    if known := summary.identities:
        return projection.project_vectors(frames.to_vectors(known.ra, known.dec), frame)
    size = 4 ** (SOURCE_LEVEL - summary.cells.level.astype(np.int64))
    middles = summary.cells.place + np.maximum(size // 4 - 1, 0)
    return projection.project_vectors(healpix.vectors_of(SOURCE_LEVEL, middles), frame)


def field_view(summary: CatalogueSummary, frame: str) -> tuple[float, float, float]:
    """The x, y and zoom that hold the sources, but for a few strays."""
    if not len(summary.cells.g):
        return WHOLE_SKY
    x, y = places(summary, frame)
    strays = len(x) // 500
    low, high = np.sort([x, y])[:, [strays, -1 - strays]].T
    # Without identities, cells are drawn, and they reach beyond their sources.
    cell = 0 if summary.identities else healpix.pixel_size_deg(min(int(summary.cells.level.min()), 7)) / 30
    zoom = round(float(np.min([FIT_WIDTH, FIT_HEIGHT] / (_MARGIN * (high - low) + cell + 1e-9))), 1)
    if zoom < _ZOOMS[0]:
        return WHOLE_SKY
    zoom = min(zoom, _ZOOMS[1])
    middle_x, middle_y = np.round((low + high) / 2, projection.zoom_digits(zoom)).tolist()
    return middle_x, middle_y, float(zoom)


def window(frame: str, view: Sequence[float], size: Sequence[int], grain: float, margin: float = 1.0) -> Screen:
    """`margin` times what a plot of `size` pixels shows, in squares of `grain` pixels."""
    step = max(FIT_WIDTH / size[0], FIT_HEIGHT / size[1]) / view[2]
    width, height = margin * size[0] * step, margin * size[1] * step
    columns, rows = (max(int(margin * pixels / grain), 1) for pixels in size)
    return Screen(frame, columns, rows, view[0] - width / 2, view[1] - height / 2, width, height)


def inside(screen: Screen, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.flatnonzero(
        (x >= screen.x) & (x <= screen.x + screen.width) & (y >= screen.y) & (y <= screen.y + screen.height)
    )


def dot_pixels(count: int) -> float:
    return float(np.clip(220 / np.sqrt(count + 1), 5, 11))


def unusual_on_top(scale: Scale, residuals: np.ndarray) -> np.ndarray:
    """The order in which to draw them."""
    return np.argsort(np.abs(scale.transform(residuals)), kind="stable")


def shaded(screen: Screen, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the values in each pixel, NaN where there is no source; and the number of sources."""
    ranges = (screen.x, screen.x + screen.width), (screen.y, screen.y + screen.height)
    points = import_late("pandas").DataFrame({"x": x, "y": y, "value": values.astype(np.float32)}, copy=False)
    datashader = shading.datashader()
    wanted = datashader.summary(average=datashader.mean("value"), number=datashader.count("value"))
    grid = datashader.Canvas(screen.columns, screen.rows, *ranges).points(points, "x", "y", wanted)
    return grid["average"].to_numpy().astype(np.float32), grid["number"].to_numpy().astype(np.float32)
