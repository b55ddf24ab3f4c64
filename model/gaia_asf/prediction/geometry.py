"""From the sums over a position's transits to its covariance."""

import numpy as np

from gaia_asf._numerics import kernels, matrices
from gaia_asf.paper import CCDS_PER_TRANSIT

# With fewer visibility periods Gaia publishes positions only, and Φ is too near singular to mean much.
LEAST_PERIODS = 6


def invert_sums(sums: np.ndarray, tallies: np.ndarray, rho: np.ndarray | float, out: np.ndarray) -> np.ndarray:
    """Fill `out` with (ρΦ)⁻¹, or NaN where the position is unconstrained."""
    enough = tallies[:, kernels.N_PERIODS] >= LEAST_PERIODS
    matrices.invert_into(sums, np.where(enough, 1 / (CCDS_PER_TRANSIT * rho), np.nan), out)
    return out


def total_weight(sums: np.ndarray) -> np.ndarray:
    """Σ w, as sin² + cos² = 1."""
    return sums[:, 0, 0] + sums[:, 1, 1]
