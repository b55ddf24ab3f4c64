"""The commands that reduce any number of catalogues to one result."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

import gaia_asf
from gaia_asf.errors import InputError
from gaia_asf.io.folders import check_output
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

if TYPE_CHECKING:
    pass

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
    from gaia_asf.catalogues.comparison.verdict import verdict_lines

    check_output(output, paths)
    reading: dict[str, Any] = {"columns": column_choices(columns), "scheduler": scheduler}
    summary = gaia_asf.compare(
        paths, options.release, keep_rows=not no_rows, crowding=options.density, **reading, **options.keywords
    )
    summary.write(output)
    print(*verdict_lines(summary._summary), f"Open it with: gaia-asf --catalogue {output}", sep="\n")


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
    check_output(output, paths)
    found = gaia_asf.calibrate(paths, release, base=base, columns=column_choices(columns), scheduler=scheduler)
    found.write(output)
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
    from gaia_asf.catalogues.comparison.wording import finding_lines

    if options.crowding is not None:
        raise InputError("diagnose takes crowding from the density map: leave out --crowding.")
    found = gaia_asf.diagnose(
        paths, options.release, columns=column_choices(columns), scheduler=scheduler, **options.keywords
    )
    if as_json:
        rows = [{key: None if row[key] in (math.inf, -math.inf) else row[key] for key in row.colnames} for row in found]
        print(json.dumps(found.meta | {"intervals": rows}, indent=1))
    else:
        print(*map(printable, finding_lines(found)), sep="\n")
