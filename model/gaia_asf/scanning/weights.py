"""Scan weights: how much each transit counts, as a step function of time and magnitude."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gaia_asf.errors import InputError, quoted, warn
from gaia_asf.scanning.smooth_weights import SmoothWeights
from gaia_asf.scanning.timescales import MISSION_OBMT, time_to_obmt

LOW_WEIGHT = 0.75  # anything higher is ordinary variation, however well it is measured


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
        return magnitude_words(self.g_min, self.g_max)


def magnitude_words(g_min: float, g_max: float) -> str:
    if math.isinf(g_min):
        return "all G" if math.isinf(g_max) else f"G < {g_max:g}"
    return f"G ≥ {g_min:g}" if math.isinf(g_max) else f"G {g_min:g}–{g_max:g}"


def as_intervals(items: Iterable[Interval | tuple]) -> tuple[Interval, ...]:
    """Intervals from intervals or from tuples of their fields."""
    try:
        return tuple(item if isinstance(item, Interval) else Interval(*item) for item in items)
    except TypeError:
        raise InputError("Give intervals as a list of Interval, or of (start, end[, weight]) in OBMT.") from None


@dataclass(frozen=True, eq=False)
class ScanWeights:
    """`values[i, j]` holds between magnitude edges i-1 and i, and between time edges j-1 and j."""

    edges_obmt: np.ndarray = field(default_factory=lambda: np.empty(0))
    g_edges: np.ndarray = field(default_factory=lambda: np.empty(0))
    values: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))
    intervals: tuple[Interval, ...] = ()  # the named stretches among the steps
    smooth: SmoothWeights | None = None  # multiplies the steps

    def __post_init__(self) -> None:
        # One memory layout for the kernel, and half the memory for a table with a step every few seconds.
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
        edges = np.union1d(self.edges_obmt, [time for i in intervals for time in (i.start, i.end)])
        g_edges = np.union1d(self.g_edges, [g for i in intervals for g in (i.g_min, i.g_max) if math.isfinite(g)])
        lower_g = np.r_[-np.inf, g_edges]
        values = self._steps_at(np.r_[-np.inf, edges][None, :], lower_g[:, None])
        for interval in intervals:
            first, last = np.searchsorted(edges, [interval.start, interval.end], side="right")
            values[(lower_g >= interval.g_min) & (lower_g < interval.g_max), first:last] *= interval.weight
        return ScanWeights(edges, g_edges, values, self.intervals + intervals, self.smooth)

    def removed_by(self, intervals: tuple[Interval, ...]) -> "ScanWeights":
        """What the intervals take from these weights."""
        left = self.with_intervals(intervals)
        whole = self._steps_at(np.r_[-np.inf, left.edges_obmt][None, :], np.r_[-np.inf, left.g_edges][:, None])
        return ScanWeights(left.edges_obmt, left.g_edges, whole - left.values, (), self.smooth)

    def g_bin(self, g: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.searchsorted(self.g_edges, g, side="right"))

    def _steps_at(self, obmt: np.ndarray, g: np.ndarray | float) -> np.ndarray:
        return self.values[self.g_bin(g), np.searchsorted(self.edges_obmt, obmt, side="right")]

    def at(self, obmt: np.ndarray, g: np.ndarray | float, cells: np.ndarray | None = None) -> np.ndarray:
        """The weight at times and magnitudes that broadcast together; given transits' `cells`, with stray light."""
        return self._steps_at(obmt, g) * self.smooth.at(obmt, g, cells) if self.smooth else self._steps_at(obmt, g)

    def nodes(self, g: float) -> list[tuple[int | None, float]]:
        """The nodes whose Φ make up that at this magnitude, each with its share."""
        if not self.smooth:
            return [(None, 1.0)]
        node, share = self.smooth.between(g)
        return [(int(at), float(part)) for at, part in ((node, 1 - share), (node + 1, share)) if part > 0]

    def causes(self, obmt: np.ndarray, g: float) -> np.ndarray:
        """Why each transit is lost or counts less; empty where nothing is known against it."""
        causes = np.where(self.at(obmt, g) < LOW_WEIGHT, "low scan weight", "").astype(object)
        named = sorted((i for i in self.intervals if i.g_min <= g < i.g_max), key=lambda i: -i.weight)
        if named:
            starts, ends = np.array([(i.start, i.end) for i in named]).T
            for row, which in np.argwhere((obmt[:, None] >= starts) & (obmt[:, None] < ends)):
                causes[row] = named[which].cause
        return causes.astype(str)

    def mean(self, start_obmt: float, end_obmt: float, g: np.ndarray) -> np.ndarray:
        """The mean weight between two times, at each magnitude."""
        lengths = np.diff(np.clip(np.r_[-np.inf, self.edges_obmt, np.inf], start_obmt, end_obmt))
        return (self.values @ lengths.astype(np.float32) / lengths.sum())[self.g_bin(g)]

    def key(self, g: float) -> tuple:
        """Equal for weights that give one Φ at each node, under the steps of this magnitude: a key for caches."""
        return self._keys[int(self.g_bin(g))], self.smooth

    @cached_property
    def _keys(self) -> list[bytes]:
        keys = []
        for row in self.values:
            steps = np.flatnonzero(np.diff(row))
            keys.append(hashlib.sha256(self.edges_obmt[steps].tobytes() + row[np.r_[steps, -1]].tobytes()).digest())
        return keys
