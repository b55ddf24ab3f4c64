"""`gaia-asf compare`: a summary of how catalogues differ from the model."""

from __future__ import annotations

import gaia_asf
from gaia_asf_dashboard.cli.options import (
    DEFAULT_MODEL,
    ColumnChoices,
    ModelOptions,
    Output,
    Paths,
    Scheduler,
    column_choices,
)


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
    summary = gaia_asf.compare(
        paths,
        options.release,
        keep_rows=not no_rows,
        output=output,
        columns=column_choices(columns),
        scheduler=scheduler,
        **options.keywords,
    )
    print(*summary.verdict_lines, f"Open it with: gaia-asf --catalogue {output}", sep="\n")
