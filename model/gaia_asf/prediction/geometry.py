"""All that the scanning law alone says of a position: Φ⁻¹ and the scan statistics."""

from collections.abc import Callable

import numpy as np

from gaia_asf._numerics import kernels, matrices
from gaia_asf._numerics.jit import for_blocks
from gaia_asf.paper import CCDS_PER_TRANSIT
from gaia_asf.releases import Release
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
    g: float,
    crowded: np.ndarray | float,
    dtype: type = float,
    rows: int = len(BASIS),
) -> np.ndarray:
    """`BASIS` as rows, with a column for each position. G only sets the weights; variances are times `crowded`.

    With `rows=15` it stops after the components, which spares a third of the work.
    """
    each_g = np.broadcast_to(g, len(vectors))
    return _basis(
        release,
        lambda block: release.scanning.sums(vectors[block], each_g[block], weights, release.epoch),
        np.broadcast_to(crowded, len(vectors)),
        np.empty((rows, len(vectors)), dtype),
    )


def node_sums(release: Release, weights: ScanWeights, vectors: np.ndarray, g: float, node: int | None) -> np.ndarray:
    """One of the few Φ of which that at any G is a combination: (n, 19), its 15 elements and then the tallies."""
    out = np.empty((len(vectors), 19), np.float32)

    def work(block: slice) -> None:
        each_g = np.full(block.stop - block.start, g)
        sums, out[block, 15:] = release.scanning.sums(vectors[block], each_g, weights, release.epoch, node)
        out[block, :15] = sums[:, matrices.ROWS, matrices.COLUMNS]

    for_blocks(work, len(vectors))
    return out


def blended_basis(
    release: Release, parts: list[tuple[np.ndarray, float]], crowded: np.ndarray | float, rows: int = len(BASIS)
) -> np.ndarray:
    """`basis` with no search for transits, from `node_sums` and their shares."""
    (lower, _), (upper, share) = parts[0], parts[-1]
    out, crowded = np.empty((rows, len(lower)), np.float32), np.broadcast_to(crowded, len(lower))
    if rows == len(matrices.COMPONENTS):
        scales = np.where(lower[:, 15 + kernels.N_PERIODS] >= LEAST_PERIODS, crowded / CCDS_PER_TRANSIT, np.nan)
        for_blocks(
            lambda b: matrices.blended_components(lower, upper, share, scales, b.start, b.stop, out), len(lower), 50_000
        )
        return out

    def sums_of(block: slice) -> tuple[np.ndarray, np.ndarray]:
        both = lower[block] + share * (upper[block] - lower[block]).astype(float)
        return np.ascontiguousarray(both[:, matrices.PLACES]), both[:, 15:]

    return _basis(release, sums_of, crowded, out)


def _basis(
    release: Release, sums_of: Callable[[slice], tuple[np.ndarray, np.ndarray]], crowded: np.ndarray, out: np.ndarray
) -> np.ndarray:
    def work(block: slice) -> None:
        sums, tallies = sums_of(block)
        inverse = invert_sums(sums, tallies, 1 / crowded[block], np.empty_like(sums))
        out[:15, block] = matrices.to_components(inverse).T
        if len(out) > 15:
            out[15, block] = matrices.longest_axis(inverse, release.years)
            out[16:, block] = scan_statistics(sums, tallies)

    for_blocks(work, out.shape[1])
    return out
