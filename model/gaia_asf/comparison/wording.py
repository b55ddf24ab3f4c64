"""Results in words, the same on the page and in the terminal."""

from collections.abc import Mapping
from typing import Any

from gaia_asf._numerics.matrices import COMPONENTS, SYMBOLS
from gaia_asf.comparison.histograms import agreement
from gaia_asf.prediction.calibration import TRUSTED_G
from gaia_asf.scanning.timescales import obmt_to_datetime
from gaia_asf.scanning.weights import magnitude_words


def date(obmt: float) -> str:
    return str(obmt_to_datetime(obmt))[:10]


def verdict_lines(verdict: Mapping[str, Any]) -> list[str]:
    ratios = {symbol: verdict[name] for symbol, name in zip(SYMBOLS, COMPONENTS, strict=False) if verdict[name]}
    trusted = f"G < {TRUSTED_G[1]:g}"
    if not (judged := agreement(verdict)):
        return [f"Too few ordinary five-parameter sources have {trusted}, where the model is trusted, for a verdict."]
    word, worst = judged
    departure = (
        f"off by up to a factor of {max(max(r, 1 / r) for r in ratios.values()):.2f}"
        if word == "Poor"
        else f"within {worst:.1%}"
    )
    lines = [
        f"{word} agreement: median errors {departure}, over {verdict['sources']:,.0f} sources with {trusted}.",
        "Predicted / published σ: " + ", ".join(f"{symbol} {ratio:.3f}" for symbol, ratio in ratios.items()) + ".",
    ]
    medians = {
        "|ln ratio|": verdict["log_ratio_error"],
        "correlation error": verdict["correlation_error"],
        "UWE": verdict["uwe"],
        "rebuilt / published σ5d,max": verdict["rebuilt_sigma5d_max"],
    }
    return [
        *lines,
        "Median " + ", ".join(f"{name} {value:.3f}" for name, value in medians.items() if value is not None) + ".",
    ]


def finding_lines(found: Any) -> list[str]:
    """From the table that `diagnose` returns."""
    width = found.meta["bin_revolutions"]
    basis = f"from {found.meta['sources']:,} sources, in bins of {width:g} revolution{'s' * bool(width != 1)}"
    if not len(found):
        return [f"No significant loss of scan weight, {basis}."]
    lines = [
        f"{len(found)} intervals, {basis}:",
        f"{'start':>8} {'end':>8}  {'date':10}  {'weight left':13} {'magnitudes':14} {'sigma':>5}  match",
    ]
    for start, end, weight, error, g_min, g_max, significance, day, match in found.iterrows():
        lines.append(
            f"{start:8.1f} {end:8.1f}  {day}  {weight:.2f} ± {error:.2f}   "
            f"{magnitude_words(g_min, g_max):14} {significance:5.1f}  {match}".rstrip()
        )
    return lines
