"""The Galaxy's globular clusters: how bright the sky is at a star because of one, and which it is."""

import numpy as np


def surface_brightness(vectors: np.ndarray) -> np.ndarray:
    """The V-band surface brightness in mag/arcsec², (n,), at ICRS unit vectors; infinite outside every cluster."""
    raise NotImplementedError


def cluster_at(vector: np.ndarray) -> str | None:
    """The name of the cluster that raises the errors at one ICRS unit vector, (1, 3), if there is one."""
    return None
