"""Dates and bad scans in words, the same on the page and in the terminal."""

from typing import Any

from gaia_asf.scanning.timescales import obmt_to_datetime
from gaia_asf.scanning.weights import magnitude_words


def date(obmt: float) -> str:
    return str(obmt_to_datetime(obmt))[:10]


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
