"""HEALPix as this package uses it: nested ordering, with resolution given as a level."""

import numpy as np

from gaia_asf.errors import InputError, quoted
from gaia_asf.sky import frames

MAX_LEVEL = 9  # 3.1 million matrices, 630 MB


def check_level(level: object) -> int:
    if isinstance(level, bool) or not isinstance(level, int | np.integer) or not 0 <= level <= MAX_LEVEL:
        raise InputError(f"The HEALPix level is a whole number from 0 to {MAX_LEVEL}, not {quoted(level)}.")
    return int(level)


def attributes(level: int, frame: str) -> dict[str, str | int]:
    """What a map must carry for its pixels to be placed."""
    return {"frame": frame, "ordering": "nested", "level": level, "nside": 2**level}


def pixel_count(level: int) -> int:
    return 12 * 4**level


def pixel_size_deg(level: int | np.ndarray) -> np.ndarray:
    return np.degrees(np.sqrt(np.pi / 3)) / 2.0 ** np.asarray(level)


def centres(level: int, frame: str = "icrs") -> np.ndarray:
    """The ICRS unit vectors of the pixels of a grid laid out in `frame`."""
    return vectors_of(level, np.arange(pixel_count(level))) @ frames.axes(frame)


def vectors_of(level: int, indices: np.ndarray) -> np.ndarray:
    import healpy  # slow to import, and `query` can do without

    return np.column_stack(healpy.pix2vec(2**level, indices, nest=True))


def pixels(level: int, vectors: np.ndarray) -> np.ndarray:
    """The pixel of the ICRS grid that holds each vector."""
    import healpy

    return healpy.vec2pix(2**level, *vectors.T, nest=True)
