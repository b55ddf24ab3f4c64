"""The commands that reduce any number of catalogues to one result."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import gaia_asf
from gaia_asf import InputError
from gaia_asf_dashboard.cli.options import (
    DEFAULT_MODEL,
    ColumnChoices,
    Json,
    ModelOptions,
    Output,
    ReleaseName,
    column_choices,
    printable,
)

Paths = Annotated[Path, Parameter(name="PATH", help="Catalogue files, or folders of them.", required=True)]
Scheduler = Annotated[str | None, Parameter(help="The address of a Dask scheduler. By default, this machine's cores.")]


def compare(
    *paths: Paths,
    output: Output,
    no_rows: bool = False,
    scheduler: Scheduler = None,
    columns: ColumnChoices = None,
    options: ModelOptions = DEFAULT_MODEL,
) -> None:
    """Reduce catalogues to a summary that the dashboard opens.

    Parameters
    ----------
    output
        The summary, a NumPy .npz archive.
    no_rows
        Keep only statistics over five or more sources, so that the summary can be shared where the rows cannot.
    """
    reading: dict[str, Any] = {"columns": column_choices(columns), "scheduler": scheduler}
    summary = gaia_asf.compare(
        paths, options.release, keep_rows=not no_rows, output=output, **reading, **options.keywords
    )
    print(*summary.verdict_lines, f"Open it with: gaia-asf --catalogue {output}", sep="\n")


def calibrate(
    *paths: Paths,
    output: Output,
    release: ReleaseName = None,
    base: Path | None = None,
    scheduler: Scheduler = None,
    columns: ColumnChoices = None,
) -> None:
    """Fit the magnitude curves, scan weights, stray light, crowding and selection model to catalogues.

    Parameters
    ----------
    output
        A JSON file, for --calibration and for ASF(calibration=...).
    base
        A calibration whose magnitude curves to keep, so that only the terms beyond the paper are fitted.
    """
    found = gaia_asf.calibrate(
        paths, release, base=base, columns=column_choices(columns), scheduler=scheduler, output=output
    )
    sources = found.provenance["sources"]
    print(f"Wrote a {found.release.upper()} calibration from {sources:,} ordinary sources to {output}")


def diagnose(
    *paths: Paths,
    as_json: Json = False,
    scheduler: Scheduler = None,
    columns: ColumnChoices = None,
    options: ModelOptions = DEFAULT_MODEL,
) -> None:
    """List the stretches of time in which scans count less than they should.

    ESA's gaps are taken as known, unless --gaps says otherwise: --gaps none starts from nothing. A summary from
    gaia-asf compare gives the intervals that it carries.
    """
    if options.crowding is not None:
        raise InputError("diagnose takes crowding from the density map: leave out --crowding.")
    found = gaia_asf.diagnose(
        paths,
        options.release,
        columns=column_choices(columns),
        scheduler=scheduler,
        weights=options.weights,
        calibration=options.calibration,
    )
    if as_json:
        rows = [{key: None if row[key] in (math.inf, -math.inf) else row[key] for key in row.colnames} for row in found]
        print(json.dumps(found.meta | {"intervals": rows}, indent=1))
    else:
        print(*map(printable, _finding_lines(found)), sep="\n")


def _finding_lines(found: Any) -> list[str]:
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
        magnitudes = gaia_asf.Interval(start, end, g_min=g_min, g_max=g_max).magnitudes
        lines.append(
            f"{start:8.1f} {end:8.1f}  {day}  {weight:.2f} ± {error:.2f}   "
            f"{magnitudes:14} {significance:5.1f}  {match}".rstrip()
        )
    return lines
