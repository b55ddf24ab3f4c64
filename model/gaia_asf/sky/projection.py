"""The Mollweide projection: x from -2 to 2 with longitude growing to the left, y from -1 to 1."""

from typing import NamedTuple

import numpy as np

from gaia_asf.sky import frames

FIT_WIDTH, FIT_HEIGHT = 4.16, 2.08  # the ellipse and its margins, which zoom 1 fits into a plot
_MOST_PIXELS = 520_000
_THETA = np.linspace(-np.pi / 2, np.pi / 2, 20_001)
_LATITUDE = np.arcsin(np.clip((2 * _THETA + np.sin(2 * _THETA)) / np.pi, -1, 1))


def project(lon_deg: np.ndarray, lat_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    theta = np.interp(np.radians(lat_deg), _LATITUDE, _THETA)
    return -(lon_deg - 360 * (lon_deg > 180)) / 90 * np.cos(theta), np.sin(theta)


def project_vectors(vectors: np.ndarray, frame: str) -> tuple[np.ndarray, np.ndarray]:
    return project(*frames.to_lonlat(vectors, frame))


def is_on_sky(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return x**2 / 4 + y**2 < 1


def unproject(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude in degrees; x and y broadcast, and mean nothing off the sky."""
    theta = np.arcsin(np.clip(y, -1, 1))
    return -90 * x / np.cos(theta), np.degrees(np.arcsin(np.clip((2 * theta + np.sin(2 * theta)) / np.pi, -1, 1)))


def vectors_at(x: np.ndarray, y: np.ndarray, frame: str) -> np.ndarray:
    """The ICRS unit vectors of those points that are on the sky."""
    inside = is_on_sky(x, y)
    return frames.to_vectors(*unproject(x[inside], y[inside]), frame)


def centred_on(vector: np.ndarray, frame: str, zoom: float) -> tuple[float, float, float]:
    """The view that has a direction in its middle."""
    (x,), (y,) = project_vectors(vector, frame)
    digits = zoom_digits(zoom)
    return round(float(x), digits), round(float(y), digits), zoom


def zoom_digits(zoom: float) -> int:
    """The decimals that place a view to better than a pixel."""
    return 4 + int(np.log10(zoom))


class Screen(NamedTuple):
    """A rectangle of the projection, cut into pixels."""

    frame: str
    columns: int = 900
    rows: int = 450
    x: float = -2.0
    y: float = -1.0
    width: float = 4.0
    height: float = 2.0

    @classmethod
    def zoomed(cls, frame: str, view: tuple[float, float, float], size: tuple[int, int]) -> "Screen | None":
        """What a plot of this size shows; None while the whole-sky image serves."""
        (x, y, zoom), (columns, rows) = view, size
        if zoom < 1.2 or min(size) < 10:
            return None
        step = max(FIT_WIDTH / columns, FIT_HEIGHT / rows) / zoom
        thinning = max((columns * rows / _MOST_PIXELS) ** 0.5, 1)
        width, height = columns * step, rows * step
        return cls(frame, int(columns / thinning), int(rows / thinning), x - width / 2, y - height / 2, width, height)

    def draft(self) -> "Screen | None":
        """A ninth of the pixels; None where the whole-sky image is as sharp as that."""
        draft, whole = self._replace(columns=self.columns // 3, rows=self.rows // 3), Screen(self.frame)
        return draft if draft.columns / draft.width > whole.columns / whole.width else None

    def _axes(self) -> tuple[np.ndarray, np.ndarray]:
        x = self.x + (np.arange(self.columns) + 0.5) * self.width / self.columns
        return x[None, :], (self.y + (np.arange(self.rows) + 0.5) * self.height / self.rows)[:, None]

    def on_sky(self) -> np.ndarray:
        return is_on_sky(*self._axes())

    def vectors(self) -> np.ndarray:
        """Of the pixels that are on the sky."""
        inside = self.on_sky()
        lon, lat = (np.broadcast_to(angle, inside.shape)[inside] for angle in unproject(*self._axes()))
        return frames.to_vectors(lon, lat, self.frame)

    def image(self, values: np.ndarray) -> np.ndarray:
        """From a value for each of `vectors`."""
        image = np.full((self.rows, self.columns), np.nan, np.float32)
        image[self.on_sky()] = values
        return image
