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

_SMOOTHING = 0.05  # the weight of a squared step between neighbouring nodes, where a pixel's squared residual has 1


def fit_surface(counts: np.ndarray) -> np.ndarray:
    """The grid of bytes that `sky.density` reads, from the number of sources in each nested ICRS HEALPix pixel.

    It is a least-squares fit to the logarithm of the density, with a penalty on steps between neighbouring nodes.
    """
    level = (len(counts) // 12).bit_length() // 2  # a map has 12 × 4^level pixels
    log_density = np.log1p(counts / healpix.pixel_size_deg(level) ** 2 / density.FLOOR)
    design = _bilinear_interpolation(healpix.centres(level))
    steps = _steps_between_nodes()
    surface, _ = cg(design.T @ design + _SMOOTHING * steps.T @ steps, log_density @ design, rtol=1e-8)
    return np.rint(surface / density.STEP).clip(0, 255).astype(np.uint8).reshape(density.SHAPE)


def _bilinear_interpolation(vectors: np.ndarray) -> sparse.csr_array:
    """The matrix, (n, nodes), that takes the flattened grid to its values at unit vectors. Longitude wraps round."""
    height, width = density.SHAPE
    row, column = density.grid_coordinates(vectors)
    first_row = np.minimum(row.astype(int), height - 2)
    first_column = column.astype(int)
    matrix = sparse.csr_array((len(vectors), height * width))
    for node_row in (first_row, first_row + 1):
        for node_column in (first_column, first_column + 1):
            weight = (1 - np.abs(row - node_row)) * (1 - np.abs(column - node_column))
            node = node_row * width + node_column % width
            matrix += sparse.csr_array((weight, (np.arange(len(vectors)), node)), matrix.shape)
    return matrix


def _steps_between_nodes() -> sparse.csr_array:
    """The matrix that takes the flattened grid to the difference between each pair of neighbouring nodes."""
    node = np.arange(np.prod(density.SHAPE)).reshape(density.SHAPE)
    identity = sparse.eye_array(node.size, format="csr")
    in_latitude = identity[node[1:].ravel()] - identity[node[:-1].ravel()]
    in_longitude = identity[np.roll(node, 1, axis=1).ravel()] - identity
    return sparse.vstack([in_latitude, in_longitude])


if __name__ == "__main__":
    import healpy

    header = stamped_files.stamp("source density", counts="Gaia DR3 (ESA/Gaia/DPAC), counted by CDS")
    fitted = fit_surface(healpy.read_map(sys.argv[1], nest=True))
    np.savez_compressed(sys.argv[2], surface=fitted, metadata=json.dumps(header))
