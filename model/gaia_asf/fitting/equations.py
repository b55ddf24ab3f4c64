"""The equations that published covariances give on the weights of the scans.

A precision matrix is linear in the weights of its transits, C⁻¹ σ² / υ = Σ w m mᵀ, so a row with all its
correlations gives fifteen equations. A row with fewer gives one for each error and correlation that it has,
linearised about the current weights. Each source also loses transits of its own at random; whitening by the
covariance that this causes (generalised least squares) is what lets a few thousand rows resolve one revolution.

Each source's errors enter only through their ratios to one another. A factor on all five, such as that of its colour,
of crowding or DR2's F, therefore has no effect on the weights.

The unknowns are a table of weights by magnitude band and time bin. A transit's "slot" is its index in the flattened
table. The compiled loops are in `equation_kernels.py`.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from gaia_asf._numerics import matrices
from gaia_asf._numerics.jit import for_blocks
from gaia_asf.fitting import equation_kernels
from gaia_asf.fitting.equation_kernels import EQUATIONS, VECTOR_WIDTH
from gaia_asf.fitting.observed import Observed
from gaia_asf.io.rows import Rows
from gaia_asf.paper import CCDS_PER_TRANSIT
from gaia_asf.releases import Release
from gaia_asf.scanning import stray_light
from gaia_asf.scanning.stray_light import StrayLight
from gaia_asf.scanning.weights import ScanWeights

# The error of each whitened equation from what the linear model leaves out. That is little for a faint source, the
# across-scan measurements for a bright one, and the second order for a row without correlations.
_MODEL_ERROR_FAINT = 0.003
_MODEL_ERROR_BRIGHT = 0.03
_MODEL_ERROR_INCOMPLETE = 0.02
_BRIGHT_G = 13.2
_STUDENT_DEGREES = 8.0
# The stray-light terms and one column for y, rounded up to a multiple of eight for the kernels.
_STRAY_LIGHT_COLUMNS = 8 * math.ceil((stray_light.TERMS + 1) / 8)


class Block(NamedTuple):
    """The whitened equations J x = y of n sources, where x is the change to the weight of each slot."""

    starts: np.ndarray  # (n + 1,): the transits of source i are those from starts[i] up to starts[i + 1]
    slots: np.ndarray  # of each transit
    jacobian: np.ndarray  # J, with a column for each transit and then padding: (15, transits + VECTOR_WIDTH)
    residuals: np.ndarray  # y, (n, 15)
    degrees_of_freedom: np.ndarray  # (n,); 0 for a source that could not be used
    source_weights: np.ndarray  # (n,): how much each source counts in the fit
    stray_light_jacobian: np.ndarray  # A, (n, 15, columns): the derivative by each coefficient, then y, then padding
    stray_light_products: np.ndarray  # AᵀA, summed over the sources with their weights


class NormalEquations(NamedTuple):
    """JᵀJ x = Jᵀ y, as a sum over the blocks that workers return.

    JᵀJ is kept in this factored form: formed, it would have an element for every pair of revolutions.
    """

    blocks: list[Block]

    def gradient(self, x: np.ndarray, with_data: bool = True) -> np.ndarray:
        """The gradient of the log likelihood, Jᵀ (y - J x), in the shape of x. Without data, it is -JᵀJ x."""
        flat = x.astype(np.float32).ravel()

        def add_block(block: Block, out: np.ndarray) -> None:
            equation_kernels.add_gradient(
                block.starts, block.slots, block.jacobian, block.residuals, with_data, flat, block.source_weights, out
            )

        return self._sum_over_blocks(add_block, x.shape)

    def diagonal(self, shape: tuple[int, ...]) -> np.ndarray:
        """The diagonal of JᵀJ, in the shape of the table: each weight's precision if all the others were known."""

        def add_block(block: Block, out: np.ndarray) -> None:
            equation_kernels.add_diagonal(block.starts, block.slots, block.jacobian, block.source_weights, out)

        return self._sum_over_blocks(add_block, shape)

    def fit_stray_light(self, current: StrayLight, prior_mean: StrayLight) -> StrayLight:
        """The stray light that best fits y. What its change from `current` explains is subtracted from y, in place."""
        count = stray_light.TERMS
        _, prior_sigmas = stray_light.terms()
        prior_precision = prior_sigmas**-2.0
        products = np.sum([block.stray_light_products for block in self.blocks], axis=0)
        gradient = prior_precision * (prior_mean.coefficients - current.coefficients) + products[count, :count]
        step = np.linalg.solve(np.diag(prior_precision) + products[:count, :count], gradient).round(6)

        def subtract_from_block(one: slice) -> None:
            block = self.blocks[one.start]
            explained = np.einsum("nep,p->ne", block.stray_light_jacobian[..., :count], step.astype(np.float32))
            self.blocks[one.start] = block._replace(residuals=block.residuals - explained)

        for_blocks(subtract_from_block, len(self.blocks), block=1)
        return StrayLight(current.coefficients + step)

    def _sum_over_blocks(self, add_block: Callable[[Block, np.ndarray], None], shape: tuple[int, ...]) -> np.ndarray:
        """Each block adds to a table of its own, so that the sum does not depend on the order of the threads."""
        tables = np.zeros((len(self.blocks), math.prod(shape)))
        for_blocks(lambda one: add_block(self.blocks[one.start], tables[one.start]), len(tables), block=1)
        return tables.sum(axis=0).reshape(shape)


def build_block(rows: Rows, release: Release, known: ScanWeights, current: ScanWeights, light: StrayLight) -> Block:
    """The equations of five-parameter rows, linearised about the weights `known` × `current` × `light`.

    `current` is the table that is being fitted. The rows need a column `independence`, a statistical weight that is
    lower for a source whose neighbours tell the same.
    """
    # These arrays have an element for each transit outside the known gaps.
    transits = release.scanning.transits(rows.vectors)
    source = transits.source
    known_weight = known.at(transits.obmt, rows.g[source]).astype(float)
    used = known_weight > 0
    source, known_weight = source[used], known_weight[used]
    cells = transits.cells[used]
    time_bin = np.searchsorted(current.edges_obmt, transits.obmt[used], "right")
    slots = current.g_bin(rows.g)[source] * current.values.shape[1] + time_bin
    current_weight = current.values.ravel()[slots].astype(float)
    light_weight, by_background = light.at(cells, rows.g[source])

    # Stray light changes a transit's precision, and not the count of observations that sets a source's noise level.
    # So its mean over each source's transits is made 1.
    counted_weight = known_weight * current_weight
    total_with_light = np.bincount(source, counted_weight * light_weight, len(rows))
    total_without = np.bincount(source, counted_weight, len(rows)).clip(1e-9)
    light_weight /= (total_with_light / total_without)[source]

    observed = Observed(rows, release)
    model_error = np.where(rows.g < _BRIGHT_G, _MODEL_ERROR_BRIGHT, _MODEL_ERROR_FAINT)
    model_error[~np.isfinite(observed.precision[:, 0, 0])] = _MODEL_ERROR_INCOMPLETE
    starts = np.searchsorted(source, np.arange(len(rows) + 1))
    jacobian = np.zeros((EQUATIONS, len(slots) + VECTOR_WIDTH), np.float32)
    residuals = np.zeros((len(rows), EQUATIONS), np.float32)
    degrees = np.zeros(len(rows))
    equation_kernels.whiten(
        starts,
        np.ascontiguousarray(transits.design(release.epoch)[used]),
        known_weight * light_weight,
        current_weight,
        observed.precision,
        np.where(observed.indefinite[:, None], np.nan, observed.components),
        observed.n_good / CCDS_PER_TRANSIT,
        model_error,
        np.array(matrices.ELEMENTS),
        jacobian,
        residuals,
        degrees,
    )

    # Student's t weights: a binary, whose matrix no scan weights explain, counts for little.
    chi2 = np.sum(residuals.astype(float) ** 2, axis=1)
    robust_weight = np.minimum((_STUDENT_DEGREES + degrees) / (_STUDENT_DEGREES + chi2), 1)
    source_weights = np.where(degrees > 0, rows["independence"] * robust_weight, 0.0)

    light_jacobian = np.empty((len(rows), EQUATIONS, _STRAY_LIGHT_COLUMNS), np.float32)
    equation_kernels.stray_light_jacobian(
        starts,
        jacobian,
        current_weight,
        counted_weight * light_weight,
        cells,
        by_background,
        _padded_stray_light_terms(),
        stray_light.BACKGROUND_TERMS,
        light_jacobian,
    )
    light_jacobian[..., stray_light.TERMS] = residuals  # so that one product gives both AᵀA and Aᵀy
    products = equation_kernels.weighted_products(light_jacobian, source_weights)
    return Block(
        starts, slots.astype(np.uint32), jacobian, residuals, degrees, source_weights, light_jacobian, products
    )


@cache
def _padded_stray_light_terms() -> np.ndarray:
    values, _ = stray_light.terms()
    return np.pad(values, ((0, 0), (0, _STRAY_LIGHT_COLUMNS - stray_light.TERMS)))
