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

# The weight is tabulated on a grid of cells in Ω and ζ.
_CCD_ROWS = 7
_CELLS_PER_CCD_ROW = 8
PHASE_CELLS = 120
ACROSS_CELLS = _CCD_ROWS * _CELLS_PER_CCD_ROW

# ln B is a Fourier series in Ω times a Legendre series in ζ, without the constant term. E has three terms.
HARMONICS = 8
DEGREE = 3
BACKGROUND_TERMS = (2 * HARMONICS + 1) * (DEGREE + 1) - 1
TERMS = BACKGROUND_TERMS + 3

_HALF_BACKGROUND_G = 18.3  # the magnitude at which the background makes half of the variance


def background_share(g: np.ndarray) -> np.ndarray:
    """b(G): the share of a measurement's variance that is due to a typical background, from 0 to 1."""
    return 1 / (1 + 10 ** (-0.4 * (g - _HALF_BACKGROUND_G)))


def stray_light_cell(spin_phase_turns: np.ndarray, across_scan: np.ndarray) -> np.ndarray:
    """Each transit's index in the flattened grid (PHASE_CELLS, ACROSS_CELLS), from Ω in turns and ζ from -1 to 1."""
    across_cell = np.clip(((across_scan + 1) / 2 * ACROSS_CELLS).astype(int), 0, ACROSS_CELLS - 1)
    phase_cell = ((spin_phase_turns - np.floor(spin_phase_turns)) * PHASE_CELLS).astype(int) % PHASE_CELLS
    return phase_cell * ACROSS_CELLS + across_cell


class Terms(NamedTuple):
    """The functions of which ln B, and after them E, are linear combinations."""

    values: np.ndarray  # (cells, TERMS): each function at the centre of each cell
    prior_sigma: np.ndarray  # (TERMS,): the prior standard deviation of each function's coefficient


@cache
def terms() -> Terms:
    """The basis functions of the stray-light model on the grid of spin phase Ω and across-scan position ζ.

    First come the terms of the log background, ln B: each harmonic of Ω times each Legendre polynomial of ζ, with a
    prior that tightens at higher orders. The last three are 1 at the field's edges, between CCD rows and in the middle
    row, and 0 elsewhere. Calibrations store their coefficients in this order.
    """
    phase_cell, across_cell = np.divmod(np.arange(PHASE_CELLS * ACROSS_CELLS), ACROSS_CELLS)
    omega = 2 * np.pi * (phase_cell + 0.5) / PHASE_CELLS
    zeta = 2 * (across_cell + 0.5) / ACROSS_CELLS - 1
    polynomials = np.polynomial.legendre.legvander(zeta, DEGREE).T

    values, prior_sigma = [], []
    for harmonic in range(HARMONICS + 1):
        waves = [np.cos(harmonic * omega)]
        if harmonic > 0:
            waves.append(np.sin(harmonic * omega))
        for wave in waves:
            for degree, polynomial in enumerate(polynomials):
                if harmonic > 0 or degree > 0:
                    values.append(wave * polynomial)
                    prior_sigma.append(0.5 / (1 + harmonic / 2) / (1 + degree))

    ccd_row, cell_in_row = np.divmod(across_cell, _CELLS_PER_CCD_ROW)
    at_field_edge = (across_cell == 0) | (across_cell == ACROSS_CELLS - 1)
    between_rows = np.isin(cell_in_row, (0, _CELLS_PER_CCD_ROW - 1)) & ~at_field_edge
    in_middle_row = ccd_row == _CCD_ROWS // 2
    values += [at_field_edge, between_rows, in_middle_row]
    prior_sigma += [0.2, 0.1, 0.1]
    return Terms(np.column_stack(values).astype(np.float32), np.array(prior_sigma))


class StrayLight(NamedTuple):
    """The fitted coefficients of `terms`. With the default of zeros, every cell has the same weight."""

    coefficients: np.ndarray = np.zeros(TERMS)

    def _background(self) -> np.ndarray:
        """B, the background relative to a typical one, in each cell of spin phase and across-scan position."""
        return np.exp(terms().values[:, :BACKGROUND_TERMS] @ self.coefficients[:BACKGROUND_TERMS])

    def _efficiency(self) -> np.ndarray:
        """exp(E), the factor on the weight in each cell for observations lost at edges and between CCD rows."""
        return np.exp(terms().values[:, BACKGROUND_TERMS:] @ self.coefficients[BACKGROUND_TERMS:])

    def table(self, g: np.ndarray) -> np.ndarray:
        """The weight in each cell at each magnitude, (cells, len(g)), scaled to a mean of 1 at each magnitude."""
        share = background_share(g)
        weight = self._efficiency()[:, None] / (1 - share + share * self._background()[:, None])
        return weight / weight.mean(axis=0)

    def at(self, cells: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unscaled weight w of transits in these cells at these magnitudes, and the derivative ∂ ln w / ∂ ln B."""
        share = background_share(g)
        variance = 1 - share + share * self._background()[cells]
        return self._efficiency()[cells] / variance, (1 - share) / variance - 1
