"""DR2's factor F, by which its errors are not proportional to the geometry."""

from typing import NamedTuple

import numpy as np


class DofTerm(NamedTuple):
    """What F does to a star whose errors differ from the typical ones at its G."""

    g: np.ndarray

    @property
    def is_valid(self) -> bool:
        """Whether the arrays, as read from a file, are finite and fit together."""
        raise NotImplementedError

    def factor(self, proportional_error: np.ndarray, g: np.ndarray | float) -> np.ndarray:
        """The factor on all five errors, (n,), of stars whose parallax error without it, √(ρΦ)⁻¹, is given in mas."""
        raise NotImplementedError
