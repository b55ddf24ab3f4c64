"""`gaia-asf diagnose`: the intervals of time in which scans have lost weight."""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING

import gaia_asf
from gaia_asf import InputError
from gaia_asf_dashboard.cli.options import (
    DEFAULT_MODEL,
    ColumnChoices,
    Json,
    ModelOptions,
    Paths,
    Scheduler,
    column_choices,
    printable,
)

if TYPE_CHECKING:
    from astropy.table import Table


def diagnose(
    *paths: Paths,
    as_json: Json = False,
    scheduler: Scheduler = None,
    columns: ColumnChoices = None,
    options: ModelOptions = DEFAULT_MODEL,
) -> None:
    """List the stretches of time in which scans count less than they should.

    ESA's gaps are taken as known, unless --gaps says otherwise: --gaps none starts from nothing. A summary from
    gaia-asf compare gives the intervals that were found when it was made.
    """
    if options.crowding is not None:
        raise InputError("diagnose takes crowding from the density map: leave out --crowding.")
    intervals = gaia_asf.diagnose(
        paths,
        options.release,
        columns=column_choices(columns),
        scheduler=scheduler,
        weights=options.weights,
        calibration=options.calibration,
    )
    if as_json:
        print(_as_json(intervals))
    else:
        for line in _as_lines(intervals):
            print(printable(line))


def _as_json(intervals: Table) -> str:
    """JSON has no infinity, so an open end of a range of magnitudes becomes null."""
    rows = [{key: None if row[key] in (math.inf, -math.inf) else row[key] for key in row.colnames} for row in intervals]
    return json.dumps(intervals.meta | {"intervals": rows}, indent=1)


def _as_lines(intervals: Table) -> list[str]:
    """A heading and one line for each row of the table that `gaia_asf.diagnose` returns."""
    width = intervals.meta["bin_revolutions"]
    unit = "revolution" if width == 1 else "revolutions"
    basis = f"from {intervals.meta['sources']:,} sources, in bins of {width:g} {unit}"
    if not len(intervals):
        return [f"No significant loss of scan weight, {basis}."]
    lines = [
        f"{len(intervals)} intervals, {basis}:",
        f"{'start':>8} {'end':>8}  {'date':10}  {'weight left':13} {'magnitudes':14} {'sigma':>5}  match",
    ]
    for start, end, weight, error, g_min, g_max, significance, day, match in intervals.iterrows():
        magnitudes = gaia_asf.Interval(start, end, g_min=g_min, g_max=g_max).magnitudes
        lines.append(
            f"{start:8.1f} {end:8.1f}  {day}  {weight:.2f} ± {error:.2f}   "
            f"{magnitudes:14} {significance:5.1f}  {match}".rstrip()
        )
    return lines
