"""Covariances along other axes, and at other epochs."""

import numpy as np

from gaia_asf._numerics.matrices import ELEMENTS, PARAMETERS
from gaia_asf.sky import frames

# The archive's names for the two angles, and proper motions named after them.
_PARAMETERS = {
    "icrs": PARAMETERS,
    "galactic": ("l", "b", "parallax", "pml", "pmb"),
    "ecliptic": ("ecl_lon", "ecl_lat", "parallax", "pm_ecl_lon", "pm_ecl_lat"),
}


def component_names(frame: str) -> list[str]:
    """The column names of the five errors and ten correlations along the axes of a frame, in the archive's order."""
    names = _PARAMETERS[frame]
    return [f"{names[i]}_error" if i == j else f"{names[i]}_{names[j]}_corr" for i, j in ELEMENTS]


def rotated(covariance: np.ndarray, vectors: np.ndarray, frame: str) -> np.ndarray:
    """Rotate covariances (n, 5, 5) from ICRS axes to the east and north of `frame`, at ICRS unit vectors (n, 3)."""
    # East and north at each position, as ICRS vectors: (n, 2, 3).
    old_axes = np.stack(frames.local_axes(*frames.to_lonlat(vectors)), axis=1)
    new_axes = np.stack(frames.local_axes(*frames.to_lonlat(vectors, frame)), axis=1) @ frames.axes(frame)
    jacobian = np.zeros_like(covariance)
    jacobian[:, :2, :2] = jacobian[:, 3:, 3:] = new_axes @ old_axes.transpose(0, 2, 1)
    jacobian[:, 2, 2] = 1
    return _transformed(covariance, jacobian)


def propagated(covariance: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Covariances (n, 5, 5) at an epoch that is `years` later.

    The motion is linear, position += years × proper motion, with no perspective effect and no turning of the axes.
    """
    jacobian = np.tile(np.eye(5), (len(covariance), 1, 1))
    jacobian[:, 0, 3] = jacobian[:, 1, 4] = years
    return _transformed(covariance, jacobian)


def _transformed(covariance: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
    """J C Jᵀ for each covariance C, made exactly symmetric."""
    result = jacobian @ covariance @ jacobian.transpose(0, 2, 1)
    return (result + result.transpose(0, 2, 1)) / 2
