"""All that the scanning law alone says of a position: Φ⁻¹ and the scan statistics."""

import numpy as np

from gaia_asf._numerics import kernels, matrices
from gaia_asf._numerics.jit import for_blocks
from gaia_asf.paper import CCDS_PER_TRANSIT
from gaia_asf.prediction.releases import Release
from gaia_asf.scanning.weights import ScanWeights

# With fewer visibility periods Gaia publishes positions only, and Φ is too near singular to mean much.
LEAST_PERIODS = 6
STATISTICS = (
    "n_transits",
    "visibility_periods",
    "scan_direction_mean",
    "scan_direction_strength",
    "scan_time_spread",
    "scan_season_strength",
)
# The rows of a basis. The first sixteen are for ρ = 1, from which any magnitude follows by scaling.
BASIS = (*matrices.COMPONENTS, "longest_axis", *STATISTICS)


def invert_sums(sums: np.ndarray, tallies: np.ndarray, rho: np.ndarray | float, out: np.ndarray) -> np.ndarray:
    """Fill `out` with (ρΦ)⁻¹, or NaN where the position is unconstrained."""
    enough = tallies[:, kernels.N_PERIODS] >= LEAST_PERIODS
    matrices.invert_into(sums, np.where(enough, 1 / (CCDS_PER_TRANSIT * rho), np.nan), out)
    return out


def total_weight(sums: np.ndarray) -> np.ndarray:
    """Σ w, as sin² + cos² = 1."""
    return sums[:, 0, 0] + sums[:, 1, 1]


def scan_statistics(sums: np.ndarray, tallies: np.ndarray) -> np.ndarray:
    """`STATISTICS` as rows. The means are weighted, and most are already among the sums."""
    with np.errstate(invalid="ignore", divide="ignore"):
        total = total_weight(sums)
        cos2, sin2 = (sums[:, 1, 1] - sums[:, 0, 0]) / total, 2 * sums[:, 0, 1] / total
        mean_time, mean_square = (sums[:, 0, 3] + sums[:, 1, 4]) / total, (sums[:, 3, 3] + sums[:, 4, 4]) / total
        return np.stack(
            [
                tallies[:, kernels.N_TRANSITS],
                tallies[:, kernels.N_PERIODS],
                np.degrees(np.arctan2(sin2, cos2)) / 2,
                np.hypot(cos2, sin2),
                np.sqrt(np.maximum(mean_square - mean_time**2, 0)),
                np.hypot(tallies[:, kernels.SUM_YEAR_COS], tallies[:, kernels.SUM_YEAR_SIN]) / total,
            ]
        )


def basis(
    release: Release,
    weights: ScanWeights,
    vectors: np.ndarray,
    g: np.ndarray | float,
    dtype: type = float,
    rows: int = len(BASIS),
) -> np.ndarray:
    """`BASIS` as rows, with a column for each position. G only picks the band of the weights.

    With `rows=15` it stops after the components, which spares a third of the work.
    """
    out: np.ndarray = np.empty((rows, len(vectors)), dtype)
    each_g = np.broadcast_to(g, len(vectors))

    def work(block: slice) -> None:
        sums, tallies = release.scanning.sums(vectors[block], each_g[block], weights, release.epoch)
        inverse = invert_sums(sums, tallies, 1.0, np.empty_like(sums))
        out[:15, block] = matrices.to_components(inverse).T
        if rows > 15:
            out[15, block] = matrices.longest_axis(inverse, release.years)
            out[16:, block] = scan_statistics(sums, tallies)

    for_blocks(work, len(vectors))
    return out
