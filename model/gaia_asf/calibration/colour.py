"""How errors depend on colour."""

from typing import NamedTuple

import numpy as np


class ColourTerm(NamedTuple):
    """A smooth surface over G and BP−RP. It is 0 for a star of unknown colour, the typical field star of its G."""

    g: np.ndarray

    @property
    def is_valid(self) -> bool:
        """Whether the arrays, as read from a file, are finite and fit together."""
        raise NotImplementedError

    def median_at(self, g: np.ndarray | float, bp_rp: np.ndarray | float) -> np.ndarray:
        """What colour adds to ln σ; 0 where `bp_rp` is NaN."""
        raise NotImplementedError

    def adjust_spread(self, quantiles: np.ndarray, g: np.ndarray, bp_rp: np.ndarray | float) -> np.ndarray:
        """The quantiles of `Corrections.spread_at`, (n, 11), for stars of these colours, which may be NaN."""
        raise NotImplementedError

    def is_beyond_range(self, g: np.ndarray | float, bp_rp: np.ndarray | float) -> np.ndarray:
        """Whether each colour lies outside the fitted range, and so is held at its edge."""
        raise NotImplementedError
