"""The losses of scans in a timeline that could leave a streak on a map."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gaia_asf.fitting.timeline import Timeline
from gaia_asf.scanning.weights import LOW_WEIGHT, Interval

_MIN_DEFICIT_SIGMAS = 3.0  # with no allowance for the number of dips tried


class Loss(NamedTuple):
    interval: Interval  # with its fitted weight
    significance: float | None  # in σ; None for a dip that is too weak to be one of the timeline's findings


def overlap(one: Interval, other: Interval) -> bool:
    """Whether two intervals overlap in both time and magnitude."""
    return one.start < other.end and other.start < one.end and one.g_min < other.g_max and other.g_min < one.g_max


def losses(timeline: Timeline) -> list[Loss]:
    """The timeline's findings, followed by its weaker dips, which leave streaks too."""
    found = [Loss(finding.interval, finding.significance) for finding in timeline.findings]
    times = timeline.edges_obmt
    g_limits = np.r_[-np.inf, timeline.g_edges, np.inf]
    is_low = (timeline.fitted < LOW_WEIGHT) & (timeline.precision > 0)
    for loss in found:
        in_bands = (g_limits[:-1] < loss.interval.g_max) & (g_limits[1:] > loss.interval.g_min)
        in_bins = (times[:-1] < loss.interval.end) & (times[1:] > loss.interval.start)
        is_low &= ~np.outer(in_bands, in_bins)

    # Each connected patch of the remaining low weights is tried as a dip, with the bounds of the box around it.
    patches, _ = ndimage.label(is_low)
    for bands, bins in ndimage.find_objects(patches):
        weight = round(float(np.clip(timeline.fitted[bands, bins].mean(), 0, 1)), 2)
        dip = Interval(times[bins.start], times[bins.stop], weight, g_limits[bands.start], g_limits[bands.stop])
        measured, error = timeline.weight_in(dip)
        if (1 - measured) / error >= _MIN_DEFICIT_SIGMAS and not any(overlap(dip, loss.interval) for loss in found):
            found.append(Loss(dip, None))
    return found
