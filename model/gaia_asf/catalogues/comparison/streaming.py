"""Streaming any number of catalogue files into one reduction."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.parquet as pq

from gaia_asf._support.progress import Progress
from gaia_asf._support.workers import Workers
from gaia_asf.catalogues.comparison.reduction import Reduction, SampleCutoff
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.errors import InputError
from gaia_asf.io.folders import as_paths, list_files
from gaia_asf.io.formats.by_astropy import in_memory
from gaia_asf.io.formats.table import WholeTable
from gaia_asf.io.reader import IN_MEMORY, ReadOptions, assumed_note, open_catalogue
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import Release, get_release

_FILES_ASKED = 20
_ROWS_PER_TASK = 200_000


class Task(NamedTuple):
    source: Path | WholeTable
    name: str
    row_groups: list[int] | None = None


class Plan(NamedTuple):
    tasks: list[Task]
    options: ReadOptions
    release: Release
    notes: list[str]
    positions: list[tuple[str, ...]]  # the pairs of columns that could be the position, in a file that was asked


def plan(stars: Any, options: ReadOptions, assumed: str) -> Plan:
    """Unless the options give the release, it is that of the first file to tell its own, or else `assumed`."""
    if (paths := as_paths(stars)) is None:
        whole = [Task(in_memory(stars), IN_MEMORY)]
    else:
        found = list_files(paths)
        repeated = len({path.name for path in found}) < len(found)
        whole = [Task(path.resolve(), str(path) if repeated else path.name) for path in found]
    name, positions, notes = options.release, [], []
    for task in whole[:_FILES_ASKED]:
        if name:
            break
        # A file that cannot be opened is reported when its turn comes.
        with suppress(InputError), open_catalogue(task.source, options, task.name) as catalogue:
            name, positions = catalogue.release, catalogue.positions
            notes = catalogue.notes if name else []
    release = get_release(name or assumed)
    tasks, notes = [piece for task in whole for piece in _split(task)], notes if name else [assumed_note(release)]
    return Plan(tasks, options._replace(release=release.name), release, notes, positions)


def _split(task: Task) -> list[Task]:
    """A large Parquet file as runs of row groups, and a large table as slices."""
    if isinstance(table := task.source, WholeTable):
        starts = range(0, max(table.rows, 1), _ROWS_PER_TASK)
        return [task._replace(source=table.slice(start, _ROWS_PER_TASK)) for start in starts]
    try:
        metadata = pq.read_metadata(task.source)
    except (OSError, ValueError):
        return [task]
    pieces: list[list[int]] = [[]]
    rows = 0
    for group in range(metadata.num_row_groups):
        if rows >= _ROWS_PER_TASK:
            pieces.append([])
            rows = 0
        pieces[-1].append(group)
        rows += metadata.row_group(group).num_rows
    return [task._replace(row_groups=piece) for piece in pieces]


def _reduce_task(options: ReadOptions, model: Predictor | None, job: tuple[Task, SampleCutoff]) -> Reduction:
    """A task that fails gives no rows at all, even if it fails near its end."""
    task, horizon = job
    reduction = Reduction.after(horizon)
    try:
        with open_catalogue(task.source, options, task.name) as catalogue:
            reduction.simulated = catalogue.simulated
            for rows in catalogue.rows(task.row_groups):
                reduction.add(rows, model, get_release(options.release or "dr2"))
            reduction.notes = catalogue.notes
    except InputError as error:
        return Reduction(failures=[str(error)])
    reduction.sample.rows()  # thin it here, not on the machine that merges
    return reduction


def reduce_files(work: Plan, model: Predictor | None, pool: Workers, progress: Progress = float) -> Reduction:
    """Reduce every file that can be read; the others are named in the result's `failures`."""
    total = Reduction(notes=work.notes)
    jobs = ((task, total.cutoff()) for task in work.tasks)  # each is made when its turn comes
    for done, part in enumerate(pool.map(partial(_reduce_task, work.options, model), jobs), 1):
        total.merge(part)
        progress(done / len(work.tasks))
    if total.failures and not total.counts.any():
        raise InputError(total.failures[0])
    return total


def summarise(work: Plan, name: str, model: Predictor, progress: Progress) -> CatalogueSummary:
    """Reduce the files and fit their timeline, on this machine."""
    pool = Workers()
    return reduce_files(work, model, pool, lambda done: progress(0.7 * done)).summary(model, name, pool.map)
