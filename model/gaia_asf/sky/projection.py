"""The Mollweide projection: x from -2 to 2 with longitude growing to the left, y from -1 to 1."""

from typing import NamedTuple

import numpy as np

from gaia_asf.sky import frames

FIT_WIDTH, FIT_HEIGHT = 4.16, 2.08  # the ellipse and its margins, which zoom 1 fits into a plot
_MOST_PIXELS = 520_000  # a larger plot gets a coarser image
_LEAST_ZOOM = 1.2  # below this, the image of the whole sky is sharp enough
# The projection's auxiliary angle θ solves 2θ + sin 2θ = π sin(latitude). This table inverts that equation.
_THETA = np.linspace(-np.pi / 2, np.pi / 2, 20_001)
_LATITUDE = np.arcsin(np.clip((2 * _THETA + np.sin(2 * _THETA)) / np.pi, -1, 1))


def project(lon_deg: np.ndarray, lat_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The projected x and y of longitudes and latitudes in degrees."""
    theta = np.interp(np.radians(lat_deg), _LATITUDE, _THETA)
    signed_lon_deg = np.where(lon_deg > 180, lon_deg - 360, lon_deg)
    return -signed_lon_deg / 90 * np.cos(theta), np.sin(theta)


def project_vectors(vectors: np.ndarray, frame: str) -> tuple[np.ndarray, np.ndarray]:
    """The projected x and y of ICRS unit vectors (n, 3), on a map of the given frame."""
    return project(*frames.to_lonlat(vectors, frame))


def is_on_sky(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Whether each projected point lies inside the ellipse."""
    return x**2 / 4 + y**2 < 1


def unproject(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude in degrees, from x and y that broadcast. They are meaningless outside the ellipse."""
    theta = np.arcsin(np.clip(y, -1, 1))
    sin_latitude = np.clip((2 * theta + np.sin(2 * theta)) / np.pi, -1, 1)
    return -90 * x / np.cos(theta), np.degrees(np.arcsin(sin_latitude))


def vectors_at(x: np.ndarray, y: np.ndarray, frame: str) -> np.ndarray:
    """The ICRS unit vectors (n, 3) of projected points on a map of this frame, leaving out those off the sky."""
    inside = is_on_sky(x, y)
    return frames.to_vectors(*unproject(x[inside], y[inside]), frame)


def centred_on(vector: np.ndarray, frame: str, zoom: float) -> tuple[float, float, float]:
    """The view (x, y, zoom) that has an ICRS unit vector (1, 3) at its centre, rounded for the page's address."""
    (x,), (y,) = project_vectors(vector, frame)
    digits = zoom_digits(zoom)
    return round(float(x), digits), round(float(y), digits), zoom


def zoom_digits(zoom: float) -> int:
    """The number of decimals of x and y that place a view to better than a pixel at this zoom."""
    return 4 + int(np.log10(zoom))


class Screen(NamedTuple):
    """A rectangle of the projection, cut into pixels. By default it is the whole sky."""

    frame: str
    columns: int = 900
    rows: int = 450
    x: float = -2.0  # the left edge
    y: float = -1.0  # the bottom edge
    width: float = 4.0
    height: float = 2.0

    @classmethod
    def zoomed(cls, frame: str, view: tuple[float, float, float], size: tuple[int, int]) -> "Screen | None":
        """The rectangle that a plot of `size` (width, height) pixels shows for a `view` (centre x, centre y, zoom).

        It is None if the image of the whole sky is sharp enough, or if the plot is too small to show anything.
        """
        centre_x, centre_y, zoom = view
        columns, rows = size
        if zoom < _LEAST_ZOOM or min(size) < 10:
            return None
        pixel_size = max(FIT_WIDTH / columns, FIT_HEIGHT / rows) / zoom
        width, height = columns * pixel_size, rows * pixel_size
        coarsening = max((columns * rows / _MOST_PIXELS) ** 0.5, 1)
        return cls(
            frame,
            columns=int(columns / coarsening),
            rows=int(rows / coarsening),
            x=centre_x - width / 2,
            y=centre_y - height / 2,
            width=width,
            height=height,
        )

    def draft(self) -> "Screen | None":
        """The same rectangle in a ninth of the pixels, for a quick first image; None if the whole sky's is as sharp."""
        draft = self._replace(columns=self.columns // 3, rows=self.rows // 3)
        whole_sky = Screen(self.frame)
        return draft if draft.columns / draft.width > whole_sky.columns / whole_sky.width else None

    def _pixel_centres(self) -> tuple[np.ndarray, np.ndarray]:
        """The projected x, of shape (1, columns), and y, of shape (rows, 1)."""
        x = self.x + (np.arange(self.columns) + 0.5) * self.width / self.columns
        y = self.y + (np.arange(self.rows) + 0.5) * self.height / self.rows
        return x[None, :], y[:, None]

    def on_sky(self) -> np.ndarray:
        """Whether the centre of each pixel lies inside the ellipse, (rows, columns)."""
        return is_on_sky(*self._pixel_centres())

    def vectors(self) -> np.ndarray:
        """The ICRS unit vectors (n, 3) of the pixels that are on the sky, row by row from the bottom."""
        inside = self.on_sky()
        lon, lat = np.broadcast_arrays(*unproject(*self._pixel_centres()))
        return frames.to_vectors(lon[inside], lat[inside], self.frame)

    def image(self, values: np.ndarray) -> np.ndarray:
        """An image (rows, columns) from a value for each of `vectors()`, with NaN off the sky."""
        image = np.full((self.rows, self.columns), np.nan, np.float32)
        image[self.on_sky()] = values
        return image
