"""Streaming any number of catalogue files through Dask, on local threads or on a cluster."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask
import pyarrow.parquet as pq

from gaia_asf.catalogue.reader import ReadOptions, assumed_note, list_files, open_catalogue
from gaia_asf.catalogue.reduction import Reduction
from gaia_asf.catalogue.summary import Summary, is_summary
from gaia_asf.errors import InputError, quoted
from gaia_asf.jit import core_count
from gaia_asf.predictor import Predictor
from gaia_asf.releases import Release, get_release

_FILES_ASKED = 20
_ROWS_PER_TASK = 200_000
_TASKS_PER_THREAD = 3  # in one wave; the results of a wave are merged before the next starts

Progress = Callable[[float], object]


class Task(NamedTuple):
    path: Path
    name: str
    row_groups: list[int] | None = None


class Workers(NamedTuple):
    scheduler: Any = "threads"
    threads: int = core_count()

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        """`map`, in waves, so that only a few results are held at once."""
        wave = self.threads * _TASKS_PER_THREAD
        for start in range(0, len(items), wave):
            tasks = [dask.delayed(_Call(function, item))() for item in items[start : start + wave]]
            results = list(dask.compute(*tasks, scheduler=self.scheduler, num_workers=self.threads))
            while results:
                yield results.pop(0)


class _Call:
    """Hides its argument from Dask, which would otherwise search it for graphs."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self._function, self._item = function, item

    def __call__(self) -> Any:
        return self._function(self._item)


@contextmanager
def workers(address: str | None) -> Iterator[Workers]:
    """Local threads, or the cluster of the scheduler at `address`, whose workers must see the same files."""
    if address is None:
        yield Workers()
        return
    from distributed import Client

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {quoted(address)}: check that it is running.") from error
    with client:
        yield Workers(client.get, max(sum(client.nthreads().values()), 1))


class Plan(NamedTuple):
    tasks: list[Task]
    options: ReadOptions
    release: Release
    notes: list[str]


def plan(paths: Iterable[str | os.PathLike], options: ReadOptions) -> Plan:
    """Unless the options give the release, it is that of the first file to tell its own."""
    found = list_files(paths)
    repeated = len({path.name for path in found}) < len(found)
    whole = [Task(path.resolve(), str(path) if repeated else path.name) for path in found]
    name = options.release or next(filter(None, (_release_of(task, options) for task in whole[:_FILES_ASKED])), None)
    release = get_release(name or "dr2")
    tasks = [piece for task in whole for piece in _split(task)]
    return Plan(tasks, options._replace(release=release.name), release, [] if name else [assumed_note(release)])


def _release_of(task: Task, options: ReadOptions) -> str | None:
    try:
        with open_catalogue(task.path, options, task.name) as catalogue:
            return catalogue.detected
    except InputError:  # reported when the file's turn comes
        return None


def _split(task: Task) -> list[Task]:
    """A large Parquet file as runs of row groups."""
    try:
        metadata = pq.read_metadata(task.path)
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


def _reduce_task(options: ReadOptions, model: Predictor | None, task: Task) -> Reduction:
    """A task that fails gives no rows at all, even if it fails near its end."""
    reduction = Reduction()
    try:
        with open_catalogue(task.path, options, task.name) as catalogue:
            for rows in catalogue.rows(task.row_groups):
                reduction.add(rows, model)
            reduction.notes, reduction.simulated = catalogue.notes, catalogue.simulated
    except InputError as error:
        return Reduction(failures=[str(error)])
    reduction.sample.rows()  # thin it here, not on the machine that merges
    return reduction


def reduce_files(work: Plan, model: Predictor | None, pool: Workers, progress: Progress = float) -> Reduction:
    """Reduce every file that can be read; the others are named in the result's `failures`."""
    total = Reduction(notes=work.notes)
    for done, part in enumerate(pool.map(partial(_reduce_task, work.options, model), work.tasks), 1):
        total.merge(part)
        progress(done / len(work.tasks))
    if total.failures and not total.counts.any():
        raise InputError(total.failures[0])
    return total


def summarise(
    path: Path, name: str, options: ReadOptions, model_for: Callable[[str], Predictor], progress: Progress = float
) -> Summary:
    """The summary of a catalogue or a folder, on this machine; a summary's file is simply read."""
    if is_summary(path):
        summary = Summary.read(path, name, options.limits)
        if options.release and get_release(options.release) != summary.release:
            raise InputError(
                f"{name} is a summary of {summary.release.label}: use release {summary.release.name} for it."
            )
        return summary
    work, pool = plan([path], options), Workers()
    model = model_for(work.release.name)
    return reduce_files(work, model, pool, lambda done: progress(0.7 * done)).summary(model, name, pool.map)
