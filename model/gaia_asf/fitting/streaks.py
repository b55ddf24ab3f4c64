"""From points on a streak in a residual map to the revolutions that best explain it."""

from typing import NamedTuple

import numpy as np

from gaia_asf.fitting.timeline import Timeline
from gaia_asf.prediction.releases import Release
from gaia_asf.scanning.weights import Interval
from gaia_asf.sky import frames

_AIM_DEG = 0.6  # how far a hand may stray from the streak
_LONGEST_BINS = 6

_MOST_SUSPECTS = 8


class Suspect(NamedTuple):
    interval: Interval
    deficit: float  # how many σ its weight lies below 1, with no allowance for the number tried
    coverage: float  # the share of the points that it scanned


def explain_streak(timeline: Timeline, release: Release, points: np.ndarray) -> list[Suspect]:
    """Stretches of time that scanned the points (ICRS unit vectors), best first.

    Geometry leaves a few dozen stretches for one point, and one or two for a line; the timeline ranks them.
    """
    east, north = frames.local_axes(*frames.to_lonlat(points))
    nearby = points + np.radians(_AIM_DEG) * np.stack([0 * east, east, -east, north, -north])
    transits = release.scanning.transits((nearby / np.linalg.norm(nearby, axis=-1, keepdims=True)).reshape(-1, 3))
    edges = timeline.edges_obmt
    seen = np.zeros((len(edges) - 1, len(points)), bool)
    seen[np.searchsorted(edges, transits.obmt) - 1, transits.source % len(points)] = True
    seen &= (timeline.precision.sum(axis=0) > 1)[:, None]

    def suspect(interval: Interval) -> Suspect:
        bins = slice(np.searchsorted(edges, interval.start, "right") - 1, np.searchsorted(edges, interval.end))
        weight, error = timeline.weight_in(interval)
        measured = Interval(
            interval.start, interval.end, round(min(max(weight, 0), 1), 2), interval.g_min, interval.g_max
        )
        return Suspect(measured, (1 - weight) / error, float(seen[bins].any(axis=0).mean()))

    def score(candidate: Suspect) -> float:
        # Per revolution, so that a long, mild interval that scanned half the sky does not outrank a sharp one.
        return (
            (max(candidate.deficit, 0) + 0.5)
            * candidate.coverage**3
            / (candidate.interval.end - candidate.interval.start) ** 0.25
        )

    found = [suspect(finding.interval) for finding in timeline.findings]
    ranked = [candidate for candidate in found if candidate.coverage > 0]
    # Then each run of bins that scanned most of the points, in pieces.
    covered = np.flatnonzero(seen.mean(axis=1) >= 0.3 * seen.mean(axis=1).max(initial=1e-9))
    for run in np.split(covered, np.flatnonzero(np.diff(covered) > 1) + 1):
        for start in range(0, len(run), _LONGEST_BINS):
            piece = run[start : start + _LONGEST_BINS]
            interval = Interval(edges[piece[0]], edges[piece[-1] + 1])
            if not any(
                s.interval.start < interval.end and interval.start < s.interval.end for s in found if s.coverage
            ):
                ranked.append(suspect(interval))
    return sorted(ranked, key=score, reverse=True)[:_MOST_SUSPECTS]
