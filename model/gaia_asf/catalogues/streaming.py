"""Reading any number of catalogue files in bounded memory, on threads or on a cluster.

`plan_reading` splits the files into tasks. `read_and_reduce` makes a `Reduction` of each task, and merges them.
"""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.parquet as pq

from gaia_asf._support.progress import Progress
from gaia_asf._support.workers import Workers
from gaia_asf.catalogues.comparison.reduction import Reduction, SampleCutoff
from gaia_asf.errors import InputError
from gaia_asf.io.added_columns import count_colours_beyond_range, describe_colours_beyond_range
from gaia_asf.io.column_choice import Choice
from gaia_asf.io.error_columns import ReleaseFit
from gaia_asf.io.folders import as_paths, list_files
from gaia_asf.io.formats.by_astropy import in_memory
from gaia_asf.io.formats.table import WholeTable
from gaia_asf.io.reader import IN_MEMORY, ReadOptions, open_catalogue
from gaia_asf.io.release_choice import assume_release
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import Release, get_release

_MAX_FILES_INSPECTED = 20  # in search of the release
_ROWS_PER_TASK = 200_000


class Task(NamedTuple):
    """The rows that one worker reads: a file, some row groups of a Parquet file, or a slice of a table in memory."""

    source: Path | WholeTable
    name: str  # for messages
    row_groups: list[int] | None = None
    choice: Choice | None = None  # for a part of a table, the columns that were chosen for the whole


class Plan(NamedTuple):
    """What to read, and how."""

    tasks: list[Task]
    options: ReadOptions  # with the release filled in
    release: Release
    release_assumed: bool  # neither the caller nor the rows gave the release
    notes: list[str]
    positions: list[tuple[str, ...]]  # the pairs of columns that could be the position, in the file last inspected


def file_names(stars: Any) -> list[str]:
    """The name of each file or folder in `stars`, or a stand-in for a table in memory."""
    return [path.resolve().name for path in as_paths(stars) or ()] or [IN_MEMORY]


def plan_reading(stars: Any, options: ReadOptions, default_release: str, name: str | None = None) -> Plan:
    """Find the release of `stars`, and split them into tasks. `name` replaces the files' own names in messages.

    The release is that of the options, or else that of the first file to reveal its own, or else the default.
    """
    inputs = _inputs(stars, name)
    release_name = options.release
    positions: list[tuple[str, ...]] = []
    notes: list[str] = []
    fit = ReleaseFit({}, {})
    for task in inputs[:_MAX_FILES_INSPECTED]:
        if release_name:
            break
        # A file that cannot be opened is reported later, when it is read.
        with suppress(InputError), open_catalogue(task.source, options, task.name) as catalogue:
            release_name = catalogue.release
            positions = catalogue.positions
            notes = catalogue.notes
            fit = catalogue.choice.fit

    release = get_release(release_name or default_release)
    if not release_name:
        notes = [assume_release(release.name, fit, name or file_names(stars)[0])]
    options = options._replace(release=release.name)
    return Plan(
        tasks=[piece for task in inputs for piece in _read_alike(task, _split(task), options)],
        options=options,
        release=release,
        release_assumed=not release_name,
        notes=notes,
        positions=positions,
    )


def read_and_reduce(plan: Plan, model: Predictor | None, pool: Workers, progress: Progress) -> Reduction:
    """Reduce every file that can be read; the others are named in the result's `failures`.

    With a model, the residuals of the rows are accumulated. Without one, the rows are only counted and sampled.
    """
    total = Reduction(notes=plan.notes, release_assumed=plan.release_assumed)
    # This is a generator, so that each task gets the cutoff as it stands when the task starts.
    jobs = ((task, total.cutoff()) for task in plan.tasks)
    beyond_range = 0
    for done, part in enumerate(pool.map(partial(_reduce_task, plan.options, plan.release, model), jobs), 1):
        total.merge(part.reduction)
        beyond_range += part.colours_beyond_range
        progress(done / len(plan.tasks))
    if beyond_range:
        total.notes.append(describe_colours_beyond_range(beyond_range))
    if total.failures and not total.counts.any():
        raise InputError(total.failures[0])
    return total


class _Reduced(NamedTuple):
    reduction: Reduction
    colours_beyond_range: int = 0  # a number of rows


def _reduce_task(
    options: ReadOptions, release: Release, model: Predictor | None, job: tuple[Task, SampleCutoff]
) -> _Reduced:
    """Read and reduce one task. If it fails, even near its end, none of its rows count."""
    task, cutoff = job
    reduction = Reduction.within(cutoff)
    beyond_range = 0
    try:
        with open_catalogue(task.source, options, task.name, task.choice) as catalogue:
            reduction.simulated = catalogue.simulated
            for rows in catalogue.rows(task.row_groups):
                if model is None:
                    reduction.add_to_sample(rows, release)
                else:
                    reduction.add(rows, model)
                    beyond_range += count_colours_beyond_range(rows, model)
            reduction.notes = catalogue.notes
    except InputError as error:
        if isinstance(error.__cause__, MemoryError):  # the file is not at fault, so it must not be skipped
            raise
        return _Reduced(Reduction(failures=[str(error)]))
    reduction.sample.rows()  # this thins the sample on the worker, so that less is sent back
    return _Reduced(reduction, beyond_range)


def _inputs(stars: Any, name: str | None) -> list[Task]:
    """A task for each whole file, or one for a table in memory."""
    paths = as_paths(stars)
    if paths is None:
        return [Task(in_memory(stars), name or IN_MEMORY)]
    files = list_files(paths)
    names_repeat = len({path.name for path in files}) < len(files)
    return [Task(path.resolve(), name or (str(path) if names_repeat else path.name)) for path in files]


def _read_alike(whole: Task, parts: list[Task], options: ReadOptions) -> list[Task]:
    """Give all the parts of a table one choice of columns. If there can be none, reading them will report why."""
    if len(parts) > 1:
        with suppress(InputError), open_catalogue(whole.source, options, whole.name) as catalogue:
            return [part._replace(choice=catalogue.choice) for part in parts]
    return parts


def _split(task: Task) -> list[Task]:
    """Split a large table into slices, and a large Parquet file into runs of row groups. Other files stay whole."""
    if isinstance(table := task.source, WholeTable):
        starts = range(0, max(table.rows, 1), _ROWS_PER_TASK)
        return [task._replace(source=table.slice(start, _ROWS_PER_TASK)) for start in starts]
    try:
        metadata = pq.read_metadata(task.source)
    except (OSError, ValueError):
        return [task]
    runs: list[list[int]] = [[]]
    rows_in_run = 0
    for group in range(metadata.num_row_groups):
        if rows_in_run >= _ROWS_PER_TASK:
            runs.append([])
            rows_in_run = 0
        runs[-1].append(group)
        rows_in_run += metadata.row_group(group).num_rows
    return [task._replace(row_groups=run) for run in runs]
