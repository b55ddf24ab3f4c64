"""How many Gaia sources there are per square degree: a smooth surface, fitted to DR3's counts."""

from functools import cache

import numpy as np

import gaia_asf_assets
from gaia_asf._numerics.jit import kernel

SHAPE = (91, 180)  # nodes, even in sin b and in l
FLOOR = 5e3  # the surface is of ln(density + FLOOR), and so flat where the sky is empty
STEP = 1 / 32  # to which its nodes are kept
# The Galactic axes in ICRS. `frames.axes` gives the same, but its first call takes a tenth of a second.
GALACTIC_AXES = np.array(
    [[-0.0548757, -0.8734371, -0.4838351], [0.4941094, -0.4448297, 0.7469822], [-0.8676661, -0.1980763, 0.4559838]]
)


@cache
def _surface() -> np.ndarray:
    with np.load(gaia_asf_assets.path("tables", "source_density.npz")) as stored:
        return np.log(FLOOR) + STEP * stored["surface"]


def source_density(vectors: np.ndarray) -> np.ndarray:
    """Per square degree, at ICRS unit vectors. It resolves about 1.5°, and so no globular cluster."""
    logarithm = np.empty(len(vectors))
    _interpolate(*grid_places(vectors), _surface(), logarithm)
    return np.maximum(np.exp(logarithm) - FLOOR, 1e3)


def grid_places(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = np.einsum("ij,nj->in", GALACTIC_AXES, vectors)
    return (np.clip(z, -1, 1) + 1) / 2 * (SHAPE[0] - 1), (np.arctan2(y, x) / (2 * np.pi) + 0.5) * SHAPE[1]


@kernel
def _interpolate(rows: np.ndarray, columns: np.ndarray, surface: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        i, j = max(min(int(rows[n]), surface.shape[0] - 2), 0), max(min(int(columns[n]), surface.shape[1] - 1), 0)
        a, b, k = rows[n] - i, columns[n] - j, j + 1 if j + 1 < surface.shape[1] else 0
        below, above = surface[i, j] + b * (surface[i, k] - surface[i, j]), surface[i + 1, j]
        out[n] = below + a * (above + b * (surface[i + 1, k] - above) - below)
