"""`compare`: a catalogue's published errors against the model's. `compare_catalogue` is the whole pipeline."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gaia_asf._support.progress import Progress
from gaia_asf._support.workers import workers
from gaia_asf.asf import ASF
from gaia_asf.calibration.calibration import Calibration, as_calibration
from gaia_asf.calibration.weight_choices import WeightsSpec
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.catalogues.comparison.summary_file import is_summary
from gaia_asf.catalogues.reporting import Reporter, SilentReporter
from gaia_asf.catalogues.streaming import Plan, file_names, plan_reading, read_and_reduce
from gaia_asf.errors import InputError
from gaia_asf.io.folders import as_paths, check_output
from gaia_asf.io.reader import ReadOptions
from gaia_asf.prediction.predictor import Crowding, predictor_of
from gaia_asf.releases import get_release
from gaia_asf.scanning.weights import Interval


def compare(
    stars: Any,
    release: str | None = None,
    *,
    weights: WeightsSpec = None,
    edits: Iterable[Interval | tuple] = (),
    calibration: str | os.PathLike | Calibration | None = None,
    crowding: Crowding = None,
    columns: Mapping[str, str] | None = None,
    scheduler: str | None = None,
    keep_rows: bool = True,
    output: str | os.PathLike | None = None,
) -> CatalogueSummary:
    """Compare published errors with the model's. Given the file of a summary, open that.

    Parameters
    ----------
    stars : path, list of paths, astropy Table or pandas DataFrame
        A path may be a folder. Files are streamed, so they may be larger than memory.
    release : str, optional
        By default that which the rows tell, or else the calibration's, or else DR2.
    weights, edits, calibration, crowding
        As for `ASF`.
    columns : dict, optional
        Which column gives an archive column, as in ``{"ra": "ra_2"}``; ``""`` for none.
    scheduler : str, optional
        The address of a Dask scheduler. By default, threads on this machine.
    keep_rows : bool
        If false, keep only statistics over five or more sources, which can be shared where the rows cannot.
    output : path, optional
        Also write the result to this file. It is checked before the work begins.

    Returns
    -------
    CatalogueSummary

    Examples
    --------
    >>> import gaia_asf
    >>> summary = gaia_asf.compare("stars.csv")
    >>> summary.verdict["sources"]
    1500
    >>> summary.write("summary.npz")
    """
    stars = as_paths(stars) or stars
    if output is not None:
        check_output(Path(output), as_paths(stars) or [])

    other_model = bool(edits or calibration or crowding is not None)
    summary = stored_summary(stars, release, weights, other_model)
    if summary is None:
        own_calibration = None if calibration is None else as_calibration(calibration)
        summary = compare_catalogue(
            stars,
            ReadOptions(release, columns or {}, calibrated=own_calibration.release if own_calibration else None),
            default_release=own_calibration.release if own_calibration else "dr2",
            asf_for=partial(ASF, weights=weights, edits=edits, calibration=own_calibration, crowding=crowding),
            reporter=Reporter(),
            scheduler=scheduler,
            keep_rows=keep_rows,
        ).summary
    elif not keep_rows:
        summary = summary.without_single_sources()

    if output is not None:
        summary.write(output)
    return summary


class ComparedCatalogue(NamedTuple):
    """A summary, and how its rows were read."""

    summary: CatalogueSummary
    plan: Plan


def compare_catalogue(
    stars: Any,
    options: ReadOptions,
    default_release: str,
    asf_for: Callable[[str], ASF],
    reporter: Reporter,
    *,
    name: str | None = None,
    scheduler: str | None = None,
    keep_rows: bool = True,
) -> ComparedCatalogue:
    """Compare rows with the model. Both `compare` and the dashboard come here.

    The release is known only once the files have been looked at, so `asf_for` makes the model from a release's name.
    `name` replaces the name of the file in the summary and in messages.
    """
    # Plan: find the release of the rows, and split the files into tasks.
    plan = plan_reading(stars, options, default_release, name)
    model = predictor_of(asf_for(plan.release.name))
    reporter.model_chosen(model)

    with workers(scheduler) as pool:
        # Read each task's rows, take their residuals from the model, and accumulate those.
        with reporter.reading() as progress:
            reduction = read_and_reduce(plan, model, pool, progress)

        # Summarise: take the medians, and fit the timeline of scan weights.
        with reporter.fitting(reduction):
            summary = reduction.summary(model, name or _catalogue_name(stars), pool.map, keep_rows)

    reporter.warn(model.extrapolation(reduction.sample.rows().g))
    return ComparedCatalogue(summary, plan)


def compare_upload(
    path: Path,
    name: str,
    options: ReadOptions,
    default_release: str,
    asf_for: Callable[[str], ASF],
    progress: Progress,
) -> ComparedCatalogue:
    """`compare_catalogue` for one file on a server: nothing is printed, and `progress` gets the share that is done."""
    return compare_catalogue([path], options, default_release, asf_for, SilentReporter(progress), name=name)


def stored_summary(stars: Any, release: str | None, weights: WeightsSpec, other_model: bool) -> CatalogueSummary | None:
    """The summary that `stars` is, or is the file of; None if `stars` is a catalogue.

    A summary no longer has its rows, so it is an error to ask for another release or other weights than its own, or
    for `other_model` (edits, a calibration or crowding).
    """
    paths = as_paths(stars) or []
    if isinstance(stars, CatalogueSummary):
        summary = stars
    elif len(paths) == 1 and is_summary(paths[0]):
        summary = CatalogueSummary.read(paths[0])
    else:
        return None
    other_release = get_release(release or summary.release).name != summary.release.name
    other_weights = weights not in (None, summary.provenance["weights"])
    if other_release or other_weights or other_model:
        raise InputError(
            f"The summary of {summary.name} has no maps and no timeline for these options: name the catalogue itself."
        )
    return summary


def _catalogue_name(stars: Any) -> str:
    first, *others = file_names(stars)
    return f"{first} and others" if others else first
