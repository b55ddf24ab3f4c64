"""Scan weights: how much each transit counts, as a step function of time and magnitude."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gaia_asf.errors import InputError, quoted, warn
from gaia_asf.scanning.smooth_weights import SmoothWeights
from gaia_asf.scanning.timescales import MISSION_OBMT, time_to_obmt

LOW_WEIGHT = 0.75  # a weight below this marks a bad scan; anything higher is ordinary variation


@dataclass(frozen=True)
class Interval:
    """A stretch of time whose transits count less.

    Parameters
    ----------
    start, end : float or astropy.time.Time
        Numbers are OBMT, in revolutions: the mission runs from 1078 to 16386. For dates, give a `Time`.
    weight : float
        What is left of each transit, from 0 (lost) to 1.
    g_min, g_max : float
        Only sources with ``g_min <= G < g_max`` are affected.
    cause : str
        Shown beside the transits that are lost.

    Warns
    -----
    ASFWarning
        If it lies outside the mission, as a Julian date given as a plain number does.

    Examples
    --------
    >>> from astropy.time import Time
    >>> from gaia_asf import ASF, Interval
    >>> lost_day = Interval(Time("2014-11-21 20:00"), Time("2014-11-22 20:00"), g_min=18.1)
    >>> round(lost_day.start), round(lost_day.end)
    (1556, 1560)
    >>> edited = ASF("dr2", weights="gaps", edits=[lost_day])
    """

    start: float
    end: float
    weight: float = 0.0
    g_min: float = -math.inf
    g_max: float = math.inf
    cause: str = "own interval"

    def __post_init__(self) -> None:
        for name in ("start", "end", "weight", "g_min", "g_max"):
            value = getattr(self, name)
            try:
                is_time = name in ("start", "end") and hasattr(value, "jd1")
                object.__setattr__(self, name, float(time_to_obmt(value) if is_time else value))
            except (TypeError, ValueError):
                raise InputError(f"An interval's {name} is one number, not {quoted(value)}.") from None
        if not (math.isfinite(self.start) and math.isfinite(self.end) and self.start < self.end):
            raise InputError(f"An interval must end after it starts; got OBMT {self.start:g} to {self.end:g}.")
        if not 0 <= self.weight <= 1:
            raise InputError(f"An interval's weight lies between 0 and 1; got {self.weight:g}.")
        if not self.g_min < self.g_max:
            raise InputError(f"An interval's magnitudes must rise; got G {self.g_min:g} to {self.g_max:g}.")
        if self.end <= MISSION_OBMT[0] or self.start >= MISSION_OBMT[1]:
            warn(
                f"The interval {self.start:.10g} to {self.end:.10g} is outside the mission, OBMT {MISSION_OBMT[0]:.0f} "
                f"to {MISSION_OBMT[1]:.0f} revolutions, and changes nothing: give dates as astropy Time."
            )

    @property
    def magnitudes(self) -> str:
        """The magnitudes affected, in words."""
        return magnitude_range_label(self.g_min, self.g_max)


def magnitude_range_label(g_min: float, g_max: float) -> str:
    """A range of G magnitudes for a label, such as "G < 13" or "G 17–19". Either limit may be infinite."""
    if math.isinf(g_min):
        return "all G" if math.isinf(g_max) else f"G < {g_max:g}"
    return f"G ≥ {g_min:g}" if math.isinf(g_max) else f"G {g_min:g}–{g_max:g}"


def as_intervals(items: Iterable[Interval | tuple]) -> tuple[Interval, ...]:
    """Each item as an `Interval`. An item may also be a tuple of its fields, such as (start, end)."""
    try:
        return tuple(item if isinstance(item, Interval) else Interval(*item) for item in items)
    except TypeError:
        raise InputError("Give intervals as a list of Interval, or of (start, end[, weight]) in OBMT.") from None


class NodeShare(NamedTuple):
    """How much the Φ at one magnitude node of the smooth weights contributes to the Φ at some G."""

    node: int | None  # None if there are no smooth weights
    share: float


@dataclass(frozen=True, eq=False)
class ScanWeights:
    """The weight of a transit: a step function of time and magnitude, optionally multiplied by `smooth` weights.

    `values[i, j]` holds between `g_edges` i - 1 and i, and between `edges_obmt` j - 1 and j. The first and last steps
    run to infinity, so the default is a weight of 1 everywhere.
    """

    edges_obmt: np.ndarray = field(default_factory=lambda: np.empty(0))
    g_edges: np.ndarray = field(default_factory=lambda: np.empty(0))
    values: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))
    intervals: tuple[Interval, ...] = ()  # already applied to `values`, and kept to name the causes of lost transits
    smooth: SmoothWeights | None = None

    def __post_init__(self) -> None:
        # The kernels are compiled for one type of array. Single precision halves a table with millions of steps.
        for name, dtype in (("edges_obmt", float), ("g_edges", float), ("values", np.float32)):
            object.__setattr__(self, name, np.require(getattr(self, name), dtype, ("C", "W")))
        if self.values.shape != (len(self.g_edges) + 1, len(self.edges_obmt) + 1):
            raise InputError("The table of scan weights does not match its edges in time and magnitude.")
        if not (np.all(np.diff(self.edges_obmt) > 0) and np.all(np.diff(self.g_edges) > 0)):
            raise InputError("The times and magnitudes of scan weights must rise.")
        if not np.all(np.isfinite(self.values) & (self.values >= 0)):
            raise InputError("Scan weights must be finite and not negative.")

    def with_intervals(self, intervals: tuple[Interval, ...]) -> "ScanWeights":
        """These weights, multiplied by those of the intervals."""
        if not intervals:
            return self
        times = [time for interval in intervals for time in (interval.start, interval.end)]
        g_limits = [g for interval in intervals for g in (interval.g_min, interval.g_max) if math.isfinite(g)]
        edges_obmt = np.union1d(self.edges_obmt, times)
        g_edges = np.union1d(self.g_edges, g_limits)
        values = self._values_on(edges_obmt, g_edges)
        lower_g = np.r_[-np.inf, g_edges]
        for interval in intervals:
            first, stop = np.searchsorted(edges_obmt, [interval.start, interval.end], side="right")
            affected = (lower_g >= interval.g_min) & (lower_g < interval.g_max)
            values[affected, first:stop] *= interval.weight
        return ScanWeights(edges_obmt, g_edges, values, self.intervals + intervals, self.smooth)

    def removed_by(self, intervals: tuple[Interval, ...]) -> "ScanWeights":
        """The weight that the intervals take away: these weights minus `with_intervals(intervals)`.

        It is 0 outside the intervals. The precision matrix Φ is linear in the weights, so the Φ summed with the result
        is what an edit subtracts from a source's Φ.
        """
        remaining = self.with_intervals(intervals)
        removed = self._values_on(remaining.edges_obmt, remaining.g_edges) - remaining.values
        return ScanWeights(remaining.edges_obmt, remaining.g_edges, removed, smooth=self.smooth)

    def g_bin(self, g: np.ndarray | float) -> np.ndarray:
        """The row of `values` that holds at each G magnitude."""
        return np.asarray(np.searchsorted(self.g_edges, g, side="right"))

    def _steps_at(self, obmt: np.ndarray, g: np.ndarray | float) -> np.ndarray:
        """The step function alone, at times and magnitudes that broadcast together."""
        return self.values[self.g_bin(g), np.searchsorted(self.edges_obmt, obmt, side="right")]

    def _values_on(self, edges_obmt: np.ndarray, g_edges: np.ndarray) -> np.ndarray:
        """A new table of the same step function, on finer edges that include its own."""
        return self._steps_at(np.r_[-np.inf, edges_obmt][None, :], np.r_[-np.inf, g_edges][:, None])

    def at(self, obmt: np.ndarray, g: np.ndarray | float, cells: np.ndarray | None = None) -> np.ndarray:
        """The weights of transits at times and magnitudes that broadcast together.

        Stray light is included only if the transits' `cells` are given, from `Transits.cells`.
        """
        if self.smooth is None:
            return self._steps_at(obmt, g)
        return self._steps_at(obmt, g) * self.smooth.at(obmt, g, cells)

    def nodes(self, g: float) -> list[NodeShare]:
        """The one or two magnitude nodes whose Φ combine to give the Φ at this G. Their shares add up to 1."""
        if self.smooth is None:
            return [NodeShare(None, 1.0)]
        lower_node, upper_share = self.smooth.between(g)
        lower = NodeShare(int(lower_node), float(1 - upper_share))
        upper = NodeShare(int(lower_node) + 1, float(upper_share))
        return [node for node in (lower, upper) if node.share > 0]

    def causes(self, obmt: np.ndarray, g: float) -> np.ndarray:
        """Why each of a source's transits is lost or counts less, as text; empty for an ordinary transit."""
        causes = np.where(self.at(obmt, g) < LOW_WEIGHT, "low scan weight", "").astype(object)
        relevant = [interval for interval in self.intervals if interval.g_min <= g < interval.g_max]
        # Where intervals overlap, the one of lowest weight comes last and so names the cause.
        relevant.sort(key=lambda interval: -interval.weight)
        if relevant:
            starts, ends = np.array([(interval.start, interval.end) for interval in relevant]).T
            for transit, index in np.argwhere((obmt[:, None] >= starts) & (obmt[:, None] < ends)):
                causes[transit] = relevant[index].cause
        return causes.astype(str)

    def mean(self, start_obmt: float, end_obmt: float, g: np.ndarray) -> np.ndarray:
        """The mean of the step function between two times, at each magnitude. Smooth weights are left out."""
        durations = np.diff(np.clip(np.r_[-np.inf, self.edges_obmt, np.inf], start_obmt, end_obmt))
        return (self.values @ durations.astype(np.float32) / durations.sum())[self.g_bin(g)]

    def key(self, g: float) -> tuple:
        """A key for caches of Φ. Keys are equal when the steps at the given G, and the smooth weights, are the same."""
        return self._row_digests[int(self.g_bin(g))], self.smooth

    @cached_property
    def _row_digests(self) -> list[bytes]:
        """A hash of each row of `values` as a function of time. Edges at which the row does not change are ignored."""
        digests = []
        for row in self.values:
            changes = np.flatnonzero(np.diff(row))
            content = self.edges_obmt[changes].tobytes() + row[np.r_[changes, -1]].tobytes()
            digests.append(hashlib.sha256(content).digest())
        return digests
