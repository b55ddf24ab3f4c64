"""`gaia-asf calibrate`: a calibration of the model, fitted to catalogues."""

from __future__ import annotations

from pathlib import Path

import gaia_asf
from gaia_asf_dashboard.cli.options import (
    ColumnChoices,
    Output,
    Paths,
    ReleaseName,
    Scheduler,
    column_choices,
)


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
    calibration = gaia_asf.calibrate(
        paths, release, base=base, columns=column_choices(columns), scheduler=scheduler, output=output
    )
    sources = calibration.provenance["sources"]
    print(f"Wrote a {calibration.release.upper()} calibration from {sources:,} ordinary sources to {output}")
