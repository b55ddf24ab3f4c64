"""How a transit's weight depends on the spin phase and the place in the focal plane.

A measurement's variance is the source's own noise plus the background's, and sunlight that leaks past the shield makes
the background B vary with the heliotropic spin phase Ω and across scan, ζ:

    weight ∝ exp(E(ζ)) / (1 - b(G) + b(G) B(Ω, ζ))

b is the background's typical share of the variance. E holds at every magnitude: transits at the field's edges and
between CCD rows are often lost, and the middle row has a CCD fewer.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

PHASE_CELLS, ACROSS_CELLS = 120, 56  # eight cells to a CCD row
HARMONICS, DEGREE = 8, 3  # of ln B, in Ω and in ζ
BACKGROUND_TERMS = (2 * HARMONICS + 1) * (DEGREE + 1) - 1
TERMS = BACKGROUND_TERMS + 3
_HALF_BACKGROUND_G = 18.3


def background_share(g: np.ndarray) -> np.ndarray:
    return 1 / (1 + 10 ** (-0.4 * (g - _HALF_BACKGROUND_G)))


def cell_of(spin_phase_turns: np.ndarray, across_scan: np.ndarray) -> np.ndarray:
    """The cell of the flattened grid of Ω and ζ."""
    column = np.clip(((across_scan + 1) / 2 * ACROSS_CELLS).astype(int), 0, ACROSS_CELLS - 1)
    row = ((spin_phase_turns - np.floor(spin_phase_turns)) * PHASE_CELLS).astype(int)
    return row % PHASE_CELLS * ACROSS_CELLS + column


@cache
def terms() -> tuple[np.ndarray, np.ndarray]:
    """Each term of ln B, then of E, in each cell; and the prior standard deviation of each coefficient."""
    phase, column = np.divmod(np.arange(PHASE_CELLS * ACROSS_CELLS), ACROSS_CELLS)
    omega, zeta = 2 * np.pi * (phase + 0.5) / PHASE_CELLS, 2 * (column + 0.5) / ACROSS_CELLS - 1
    waves = [(0, np.ones(len(omega)))] + [(k, f(k * omega)) for k in range(1, HARMONICS + 1) for f in (np.cos, np.sin)]
    polynomials = np.polynomial.legendre.legvander(zeta, DEGREE).T
    series = [(wave * p, 0.5 / (1 + k / 2) / (1 + n)) for k, wave in waves for n, p in enumerate(polynomials)][1:]
    edge = (column == 0) | (column == ACROSS_CELLS - 1)
    rows = [(edge, 0.2), (np.isin(column % 8, (0, 7)) & ~edge, 0.1), (column // 8 == 3, 0.1)]
    values, spreads = zip(*series, *rows, strict=True)
    return np.column_stack(values).astype(np.float32), np.array(spreads)


class StrayLight(NamedTuple):
    coefficients: np.ndarray = np.zeros(TERMS)

    def _maps(self) -> tuple[np.ndarray, np.ndarray]:
        """B and exp(E) in each cell."""
        values, at = terms()[0], BACKGROUND_TERMS
        return np.exp(values[:, :at] @ self.coefficients[:at]), np.exp(values[:, at:] @ self.coefficients[at:])

    def table(self, g: np.ndarray) -> np.ndarray:
        """The weight in each cell at each magnitude, (cells, len(g)), with a mean of 1."""
        (background, rows), share = self._maps(), background_share(g)
        weight = rows[:, None] / (1 - share + share * background[:, None])
        return weight / weight.mean(axis=0)

    def at(self, cells: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weight of transits, and the derivative of its logarithm by ln B."""
        (background, rows), share = self._maps(), background_share(g)
        variance = 1 - share + share * background[cells]
        return rows[cells] / variance, (1 - share) / variance - 1
