"""Fitted weights that vary smoothly with magnitude."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaia_asf.errors import InputError
from gaia_asf.scanning.stray_light import TERMS, StrayLight


@dataclass(frozen=True, eq=False)
class SmoothWeights:
    """A timeline and stray light at each of a few magnitudes, the nodes. Between nodes a weight is linear in G.

    Φ at any G is therefore a combination of the Φ at two nodes. `values[i, j]` holds at node i, between time edges
    j-1 and j, which are whole revolutions.
    """

    g_nodes: np.ndarray
    edges_obmt: np.ndarray
    values: np.ndarray
    stray_light: StrayLight

    def __post_init__(self) -> None:
        fits = self.values.shape == (len(self.g_nodes), len(self.edges_obmt) + 1) and len(self.g_nodes) > 1
        rises = np.all(np.diff(self.g_nodes) > 0) and np.all(np.diff(self.edges_obmt) > 0)
        coefficients = self.stray_light.coefficients
        sound = coefficients.shape == (TERMS,) and np.all(np.abs(coefficients) < 10) and np.all(self.values > 0)
        if not (fits and rises and sound and np.isfinite(self.values).all()):
            raise InputError("The fitted weights of this calibration are damaged: run gaia-asf calibrate again.")

    @cached_property
    def stray_table(self) -> np.ndarray:
        return np.ascontiguousarray(self.stray_light.table(self.g_nodes), np.float32)

    def between(self, g: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The node below each G, and how far G lies towards the next, from 0 to 1."""
        place = np.interp(g, self.g_nodes, np.arange(len(self.g_nodes)))
        node = np.minimum(np.asarray(place).astype(np.int64), len(self.g_nodes) - 2)
        return node, place - node

    def at(self, obmt: np.ndarray, g: np.ndarray | float, cells: np.ndarray | None = None) -> np.ndarray:
        """Without the `cells` of transits, the timeline alone."""
        (node, share), when = self.between(g), np.searchsorted(self.edges_obmt, obmt, side="right")
        low, high = (
            self.values[at, when] * (1 if cells is None else self.stray_table[cells, at]) for at in (node, node + 1)
        )
        return low + share * (high - low)
