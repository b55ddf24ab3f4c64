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

LONGEST_BINS = 256
LEAST_SIGNIFICANCE = 2.5  # in σ, after allowing for the number of intervals tried
# A loss is put down to some magnitudes only if that fits better by this much in χ².
_BAND_PENALTY = 9.0
_LONGEST_BRIDGE = 8
_CONTAMINATED = Interval(1192.13, 1316.4, cause="ice on the mirrors, before the first decontamination")


class Dip(NamedTuple):
    bins: slice
    bands: slice
    weight: float
    error: float
    significance: float


class Finding(NamedTuple):
    interval: Interval
    weight_error: float
    significance: float
    match: str  # what is known to have happened then, if anything

    def as_json(self) -> dict[str, Any]:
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
        interval = Interval(row["start"], row["end"], row["weight"], row["g_min"] or -np.inf, row["g_max"] or np.inf)
        return cls(interval, float(row["weight_error"]), float(row["significance"]), str(row["match"]))


def find_dips(weights: np.ndarray, precision: np.ndarray) -> list[Dip]:
    """The best partition of time into ordinary stretches and dips, by dynamic programming.

    `weights` and `precision` have a row for each magnitude band. A dip covers neighbouring bands, and has to
    lower χ² by enough to be significant among all those tried.
    """
    n_bands, n_bins = weights.shape
    ranges = [(low, high) for low in range(n_bands) for high in range(low + 1, n_bands + 1)]
    log_trials = np.log(len(ranges) * n_bins * min(LONGEST_BINS, n_bins))
    threshold = ndtri_exp(log_ndtr(-LEAST_SIGNIFICANCE) - log_trials) ** 2
    penalty = threshold + _BAND_PENALTY * np.array([(low > 0) + (high < n_bands) for low, high in ranges])
    loss, total = (
        np.pad(np.cumsum([x[low:high].sum(axis=0) for low, high in ranges], axis=1), ((0, 0), (1, 0)))
        for x in (precision * (1 - weights), precision)
    )
    measured_bins = np.flatnonzero(precision.sum(axis=0) > 1)
    # A dip neither starts nor ends where there is no data, and does not bridge a long known gap.
    resumes = np.where(np.diff(measured_bins, prepend=-np.inf) > _LONGEST_BRIDGE, measured_bins, 0)
    earliest = np.arange(n_bins + 1)
    earliest[measured_bins + 1] = np.maximum(np.maximum.accumulate(resumes), measured_bins + 1 - LONGEST_BINS)
    choice = _best_partition(loss, total, penalty, earliest)

    dips, end = [], n_bins
    while end > 0:
        chosen, start = choice[end].tolist()
        if chosen < 0:
            end -= 1
            continue
        lost, measured = loss[chosen, end] - loss[chosen, start], total[chosen, end] - total[chosen, start]
        significance = -ndtri_exp(log_ndtr(-lost / np.sqrt(measured)) + log_trials)
        weight = max(1 - lost / measured, 0.0)
        dips.append(Dip(slice(start, end), slice(*ranges[chosen]), weight, measured**-0.5, significance))
        end = start
    return sorted(dips, key=lambda dip: -dip.significance)


@kernel
def _best_partition(loss: np.ndarray, total: np.ndarray, penalty: np.ndarray, earliest: np.ndarray) -> np.ndarray:
    """For each end, the range of bands and the start of the dip that ends there in the best partition so far; or -1."""
    best, choice = np.zeros(len(earliest)), np.empty((len(earliest), 2), np.int64)
    for end in range(1, len(earliest)):
        most = -np.inf
        for which in range(len(penalty)):
            for start in range(end - 1, earliest[end] - 1, -1):  # of equal fits, the shortest
                lost, measured = loss[which, end] - loss[which, start], total[which, end] - total[which, start]
                gain = max(lost, 0.0) ** 2 / (measured + 1e-9) - penalty[which] + best[start]
                if gain > most:
                    most, choice[end, 0], choice[end, 1] = gain, which, start
        if most > best[end - 1] + 1e-6:
            best[end] = most
        else:
            best[end], choice[end, 0] = best[end - 1], -1
    return choice


@lru_cache(maxsize=512)
def known_match(interval: Interval, release: Release) -> str:
    """The listed gaps, bad scans and periods that account for an interval."""
    listed = [(gap, f"ESA gap {gap.start:.1f}–{gap.end:.1f} ({gap.cause})") for gap in release.gaps()]
    listed += [(scan, f"the paper's bad scan {scan.start:g}–{scan.end:g}") for scan in PAPER_BAD_SCANS]
    # What DR2 left out, a later release may have kept in part.
    in_dr2 = [(gap, f"a gap in DR2, {gap.start:.1f}–{gap.end:.1f} ({gap.cause})") for gap in get_release("dr2").gaps()]
    # A short loss within the early months has a cause of its own.
    early = _overlap(interval, _CONTAMINATED) > 0.5 * (_CONTAMINATED.end - _CONTAMINATED.start)
    known = _CONTAMINATED.cause * early or _overlapping(interval, listed) or _overlapping(interval, in_dr2)
    return known or "scans along the crowded Galactic plane" * _follows_the_plane(interval, release)


def _follows_the_plane(interval: Interval, release: Release) -> bool:
    """Whether a loss of faint stars alone has most of its transits in the quarter of the sky nearest to the plane."""
    if np.isinf(interval.g_min):
        return False
    vectors = healpix.centres(4)
    counts = footprints.footprint(release, interval.start, interval.end, vectors)
    return bool(counts[np.abs(frames.to_lonlat(vectors, "galactic")[1]) < 15].sum() > 0.6 * counts.sum())


def _overlap(one: Interval, other: Interval) -> float:
    return min(one.end, other.end) - max(one.start, other.start)


def _overlapping(interval: Interval, listed: list[tuple[Interval, str]]) -> str:
    overlaps = sorted(((_overlap(interval, known), words) for known, words in listed), reverse=True)
    return "; ".join(words for overlap, words in overlaps[:2] if overlap >= 0.15 * (interval.end - interval.start))
