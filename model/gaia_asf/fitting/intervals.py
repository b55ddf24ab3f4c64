"""From a noisy timeline to a ranked list of intervals in which scans count less."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from gaia_asf._numerics.jit import kernel
from gaia_asf.maps import footprints
from gaia_asf.releases import PAPER_BAD_SCANS, Release, get_release
from gaia_asf.scanning.weights import Interval
from gaia_asf.sky import frames, healpix

LONGEST_BINS = 256  # of one dip
LEAST_SIGNIFICANCE = 2.5  # in σ, after allowing for the number of intervals tried
# A loss is put down to some magnitudes only if that fits better by this much in χ².
_BAND_PENALTY = 9.0
_LONGEST_BRIDGE = 8  # bins without data that a dip may span
_CONTAMINATED = Interval(1192.13, 1316.4, cause="ice on the mirrors, before the first decontamination")


class Dip(NamedTuple):
    """A block of a timeline's table in which the weights are low."""

    bins: slice  # of time
    bands: slice  # of magnitude
    weight: float  # the mean in the block, where 1 is an ordinary scan
    error: float  # of that mean
    significance: float  # in σ, after allowing for the number of blocks tried


class Finding(NamedTuple):
    """A significant dip, in times and magnitudes."""

    interval: Interval  # with its measured weight
    weight_error: float
    significance: float  # in σ, after allowing for the number of intervals tried
    match: str  # what is known to have happened then, if anything

    def as_json(self) -> dict[str, Any]:
        """The finding as files store it. An unbounded magnitude is None."""
        interval = self.interval
        return {
            "start": interval.start,
            "end": interval.end,
            "weight": interval.weight,
            "weight_error": round(self.weight_error, 3),
            "g_min": interval.g_min if np.isfinite(interval.g_min) else None,
            "g_max": interval.g_max if np.isfinite(interval.g_max) else None,
            "significance": round(self.significance, 1),
            "match": self.match,
        }

    @classmethod
    def from_json(cls, row: dict[str, Any]) -> "Finding":
        """The reverse of `as_json`."""
        interval = Interval(row["start"], row["end"], row["weight"], row["g_min"] or -np.inf, row["g_max"] or np.inf)
        return cls(interval, float(row["weight_error"]), float(row["significance"]), str(row["match"]))


def find_dips(weights: np.ndarray, precision: np.ndarray) -> list[Dip]:
    """The dips in the best partition of time into ordinary stretches and dips, the most significant first.

    `weights` and their inverse variances, `precision`, are (bands, bins). A dip covers neighbouring bands, and has
    to lower χ² by enough to be significant among all those tried.
    """
    n_bands, n_bins = weights.shape
    ranges = [(low, high) for low in range(n_bands) for high in range(low + 1, n_bands + 1)]
    # The threshold in χ² allows for the number of blocks tried (the Bonferroni correction).
    log_trials = np.log(len(ranges) * n_bins * min(LONGEST_BINS, n_bins))
    threshold = ndtri_exp(log_ndtr(-LEAST_SIGNIFICANCE) - log_trials) ** 2
    penalty = threshold + _BAND_PENALTY * np.array([(low > 0) + (high < n_bands) for low, high in ranges])

    def running_sums(table: np.ndarray) -> np.ndarray:
        """(ranges, bins + 1): the sum over each range of bands, and over all the bins before each edge."""
        return np.pad(np.cumsum([table[low:high].sum(axis=0) for low, high in ranges], axis=1), ((0, 0), (1, 0)))

    summed_deficit = running_sums(precision * (1 - weights))
    summed_precision = running_sums(precision)
    choice = _best_partition(summed_deficit, summed_precision, penalty, _earliest_starts(precision))

    # The partition is read backwards from the last bin.
    dips = []
    end = n_bins
    while end > 0:
        bands, start = choice[end].tolist()
        if bands < 0:
            end -= 1
            continue
        deficit = summed_deficit[bands, end] - summed_deficit[bands, start]
        dip_precision = summed_precision[bands, end] - summed_precision[bands, start]
        significance = -ndtri_exp(log_ndtr(-deficit / np.sqrt(dip_precision)) + log_trials)
        weight = max(1 - deficit / dip_precision, 0.0)
        dips.append(Dip(slice(start, end), slice(*ranges[bands]), weight, dip_precision**-0.5, significance))
        end = start
    return sorted(dips, key=lambda dip: -dip.significance)


def _earliest_starts(precision: np.ndarray) -> np.ndarray:
    """For each edge between bins, (bins + 1,), the first bin of the longest dip that may end there.

    A dip does not end where there is no data, and does not bridge a long stretch without any, such as a known gap.
    """
    with_data = np.flatnonzero(precision.sum(axis=0) > 1)
    follows_gap = np.diff(with_data, prepend=-np.inf) > _LONGEST_BRIDGE
    end_of_last_gap = np.maximum.accumulate(np.where(follows_gap, with_data, 0))
    earliest = np.arange(precision.shape[1] + 1)
    earliest[with_data + 1] = np.maximum(end_of_last_gap, with_data + 1 - LONGEST_BINS)
    return earliest


@kernel
def _best_partition(
    summed_deficit: np.ndarray, summed_precision: np.ndarray, penalty: np.ndarray, earliest: np.ndarray
) -> np.ndarray:
    """The partition that lowers χ² most after its penalties, by dynamic programming.

    The result is (bins + 1, 2). For the best partition of the bins before each edge, it holds the index of the range
    of bands, and the first bin, of the dip that ends at that edge. The index is -1 if no dip ends there.
    """
    best_gain = np.zeros(len(earliest))
    choice = np.empty((len(earliest), 2), np.int64)
    for end in range(1, len(earliest)):
        gain_with_dip = -np.inf
        for bands in range(len(penalty)):
            for start in range(end - 1, earliest[end] - 1, -1):  # backwards, so that the shortest of equal fits wins
                deficit = summed_deficit[bands, end] - summed_deficit[bands, start]
                precision = summed_precision[bands, end] - summed_precision[bands, start]
                gain = max(deficit, 0.0) ** 2 / (precision + 1e-9) - penalty[bands] + best_gain[start]
                if gain > gain_with_dip:
                    gain_with_dip = gain
                    choice[end, 0] = bands
                    choice[end, 1] = start
        if gain_with_dip > best_gain[end - 1] + 1e-6:
            best_gain[end] = gain_with_dip
        else:
            best_gain[end] = best_gain[end - 1]
            choice[end, 0] = -1
    return choice


@lru_cache(maxsize=512)
def known_match(interval: Interval, release: Release) -> str:
    """Words for the listed gaps, bad scans or periods that account for an interval; empty if none does."""
    # The interval must cover most of the contaminated months: a short loss within them has a cause of its own.
    if _shared_time(interval, _CONTAMINATED) > 0.5 * (_CONTAMINATED.end - _CONTAMINATED.start):
        return _CONTAMINATED.cause
    listed = [(gap, f"ESA gap {gap.start:.1f}–{gap.end:.1f} ({gap.cause})") for gap in release.gaps()]
    listed += [(scan, f"the paper's bad scan {scan.start:g}–{scan.end:g}") for scan in PAPER_BAD_SCANS]
    # What DR2 left out, a later release may have kept in part.
    in_dr2 = [(gap, f"a gap in DR2, {gap.start:.1f}–{gap.end:.1f} ({gap.cause})") for gap in get_release("dr2").gaps()]
    if match := _best_overlaps(interval, listed) or _best_overlaps(interval, in_dr2):
        return match
    if _follows_the_plane(interval, release):
        return "scans along the crowded Galactic plane"
    return ""


def _follows_the_plane(interval: Interval, release: Release) -> bool:
    """Whether a loss of faint stars alone has most of its transits in the quarter of the sky nearest to the plane."""
    if np.isinf(interval.g_min):
        return False
    vectors = healpix.centres(4)
    counts = footprints.footprint(release, interval.start, interval.end, vectors)
    _, latitude = frames.to_lonlat(vectors, "galactic")
    return bool(counts[np.abs(latitude) < 15].sum() > 0.6 * counts.sum())


def _shared_time(one: Interval, other: Interval) -> float:
    """The revolutions that two intervals have in common; negative if they are apart."""
    return min(one.end, other.end) - max(one.start, other.start)


def _best_overlaps(interval: Interval, listed: list[tuple[Interval, str]]) -> str:
    """The descriptions of the two listed intervals that overlap this one most, if each covers 15% of it."""
    overlaps = sorted(((_shared_time(interval, known), words) for known, words in listed), reverse=True)
    return "; ".join(words for overlap, words in overlaps[:2] if overlap >= 0.15 * (interval.end - interval.start))
