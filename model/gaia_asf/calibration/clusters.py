"""How errors grow inside globular clusters."""

from typing import NamedTuple

import numpy as np


class ClusterTerm(NamedTuple):
    """Surfaces over G and the surface brightness at the star, in V mag/arcsec²; infinite outside clusters."""

    g: np.ndarray

    @property
    def is_valid(self) -> bool:
        """Whether the arrays, as read from a file, are finite and fit together."""
        raise NotImplementedError

    def median_at(self, g: np.ndarray | float, brightness: np.ndarray) -> np.ndarray:
        """What the cluster adds to ln σ, (n,)."""
        raise NotImplementedError

    def six_parameter_odds_at(self, g: np.ndarray | float, brightness: np.ndarray) -> np.ndarray:
        """What the cluster adds to the log odds of a six-parameter solution, (n,)."""
        raise NotImplementedError

    def adjust_spread(self, quantiles: np.ndarray, g: np.ndarray, brightness: np.ndarray) -> np.ndarray:
        """The quantiles of `Corrections.spread_at`, (n, 11), for stars at these surface brightnesses."""
        raise NotImplementedError
