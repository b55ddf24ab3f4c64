"""From a place on a map to the losses of the timeline that best explain it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gaia_asf.fitting.timeline import Timeline
from gaia_asf.scanning.weights import LOW_WEIGHT, Interval

LEAST_MISFIT = 0.02  # in ln σ, or in a correlation: anything less needs no explaining
_LEAST_GAIN, _LEAST_SHARE = 0.01, 0.1
_LEAST_DEFICIT = 3.0  # σ, with no allowance for the number of dips tried
_MOST_SUSPECTS = 4


class Loss(NamedTuple):
    interval: Interval  # with its fitted weight
    significance: float | None  # None for a dip that is too weak to be one of the timeline's findings


class Suspect(NamedTuple):
    loss: Loss
    share: float  # of the misfit, that an edit to its fitted weight removes


def overlap(one: Interval, other: Interval) -> bool:
    """In both time and magnitude."""
    return one.start < other.end and other.start < one.end and one.g_min < other.g_max and other.g_min < one.g_max


def losses(timeline: Timeline) -> list[Loss]:
    """The timeline's findings, and then its weaker dips, which leave streaks too."""
    found = [Loss(finding.interval, finding.significance) for finding in timeline.findings]
    times, g = timeline.edges_obmt, np.r_[-np.inf, timeline.g_edges, np.inf]
    low = (timeline.fitted < LOW_WEIGHT) & (timeline.precision > 0)
    for i, _ in found:
        low &= ~np.outer((g[:-1] < i.g_max) & (g[1:] > i.g_min), (times[:-1] < i.end) & (times[1:] > i.start))
    for bands, bins in ndimage.find_objects(ndimage.label(low)[0]):
        weight = round(float(np.clip(timeline.fitted[bands, bins].mean(), 0, 1)), 2)
        dip = Interval(times[bins.start], times[bins.stop], weight, g[bands.start], g[bands.stop])
        measured, error = timeline.weight_in(dip)
        if (1 - measured) / error >= _LEAST_DEFICIT and not any(overlap(dip, loss.interval) for loss in found):
            found.append(Loss(dip, None))
    return found


def rank(candidates: Sequence[Loss], before: np.ndarray, after: Callable[[Interval], np.ndarray]) -> list[Suspect]:
    """Those that would shrink a misfit, best first. It is given at some places, `before` and `after` an edit."""
    size = np.abs(before).mean()
    if not size >= LEAST_MISFIT:
        return []
    gains = [(size - np.abs(after(loss.interval)).mean(), loss) for loss in candidates]
    least = max(_LEAST_GAIN, _LEAST_SHARE * size)
    suspects = [Suspect(loss, float(gain / size)) for gain, loss in gains if gain >= least]
    return sorted(suspects, key=lambda suspect: -suspect.share)[:_MOST_SUSPECTS]
