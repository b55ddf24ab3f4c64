"""The scanning law over an interval of time: transits and their sums at exact positions."""

import copy
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gaia_asf._numerics import kernels
from gaia_asf.scanning import attitude as law
from gaia_asf.scanning import stray_light
from gaia_asf.scanning.timescales import (
    REVOLUTIONS_PER_DAY,
    REVOLUTIONS_PER_YEAR,
    days_to_obmt,
    obmt_to_year,
    year_to_obmt,
)
from gaia_asf.scanning.weights import Interval, ScanWeights

_LIGHT_AU_PER_DAY = 173.1446327
_INDEX_SIDE = 48
_INDEX_FROM = 1000  # fewer positions than this do not repay building the index
_FEW_WINDOWS = 16  # nor do so few windows
_GEOMETRY = (
    float(law.SPIN_RAD_PER_DAY / REVOLUTIONS_PER_DAY),
    float(law.HALF_BASIC_ANGLE_RAD),
    # sin(w ± o) = sin w cos o ± cos w sin o: the field's edges, as heights above the scan plane.
    float(np.sin(law.FIELD_HALF_WIDTH_RAD) * np.cos(law.FIELD_OFFSET_RAD)),
    float(np.cos(law.FIELD_HALF_WIDTH_RAD) * np.sin(law.FIELD_OFFSET_RAD)),
)


class Transits(NamedTuple):
    """The transits of several sources, end to end, each source's in order of time."""

    counts: np.ndarray
    obmt: np.ndarray
    fov: np.ndarray
    sin_angle: np.ndarray
    cos_angle: np.ndarray
    parallax_factor: np.ndarray
    spin_phase_turns: np.ndarray  # heliotropic
    across_scan: np.ndarray  # from -1 to 1 across the focal plane

    @property
    def cells(self) -> np.ndarray:
        """Of the grid on which stray light is tabulated."""
        return stray_light.cell_of(self.spin_phase_turns, self.across_scan)

    @property
    def source(self) -> np.ndarray:
        """The index of the source of each transit."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def design(self, epoch: float) -> np.ndarray:
        """The rows of the design matrix M, of shape (n, 5), for a Julian reference epoch."""
        years = obmt_to_year(self.obmt) - epoch
        sin, cos = self.sin_angle, self.cos_angle
        return np.stack([sin, cos, self.parallax_factor, sin * years, cos * years]).T


class Listed(NamedTuple):
    """Transits as the kernels write and read them: the number for each source, and a row for each transit."""

    counts: np.ndarray
    table: np.ndarray


class ScanningLaw:
    """Finds transits between two OBMT times. Positions are ICRS unit vectors of shape (n, 3)."""

    def __init__(self, start_obmt: float, end_obmt: float) -> None:
        resets = [days_to_obmt(segment.start_days) for segment in law.SEGMENTS]
        edges = np.r_[start_obmt, end_obmt, np.arange(np.ceil(start_obmt), end_obmt), resets]
        self.edges = np.unique(edges[(edges >= start_obmt) & (edges <= end_obmt)])
        self._windows = _tabulate(self.edges)
        # How far from a window's middle scan plane a source can lie and still be seen.
        drift = np.linalg.norm(self._windows[:, kernels.Z_RATE : kernels.Z_RATE + 3], axis=1) / 2
        reach = law.FIELD_HALF_WIDTH_RAD + law.FIELD_OFFSET_RAD + drift + 3e-4  # aberration and curvature
        self._axes = np.column_stack([self._windows[:, kernels.AXIS_Z : kernels.AXIS_Z + 3], reach])
        self._steps: WeakKeyDictionary[ScanWeights, np.ndarray] = WeakKeyDictionary()
        self._by_window: WeakKeyDictionary[object, np.ndarray] = WeakKeyDictionary()
        count = len(self._windows)
        self._unindexed = self._plan(1, np.arange(4) * count, np.tile(np.arange(count), 3))

    def _plan(self, side: int, starts: np.ndarray, candidates: np.ndarray) -> tuple:
        return self._windows, self._axes, side, starts.astype(np.int64), candidates.astype(np.uint16), _GEOMETRY

    @cached_property
    def _indexed(self) -> tuple:
        """For each cell of a cube map, the windows that can reach it. It only spares tests, and moves no result."""
        steps = (np.arange(_INDEX_SIDE) + 0.5) * 2 / _INDEX_SIDE - 1
        face = np.stack(np.broadcast_arrays(1.0, steps[:, None], steps[None, :]), axis=-1)
        length = np.linalg.norm(face, axis=-1, keepdims=True)
        # A step on the face subtends at most its length over its least distance from the centre.
        half_diagonal = np.sqrt(2) / _INDEX_SIDE
        radii = half_diagonal / np.maximum(length - half_diagonal, 1)
        axes = np.ascontiguousarray(self._axes.T, dtype=np.float32)
        counts, candidates = [], []
        for roll in range(3):
            for centres, radius in zip(np.roll(face / length, roll, axis=-1), radii, strict=True):
                near = np.abs(centres.astype(np.float32) @ axes[:3]) - axes[3] < radius.astype(np.float32)
                counts.append(near.sum(axis=1))
                candidates.append((np.flatnonzero(near) % near.shape[1]).astype(np.uint16))
        return self._plan(_INDEX_SIDE, np.r_[0, np.cumsum(counts)], np.concatenate(candidates))

    def _plan_for(self, count: int) -> tuple:
        return self._indexed if count >= _INDEX_FROM and len(self._windows) > _FEW_WINDOWS else self._unindexed

    def _first_steps(self, weights: ScanWeights) -> np.ndarray:
        """The first step of the weights in each window, so that the kernel's search is short."""
        if weights not in self._steps:
            self._steps[weights] = np.searchsorted(weights.edges_obmt, self.edges)
        return self._steps[weights]

    def _smooth_tables(self, weights: ScanWeights, g: np.ndarray, node: int | None) -> tuple:
        if (smooth := weights.smooth) is None:
            return np.empty(0, np.int64), np.empty(0), np.empty((0, 0), np.float32), np.empty((0, 0, 0), np.float32)
        if smooth not in self._by_window:
            when = np.searchsorted(smooth.edges_obmt, self._windows[:, kernels.MIDDLE], side="right")
            self._by_window[smooth] = np.ascontiguousarray(smooth.values.T[when], np.float32)
        by_cell = smooth.stray_table.reshape(stray_light.PHASE_CELLS, stray_light.ACROSS_CELLS, -1)
        return (
            *smooth.between(g if node is None else np.full(len(g), smooth.g_nodes[node])),
            self._by_window[smooth],
            by_cell,
        )

    def _weighting(self, weights: ScanWeights, g: np.ndarray, epoch: float, node: int | None = None) -> tuple:
        """In the order in which the kernels unpack it."""
        steps = weights.g_bin(g), weights.edges_obmt, self._first_steps(weights), weights.values
        return *steps, *self._smooth_tables(weights, g, node), year_to_obmt(epoch), 1 / REVOLUTIONS_PER_YEAR

    def during(self, intervals: Iterable[Interval]) -> "ScanningLaw":
        """This law in only the windows that overlap some intervals. The transits that it finds are the very same."""
        chosen = np.zeros(len(self._windows), bool)
        for interval in intervals:
            chosen |= (self.edges[1:] >= interval.start) & (self.edges[:-1] <= interval.end)

        def restricted(plan: tuple) -> tuple:
            side, starts, candidates = plan[2:5]
            kept = np.flatnonzero(chosen.take(candidates))
            return self._plan(side, np.searchsorted(kept, starts), candidates[kept])

        part = copy.copy(self)
        part._unindexed, part._indexed = restricted(self._unindexed), restricted(self._indexed)
        return part

    def within_reach(self, vectors: np.ndarray) -> np.ndarray:
        """The indices of the positions that may have a transit."""
        near = np.empty(len(vectors), bool)
        kernels.mark_reachable(np.require(vectors, float, ("C", "W")), self._plan_for(len(vectors)), near)
        return np.flatnonzero(near)

    def listed(self, vectors: np.ndarray) -> Listed:
        vectors = np.require(vectors, float, ("C", "W"))
        counts = np.empty(len(vectors), np.int64)
        rows, total = int(len(vectors) * (0.016 * len(self._windows) + 1)) + 2 * len(self._windows) + 1000, -1
        while total < 0:
            out, rows = np.empty((rows, kernels.TRANSIT_COLUMNS)), 2 * rows
            total = kernels.list_transits(vectors, self._plan_for(len(vectors)), counts, out)
        return Listed(counts, out[:total])

    def transits(self, vectors: np.ndarray) -> Transits:
        """Every transit of every position, gaps included."""
        counts, table = self.listed(vectors)
        obmt, fov, sin, cos, factor, _, phase, across = table.T
        return Transits(counts, obmt, fov.astype(np.int8), sin, cos, factor, phase - np.floor(phase), across)

    def sums(
        self, vectors: np.ndarray, g: np.ndarray, weights: ScanWeights, epoch: float, node: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Σ w m mᵀ (n, 5, 5) and the tallies (n, 4), with no list of transits held.

        With a `node`, the smooth weights are that node's, and G only picks the steps.
        """
        out = np.empty((len(vectors), 5, 5)), np.empty((len(vectors), 4))
        vectors = np.require(vectors, float, ("C", "W"))
        kernels.sum_transits(vectors, self._plan_for(len(vectors)), self._weighting(weights, g, epoch, node), *out)
        return out

    def sums_of(
        self, listed: Listed, kept: np.ndarray, g: np.ndarray, weights: ScanWeights, epoch: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `sums`, with no search: over those of the transits `listed` that are `kept`."""
        out = np.empty((len(g), 5, 5)), np.empty((len(g), 4))
        kernels.sum_listed(*listed, kept, np.arange(len(g)), self._windows, self._weighting(weights, g, epoch), *out)
        return out


@lru_cache(maxsize=16)
def scanning_law(start_obmt: float, end_obmt: float) -> ScanningLaw:
    return ScanningLaw(start_obmt, end_obmt)


def _tabulate(edges: np.ndarray) -> np.ndarray:
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    step = 0.866 * half  # Chebyshev nodes, which also keeps clear of a reset at the window's edge
    before, centre, after = (law.attitude_at(middle + k * step) for k in (-1, 0, 1))
    position, velocity = law.barycentric_state(middle)
    turned = (after.spin_phase_rad - before.spin_phase_rad) / (2 * np.pi)
    year_phase = 2 * np.pi * obmt_to_year(middle)
    # In the order of the kernel's column numbers.
    return np.column_stack(
        [
            middle,
            half,
            np.cos(year_phase),
            np.sin(year_phase),
            centre.x,
            centre.y,
            centre.z,
            (after.z - before.z) / (2 * step[:, None]),
            (after.z + before.z - 2 * centre.z) / (2 * step[:, None] ** 2),
            velocity / _LIGHT_AU_PER_DAY,
            position,
            velocity / REVOLUTIONS_PER_DAY,
            centre.spin_phase_rad / (2 * np.pi),
            (turned + np.rint(2 * step - turned)) / (2 * step),  # about one turn a revolution
        ]
    )


def visibility_period(obmt: np.ndarray) -> np.ndarray:
    """The number, from 1, of the visibility period of each of one source's transits."""
    return np.cumsum(np.diff(obmt, prepend=-np.inf) >= kernels.VISIBILITY_GAP_REVOLUTIONS)
