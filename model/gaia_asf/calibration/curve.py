"""A quantity as a function of magnitude."""

from typing import NamedTuple

import numpy as np


class Curve(NamedTuple):
    """A running median against G, with the 16th and 84th percentiles of the sources about it."""

    g: np.ndarray
    p16: np.ndarray
    median: np.ndarray
    p84: np.ndarray

    def at(self, g: np.ndarray | float) -> np.ndarray:
        """The median at any G: linear between the tabulated magnitudes, and constant beyond them."""
        return np.asarray(np.interp(g, self.g, self.median))
