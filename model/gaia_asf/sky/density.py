"""How many Gaia sources there are per square degree: a smooth surface, fitted to DR3's counts."""

from functools import cache

import numpy as np

import gaia_asf_assets
from gaia_asf._numerics.jit import kernel

# The surface is ln(density + FLOOR), tabulated on a grid of nodes that are evenly spaced in sin b and in l.
SHAPE = (91, 180)
FLOOR = 5e3  # per square degree; it keeps the surface flat where the sky is empty
STEP = 1 / 32  # the nodes are stored as whole multiples of this, above ln(FLOOR)
_LEAST_DENSITY = 1e3
# The Galactic axes in ICRS. `frames.axes` gives the same, but its first call takes a tenth of a second.
GALACTIC_AXES = np.array(
    [[-0.0548757, -0.8734371, -0.4838351], [0.4941094, -0.4448297, 0.7469822], [-0.8676661, -0.1980763, 0.4559838]]
)


@cache
def _surface() -> np.ndarray:
    """ln(density + FLOOR) at each node."""
    with np.load(gaia_asf_assets.path("tables", "source_density.npz")) as stored:
        return np.log(FLOOR) + STEP * stored["surface"]


def source_density(vectors: np.ndarray) -> np.ndarray:
    """Sources per square degree, (n,), at ICRS unit vectors (n, 3).

    The resolution is about 1.5°, so globular clusters do not show.
    """
    logarithm = np.empty(len(vectors))
    rows, columns = grid_coordinates(vectors)
    _interpolate(rows, columns, _surface(), logarithm)
    return np.maximum(np.exp(logarithm) - FLOOR, _LEAST_DENSITY)


def grid_coordinates(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fractional row and column of ICRS unit vectors (n, 3) in the grid. Column 0 is at l = 180°."""
    x, y, sin_b = np.einsum("ij,jn->in", GALACTIC_AXES, np.ascontiguousarray(vectors.T))
    rows = (np.clip(sin_b, -1, 1) + 1) / 2 * (SHAPE[0] - 1)
    columns = (np.arctan2(y, x) / (2 * np.pi) + 0.5) * SHAPE[1]
    return rows, columns


@kernel
def _interpolate(rows: np.ndarray, columns: np.ndarray, surface: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` by bilinear interpolation of `surface` at fractional rows and columns. The columns wrap round."""
    n_rows, n_columns = surface.shape
    for n in range(len(out)):
        row = max(min(int(rows[n]), n_rows - 2), 0)
        column = max(min(int(columns[n]), n_columns - 1), 0)
        next_column = column + 1 if column + 1 < n_columns else 0
        row_fraction = rows[n] - row
        column_fraction = columns[n] - column
        below = surface[row, column] + column_fraction * (surface[row, next_column] - surface[row, column])
        above = surface[row + 1, column] + column_fraction * (surface[row + 1, next_column] - surface[row + 1, column])
        out[n] = below + row_fraction * (above - below)
