"""How well a catalogue agrees with the model, against what ordinary stars achieve; and that in words."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gaia_asf._numerics.matrices import COMPONENTS, SYMBOLS
from gaia_asf.calibration.calibration import TRUSTED_G
from gaia_asf.catalogues.comparison.histograms import MOST_LOG_RATIO
from gaia_asf.io.reader import assumed_note

if TYPE_CHECKING:
    from gaia_asf.catalogues.comparison.summary import CatalogueSummary

LEAST_SOURCES = 30  # the median of fewer is uncertain by more than half of what parts "good" from "fair"
GRADES = ("Good", "Fair", "Poor")
_BIAS_LIMITS = np.array([0.06, 0.15])
_SCATTER_LIMITS = np.array([1.25, 1.75])  # times that of ordinary stars
_AT_MOST = 0.995 * MOST_LOG_RATIO  # a median in the last bins may lie anywhere beyond
_FIELD_LEVEL, _FIELD_BIAS = 4, 0.04  # stars within 3.7° share their scans, and so this much of their residual


class Verdict(NamedTuple):
    grade: str | None
    reason: str


def judge(summary: CatalogueSummary) -> Verdict:
    """The worst of three grades: for the median errors, their scatter, and the correlations."""
    found, trusted = summary.medians, f"G < {TRUSTED_G[1]:g}"
    ratios = [found[name] for name in COMPONENTS[:5] if found[name]]
    if not ratios or found["sources"] < LEAST_SOURCES:
        return Verdict(
            None,
            f"Too few sources for a grade: it takes {LEAST_SOURCES} ordinary ones with errors and {trusted}, "
            f"and there are {found['sources']:,.0f}."
            + f" The population column sets {summary.set_aside:,} aside as not ordinary."
            * bool(summary.set_aside),
        )
    bias, fields = max(abs(ratio - 1) for ratio in ratios), _effective_fields(summary)
    factor = max(max(ratio, 1 / ratio) for ratio in ratios)
    level = int(np.sum(bias >= np.hypot(_BIAS_LIMITS, 2 * _FIELD_BIAS / np.sqrt(fields))))
    size = "more than" if np.log(factor) > _AT_MOST else "up to"
    off = f"median errors off by {size} a factor of {factor:.2f}"
    points = [(level, off if level == 2 else f"median errors within {bias:.1%}")]
    for name, ordinary, words in zip(
        ("log_ratio_error", "correlation_error"),
        summary.release.ordinary_scatter,
        ("single errors scatter {} as much as", "correlations miss by {} as much as"),
        strict=True,
    ):
        if found[name] is not None and (level := int(np.sum(found[name] / ordinary > _SCATTER_LIMITS))):
            times = "over " * (found[name] > _AT_MOST) + f"{found[name] / ordinary:.1f} times"
            points.append((level, words.format(times) + " those of ordinary stars"))
    grade = GRADES[max(level for level, _ in points)]
    said = ", and ".join(words for _, words in points) + ", with ordinary scatter" * (len(points) == 1)
    where = " in one field" if fields < 1.5 else ""
    reason = f"{grade} agreement over {found['sources']:,.0f} sources{where} with {trusted}: {said}."
    if grade != GRADES[0] and assumed_note(summary.release) in summary.notes:
        reason += f" If these rows are not of {summary.release.name.upper()}, choose their release."
    return Verdict(grade, reason)


def caveat(summary: CatalogueSummary) -> str:
    """A sentence if the calibration has seen these rows; otherwise empty."""
    share = summary.provenance.get("share_in_calibration", 0)
    rows = "These are the rows" if share >= 0.9 else f"About {share:.0%} of these rows are among those"
    return f"{rows} that the calibration was fitted to, so this is no independent test." * (share >= 0.1)


def verdict_lines(summary: CatalogueSummary) -> list[str]:
    found, lines = summary.medians, [judge(summary).reason, *filter(None, [caveat(summary)])]
    if ratios := [f"{s} {found[name]:.3f}" for s, name in zip(SYMBOLS, COMPONENTS, strict=False) if found[name]]:
        lines.append(f"Predicted / published σ: {', '.join(ratios)}.")
    medians = {
        "|ln ratio|": found["log_ratio_error"],
        "correlation error": found["correlation_error"],
        "UWE": found["uwe"],
        "rebuilt / published σ5d,max": found["rebuilt_sigma5d_max"],
    }
    if known := [f"{name} {value:.3f}" for name, value in medians.items() if value is not None]:
        lines.append(f"Median {', '.join(known)}.")
    if any(found[name] and abs(np.log(found[name])) > _AT_MOST for name in COMPONENTS[:5]):
        lines.append(f"A ratio beyond a factor of {np.exp(MOST_LOG_RATIO):.1f} is given as that.")
    return lines


def _effective_fields(summary: CatalogueSummary) -> float:
    counts = np.bincount(summary.cells.cell(_FIELD_LEVEL), summary.cells.sources)
    return float(counts.sum() ** 2 / np.sum(counts**2)) if counts.any() else 1.0
