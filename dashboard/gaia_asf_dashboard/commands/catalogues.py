"""The commands that read or write catalogues."""

from __future__ import annotations

import getpass
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from gaia_asf import files
from gaia_asf.errors import InputError
from gaia_asf_dashboard.commands.shared import (
    DEFAULT_MODEL,
    ColumnChoices,
    Json,
    ModelOptions,
    Output,
    ReleaseName,
    column_choices,
    progress,
    say,
)

if TYPE_CHECKING:
    from gaia_asf.catalogue.reader import Catalogue
    from gaia_asf.catalogue.reduction import Reduction
    from gaia_asf.catalogue.streaming import Workers
    from gaia_asf.predictor import Predictor
    from gaia_asf.releases import Release

Paths = Annotated[Path, Parameter(name="PATH", help="Catalogue files, or folders of them.", required=True)]
Scheduler = Annotated[str | None, Parameter(help="The address of a Dask scheduler. By default, this machine's cores.")]
SOME_FILES_FAILED = 3


def _check_output(output: Path, inputs: Sequence[Path]) -> None:
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is also an input: choose another name for the output.")
    files.check_writable(output)


@contextmanager
def _opened(
    file: Path, output: Path, options: ModelOptions, columns: list[str] | None, detect: bool
) -> Iterator[tuple[Catalogue, Predictor]]:
    from gaia_asf import tables
    from gaia_asf.catalogue.reader import ReadOptions, assumed_note, open_catalogue

    files.format_of(output, tables.TABLE_FORMATS)
    _check_output(output, [file])
    with open_catalogue(file, ReadOptions(options.release if detect else None, column_choices(columns))) as catalogue:
        model = options.model(catalogue.detected if detect or not options.release else None)
        if not (catalogue.detected or options.release):
            say(assumed_note(model.release))
        yield catalogue, model
        say(*catalogue.notes)


@contextmanager
def _reduced(
    paths: Sequence[Path], options: ModelOptions, columns: list[str] | None, scheduler: str | None, predict: bool
) -> Iterator[tuple[Reduction, Release, Predictor | None, Workers]]:
    from gaia_asf.catalogue import streaming
    from gaia_asf.catalogue.reader import ReadOptions
    from gaia_asf.catalogue.rows import describe_counts

    plan = streaming.plan(paths, ReadOptions(options.release, column_choices(columns)))
    model = options.model(plan.release.name) if predict else None
    with streaming.workers(scheduler) as pool:
        with progress("Reading") as report:
            reduction = streaming.reduce_files(plan, model, pool, report)
        say(
            *reduction.notes,
            *(f"Skipped: {failure}" for failure in reduction.failures),
            describe_counts(reduction.counts),
        )
        yield reduction, plan.release, model, pool


def predict(
    file: Path, /, *, output: Output, columns: ColumnChoices = None, options: ModelOptions = DEFAULT_MODEL
) -> None:
    """Add the predicted errors, correlations and UWE to every row of a catalogue.

    Parameters
    ----------
    file
        A catalogue, with at least a position and G.
    output
        Ending in .csv, .csv.gz, .ecsv, .parquet, .fits or .vot.
    """
    from gaia_asf.catalogue.annotate import write_predictions
    from gaia_asf.catalogue.rows import describe_counts

    with (
        _opened(file, output, options, columns, detect=True) as (catalogue, model),
        progress("Predicting", None) as report,
    ):
        counts = write_predictions(catalogue, model, output, report)
    say(describe_counts(counts))
    print(f"Wrote {counts.sum():,} rows with {model.release.label} predictions to {output}")


def mock(
    file: Path,
    /,
    *,
    output: Output,
    seed: int = 0,
    cuts: bool = False,
    columns: ColumnChoices = None,
    options: ModelOptions = DEFAULT_MODEL,
) -> None:
    """Turn true astrometry into a catalogue such as Gaia would publish.

    Parameters
    ----------
    file
        True ra, dec, parallax, pmra, pmdec and phot_g_mean_mag.
    output
        Ending in .csv, .csv.gz, .ecsv, .parquet, .fits or .vot.
    seed
        Of the noise.
    cuts
        Apply the release's selection cuts: a source that fails keeps its position only.
    """
    from gaia_asf.catalogue.annotate import write_mock

    with (
        _opened(file, output, options, columns, detect=False) as (catalogue, model),
        progress("Drawing", None) as report,
    ):
        counts = write_mock(catalogue, model, output, seed, cuts, report)
    say(", ".join(f"{count:,} {outcome}" for outcome, count in counts.items() if count))
    print(f"Wrote {sum(counts.values()):,} simulated {model.release.label} rows to {output}")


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
    from gaia_asf_dashboard.wording import verdict_lines

    _check_output(output, paths)
    with _reduced(paths, options, columns, scheduler, predict=True) as (reduction, _, model, pool):
        assert model is not None
        summary = reduction.summary(model, paths[0].resolve().name + (" and others" if paths[1:] else ""), pool.map)
    (summary.without_single_sources() if no_rows else summary).write(output)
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

    _check_output(output, paths)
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
    from gaia_asf.catalogue.reduction import known_weights
    from gaia_asf.catalogue.summary import Summary, is_summary
    from gaia_asf.fitting.timeline import fit_timeline
    from gaia_asf_dashboard.wording import finding_lines

    failures: list[str] = []
    if len(paths) == 1 and is_summary(paths[0]):
        summary = Summary.read(paths[0])
        if summary.timeline is None or options not in (
            DEFAULT_MODEL,
            replace(DEFAULT_MODEL, release=summary.release.name),
        ):
            raise InputError(
                f"The summary {paths[0].name} has no timeline for these options: name the catalogue itself."
            )
        timeline, release = summary.timeline, summary.release
    else:
        with _reduced(paths, options, columns, scheduler, predict=False) as (reduction, release, _, pool):
            timeline = fit_timeline(
                reduction.sample.rows(), release, known_weights(options.model(release.name)), pool.map
            )
        failures = reduction.failures
    if as_json:
        header = files.stamp("diagnosis", release=release.name, sources=timeline.sources)
        print(json.dumps(header | {"intervals": [finding.as_json() for finding in timeline.findings]}, indent=1))
    else:
        print(*finding_lines(timeline), sep="\n")
    return SOME_FILES_FAILED if failures else 0


def fetch(
    *,
    rows: int,
    output: Output,
    service: str = "ESA",
    release: str = "dr2",
    user: str | None = None,
    timeout: float = 90,
) -> None:
    """Download an even all-sky sample from a Gaia archive. Run it again to resume, or to add rows.

    Parameters
    ----------
    rows
        How many sources.
    output
        A folder for the chunks.
    service
        ESA, ARI, AIP, or the address of a TAP service.
    release
        dr2 or dr3.
    user
        Log in, with the password in GAIA_ASF_PASSWORD or typed at a prompt. For a token, set GAIA_ASF_TOKEN.
    timeout
        Seconds of silence after which a chunk is split.
    """
    from gaia_asf.catalogue import archive
    from gaia_asf.releases import get_release

    if not 0 < timeout < 1e6:
        raise InputError(f"--timeout is a positive number of seconds, not {timeout:g}.")
    source = archive.Archive(archive.SERVICES.get(service.upper(), service), timeout)
    if token := os.environ.get("GAIA_ASF_TOKEN"):
        source.use_token(token)
    if user:
        source.log_in(user, os.environ.get("GAIA_ASF_PASSWORD") or getpass.getpass(f"Password for {user}: "))
    try:
        with progress("Fetching") as report:
            count = archive.fetch(source, get_release(release), rows, output, report)
    except (archive.ArchiveError, KeyboardInterrupt):
        say(f"Finished chunks are kept in {output}, and the same command resumes.")
        raise
    print(f"{output} holds {count:,} rows. Next: gaia-asf compare {output} -o summary.npz")
