"""Fitted weights that vary smoothly with magnitude."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaia_asf.errors import InputError
from gaia_asf.scanning.stray_light import TERMS, StrayLight


@dataclass(frozen=True, eq=False)
class SmoothWeights:
    """Weights fitted at a few magnitudes, the nodes: a step function of time, multiplied by the effect of stray light.

    Between two nodes a weight is linear in G, so Φ at any G is a linear combination of the Φ at two nodes.
    """

    g_nodes: np.ndarray  # (nodes,): rising G magnitudes
    edges_obmt: np.ndarray  # (steps - 1,): the times between the steps, in whole revolutions
    values: np.ndarray  # (nodes, steps): `values[i, j]` holds at node i, between edges j - 1 and j
    stray_light: StrayLight

    def __post_init__(self) -> None:
        coefficients = self.stray_light.coefficients
        shapes_match = (
            len(self.g_nodes) > 1
            and self.values.shape == (len(self.g_nodes), len(self.edges_obmt) + 1)
            and coefficients.shape == (TERMS,)
        )
        axes_rise = np.all(np.diff(self.g_nodes) > 0) and np.all(np.diff(self.edges_obmt) > 0)
        values_are_positive = np.all(np.isfinite(self.values) & (self.values > 0))
        coefficients_are_plausible = np.all(np.abs(coefficients) < 10)
        if not (shapes_match and axes_rise and values_are_positive and coefficients_are_plausible):
            raise InputError("The fitted weights of this calibration are damaged: run gaia-asf calibrate again.")

    @cached_property
    def stray_table(self) -> np.ndarray:
        """The weight that stray light gives in each of its cells at each node, (cells, nodes)."""
        return np.ascontiguousarray(self.stray_light.table(self.g_nodes), np.float32)

    def between(self, g: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The index of the node below each G, and how far G lies towards the next node, from 0 to 1."""
        fractional_node = np.interp(g, self.g_nodes, np.arange(len(self.g_nodes)))
        lower_node = np.minimum(np.asarray(fractional_node).astype(np.int64), len(self.g_nodes) - 2)
        return lower_node, fractional_node - lower_node

    def at(self, obmt: np.ndarray, g: np.ndarray | float, cells: np.ndarray | None = None) -> np.ndarray:
        """The weights of transits at times and magnitudes that broadcast together.

        Stray light is included only if the transits' `cells` are given, from `Transits.cells`.
        """
        lower_node, upper_share = self.between(g)
        step = np.searchsorted(self.edges_obmt, obmt, side="right")
        lower = self.values[lower_node, step]
        upper = self.values[lower_node + 1, step]
        if cells is not None:
            lower = lower * self.stray_table[cells, lower_node]
            upper = upper * self.stray_table[cells, lower_node + 1]
        return lower + upper_share * (upper - lower)
