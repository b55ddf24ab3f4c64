"""Scan weight against time, with ESA's gaps and the intervals found."""

from collections.abc import Sequence

import numpy as np

from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.catalogues.comparison.wording import date
from gaia_asf.plot.chart import Axis, Chart, Mark
from gaia_asf.plot.colours import BLUE, GREEN, GREY, VERMILION
from gaia_asf.scanning.weights import Interval

_BOTTOM, _TOP, _STRIP = -0.15, 1.6, 0.09


def timeline_chart(summary: CatalogueSummary, g_min: float, g_max: float, title: str) -> Chart:
    timeline, release = summary.timeline, summary.release
    gaps, found = release.gaps(), [finding.interval for finding in timeline.findings] if timeline else []
    time, weight, error = np.empty((3, 0), np.float32)
    if timeline:
        measured, sigma = timeline.combined(g_min, g_max)
        known = sigma < 0.5  # the rest would only fill the plot with error bars
        centres = (timeline.edges_obmt[1:] + timeline.edges_obmt[:-1]) / 2
        time, weight, error = (values[known].astype(np.float32) for values in (centres, measured, sigma))
    causes = [f"ESA gap, {gap.cause}" for gap in gaps]
    weights = [f"weight {i.weight:.2f} for {i.magnitudes}" for i in found]
    bars = {"obmt": time, "weight": weight - error, "end": time, "top": weight + error}
    marks = [
        Mark("esa gaps", "boxes", _bands(gaps, causes, _BOTTOM, _TOP), "ESA gap", GREY, 0.3, 1),
        Mark(
            "findings", "boxes", _bands(found, weights, _BOTTOM, _BOTTOM + _STRIP), "interval found", VERMILION, 0.9, 1
        ),
        Mark("errors", "segments", bars, "", BLUE, 0.35, 1),
        Mark("weights", "dots", {"obmt": time, "weight": weight}, "measured, ±1σ", BLUE, width=2.5),
    ]
    x = Axis("OBMT [revolutions]", (release.start_obmt, release.end_obmt))
    return Chart(title, x, Axis("Scan weight", (_BOTTOM, _TOP)), marks, aspect=2.2, dated=True)


def edits_mark(edits: Sequence[Interval]) -> Mark:
    words = [f"edited to {i.weight:g} for {i.magnitudes}" for i in edits]
    return Mark("edits", "boxes", _bands(edits, words, _TOP - _STRIP, _TOP), "your edit", GREEN, 0.9, 1)


def _bands(intervals: Sequence[Interval], words: Sequence[str], bottom: float, top: float) -> dict[str, np.ndarray]:
    told = [
        f"OBMT {i.start:.1f}–{i.end:.1f}, {date(i.start)}: {text}" for i, text in zip(intervals, words, strict=True)
    ]
    return {
        "obmt": np.array([i.start for i in intervals], float),
        "weight": np.full(len(intervals), bottom),
        "end": np.array([i.end for i in intervals], float),
        "top": np.full(len(intervals), top),
        "words": np.array(told, object),
    }
