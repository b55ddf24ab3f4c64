"""Fitting the smooth surface of source density to a HEALPix map of counts.

python -m gaia_asf.fitting.density_surface COUNTS.fits source_density.npz
"""

import json
import sys

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from gaia_asf._support import stamped_files
from gaia_asf.sky import density, healpix

_SMOOTHING = 0.05


def fit_surface(counts: np.ndarray) -> np.ndarray:
    """From the sources in each nested ICRS pixel, by least squares with a penalty on steps between nodes."""
    level, (height, width) = (len(counts) // 12).bit_length() // 2, density.SHAPE
    target = np.log1p(counts / healpix.pixel_size_deg(level) ** 2 / density.FLOOR)
    rows, columns = density.grid_places(healpix.centres(level))
    i, j = np.minimum(rows.astype(int), height - 2), columns.astype(int)
    design = sum(
        sparse.csr_array(
            (
                np.abs(1 - di - rows + i) * np.abs(1 - dj - columns + j),
                (np.arange(len(i)), (i + di) * width + (j + dj) % width),
            ),
            (len(i), height * width),
        )
        for di in (0, 1)
        for dj in (0, 1)
    )
    node, unit = np.arange(height * width).reshape(density.SHAPE), sparse.eye_array(height * width, format="csr")
    steps = sparse.vstack([unit[node[1:].ravel()] - unit[node[:-1].ravel()], unit[np.roll(node, 1, 1).ravel()] - unit])
    normal = sparse.csr_array(design).T @ design + _SMOOTHING * steps.T @ steps
    surface, _ = cg(normal, target @ design, rtol=1e-8)
    return np.rint(surface / density.STEP).clip(0, 255).astype(np.uint8).reshape(density.SHAPE)


if __name__ == "__main__":
    import healpy

    header = stamped_files.stamp("source density", counts="Gaia DR3 (ESA/Gaia/DPAC), counted by CDS")
    fitted = fit_surface(healpy.read_map(sys.argv[1], nest=True))
    np.savez_compressed(sys.argv[2], surface=fitted, metadata=json.dumps(header))
