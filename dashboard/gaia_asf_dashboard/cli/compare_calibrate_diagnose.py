"""The commands that reduce any number of catalogues to one result."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError, quoted
from gaia_asf_dashboard.cli.options import (
    DEFAULT_MODEL,
    ColumnChoices,
    Json,
    ModelOptions,
    Output,
    ReleaseName,
    check_output,
    column_choices,
    printable,
    progress,
    say,
)

if TYPE_CHECKING:
    from gaia_asf._support.workers import Workers
    from gaia_asf.comparison.reduction import Reduction
    from gaia_asf.prediction.predictor import Predictor
    from gaia_asf.prediction.releases import Release

Paths = Annotated[Path, Parameter(name="PATH", help="Catalogue files, or folders of them.", required=True)]
Scheduler = Annotated[str | None, Parameter(help="The address of a Dask scheduler. By default, this machine's cores.")]
SOME_FILES_FAILED = 3


@contextmanager
def _reduced(
    paths: Sequence[Path], options: ModelOptions, columns: list[str] | None, scheduler: str | None, predict: bool
) -> Iterator[tuple[Reduction, Release, Predictor | None, Workers]]:
    from gaia_asf._support.workers import workers
    from gaia_asf.comparison import streaming
    from gaia_asf.io.reader import ReadOptions
    from gaia_asf.io.rows import describe_counts

    plan = streaming.plan(paths, ReadOptions(options.release, column_choices(columns)), options.assumed_release)
    model = options.model(plan.release.name) if predict else None
    with workers(scheduler) as pool:
        with progress("Reading") as report:
            reduction = streaming.reduce_files(plan, model, pool, report)
        say(
            *reduction.notes,
            *(f"Skipped: {failure}" for failure in reduction.failures),
            describe_counts(reduction.counts),
        )
        yield reduction, plan.release, model, pool


def compare(
    *paths: Paths,
    output: Output,
    no_rows: bool = False,
    scheduler: Scheduler = None,
    columns: ColumnChoices = None,
    options: ModelOptions = DEFAULT_MODEL,
) -> int:
    """Reduce catalogues to a summary that the dashboard opens.

    Parameters
    ----------
    output
        The summary, a NumPy .npz archive.
    no_rows
        Keep only statistics over five or more sources, so that the summary can be shared where the rows cannot.
    """
    from gaia_asf.comparison.wording import verdict_lines

    check_output(output, paths)
    with _reduced(paths, options, columns, scheduler, predict=True) as (reduction, _, model, pool):
        assert model is not None
        name = paths[0].resolve().name + (" and others" if paths[1:] else "")
        summary = reduction.summary(model, name, pool.map, single_sources=not no_rows)
    summary.write(output)
    print(*verdict_lines(summary.verdict), f"Open it with: gaia-asf --catalogue {output}", sep="\n")
    return SOME_FILES_FAILED if reduction.failures else 0


def calibrate(
    *paths: Paths,
    output: Output,
    release: ReleaseName = None,
    scheduler: Scheduler = None,
    columns: ColumnChoices = None,
) -> int:
    """Fit the magnitude curves, the scan weights and the selection model to catalogues.

    Parameters
    ----------
    output
        A JSON file, for --calibration and for ASF(calibration=...).
    """
    from gaia_asf.fitting.calibrate import calibrate

    check_output(output, paths)
    with _reduced(paths, ModelOptions(release), columns, scheduler, predict=False) as (reduction, found, _, pool):
        provenance = {"files": [path.resolve().name for path in paths[:20]], "rows": int(reduction.counts.sum())}
        calibration = calibrate(reduction.sample.rows(), found, provenance, pool.map)
    calibration.write(output)
    for part, words in ((calibration.fitted_weights, "scan weights"), (calibration.selection, "a selection model")):
        if part is None:
            say(f"There are too few suitable rows to fit {words}.")
    print(f"Wrote a {found.label} calibration from {calibration.provenance['sources']:,} ordinary sources to {output}")
    return SOME_FILES_FAILED if reduction.failures else 0


def diagnose(
    *paths: Paths,
    as_json: Json = False,
    scheduler: Scheduler = None,
    columns: ColumnChoices = None,
    options: ModelOptions = DEFAULT_MODEL,
) -> int:
    """List the stretches of time in which scans count less than they should.

    ESA's gaps are taken as known, unless --gaps says otherwise: --gaps none starts from nothing. A summary from
    gaia-asf compare gives the intervals that it carries.
    """
    from gaia_asf.comparison.reduction import known_weights
    from gaia_asf.comparison.summary import Summary, is_summary
    from gaia_asf.comparison.wording import finding_lines
    from gaia_asf.fitting.timeline import fit_timeline
    from gaia_asf.prediction.releases import get_release

    failures: list[str] = []
    if len(paths) == 1 and is_summary(paths[0]):
        summary = Summary.read(paths[0])
        weights = summary.provenance["weights"]
        if (
            summary.timeline is None
            or options.calibration
            or options.weights not in (None, weights)
            or get_release(options.release or summary.release) != summary.release
        ):
            raise InputError(
                f"The summary {paths[0].name} has no timeline for these options: name the catalogue itself."
            )
        say(f"The summary was made with the scan weights {quoted(weights)}.")
        timeline, release = summary.timeline, summary.release
    else:
        with _reduced(paths, options, columns, scheduler, predict=False) as (reduction, release, _, pool):
            timeline = fit_timeline(
                reduction.sample.rows(), release, known_weights(options.model(release.name)), pool.map
            )
        failures = reduction.failures
    if as_json:
        header = stamped_files.stamp("diagnosis", release=release.name, sources=timeline.sources)
        print(json.dumps(header | {"intervals": [finding.as_json() for finding in timeline.findings]}, indent=1))
    else:
        print(*map(printable, finding_lines(timeline)), sep="\n")
    return SOME_FILES_FAILED if failures else 0
