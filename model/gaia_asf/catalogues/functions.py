"""The public functions that take or give whole catalogues."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from astropy.table import Table

from gaia_asf._support.progress import log, progress
from gaia_asf._support.workers import Workers, workers
from gaia_asf.asf import ASF
from gaia_asf.calibration.calibration import Calibration, as_calibration
from gaia_asf.calibration.weight_choices import WeightsSpec
from gaia_asf.catalogues.comparison import streaming
from gaia_asf.catalogues.comparison.reduction import Reduction, timeline_for
from gaia_asf.catalogues.comparison.results import findings_table
from gaia_asf.catalogues.comparison.summary import CatalogueSummary, is_summary
from gaia_asf.errors import InputError, SkippedFile, quoted, warn
from gaia_asf.fitting import calibrate as calibrating
from gaia_asf.io.folders import as_paths, check_output
from gaia_asf.io.reader import IN_MEMORY, ReadOptions
from gaia_asf.io.rows import describe_counts
from gaia_asf.io.whole_table import read_whole
from gaia_asf.prediction.predictor import Crowding, Predictor, predictor_of
from gaia_asf.releases import get_release
from gaia_asf.scanning.weights import Interval

Columns = Mapping[str, str] | None
CalibrationSpec = str | os.PathLike | Calibration | None


def read(stars: Any, release: str | None = None, *, columns: Columns = None) -> Table:
    """A catalogue of any supported format, under the archive's column names and in its units.

    Parameters
    ----------
    stars : path, list of paths, astropy Table or pandas DataFrame
        A path may be a folder.
    release : str, optional
        Of the rows, where they do not tell it.
    columns : dict, optional
        Which column gives an archive column, as in ``{"ra": "ra_2"}``; ``""`` for none.

    Returns
    -------
    astropy.table.Table
        Every row and column. One that has text among its numbers is also kept as it was, as in ``ruwe_text``.
        ``meta["release"]`` is None if nothing tells the release.

    Examples
    --------
    >>> import gaia_asf
    >>> stars = gaia_asf.read("stars.csv")
    >>> stars.meta["release"], stars["parallax_error"].unit
    ('dr2', Unit("mas"))
    """
    table, notes = read_whole(stars, ReadOptions(release, columns or {}, accept="same" if release else "any"))
    warn(*notes)
    return table


def compare(
    stars: Any,
    release: str | None = None,
    *,
    weights: WeightsSpec = None,
    edits: Iterable[Interval | tuple] = (),
    calibration: CalibrationSpec = None,
    crowding: Crowding = None,
    columns: Columns = None,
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
    _check_output(output, stars)
    if stored := _stored_summary(stars, release, weights, edits, calibration or crowding is not None):
        summary = stored if keep_rows else stored.without_single_sources()
    else:
        plan, model = _prepare(stars, release, columns, weights, edits, calibration, crowding)
        with _reduced(plan, model, scheduler) as (reduction, pool):
            names = _names(stars)
            summary = reduction.summary(model, names[0] + " and others" * bool(names[1:]), pool.map, keep_rows)
        warn(model.extrapolation(reduction.sample.rows().g))
    if output is not None:
        summary.write(output)
    return summary


def diagnose(
    stars: Any,
    release: str | None = None,
    *,
    weights: WeightsSpec = None,
    edits: Iterable[Interval | tuple] = (),
    calibration: CalibrationSpec = None,
    columns: Columns = None,
    scheduler: str | None = None,
) -> Table:
    """The stretches of time in which scans count less than they should, most significant first.

    ESA's gaps are taken as known, unless ``weights="none"``. A summary, or its file, gives the intervals it carries.

    Parameters
    ----------
    stars : path, list of paths, astropy Table or pandas DataFrame
        A path may be a folder. Files are streamed, so they may be larger than memory.
    release : str, optional
        By default that which the rows tell, or else the calibration's, or else DR2.
    weights, edits, calibration
        As for `ASF`.
    columns : dict, optional
        Which column gives an archive column, as in ``{"ra": "ra_2"}``; ``""`` for none.
    scheduler : str, optional
        The address of a Dask scheduler. By default, threads on this machine.

    Returns
    -------
    astropy.table.Table
        ``start`` and ``end`` (OBMT), the ``weight`` left and its ``weight_error``, the magnitudes affected (``g_min``,
        ``g_max``), the ``significance`` in σ, the ``date`` of the start, and the listed gap that is its ``match``.

    Examples
    --------
    >>> import gaia_asf
    >>> found = gaia_asf.diagnose("stars.csv", weights="none")
    >>> found["match"][0].startswith("ESA gap")
    True
    """
    stars = as_paths(stars) or stars
    if stored := _stored_summary(stars, release, weights, edits, calibration):
        if stored.timeline is None:
            raise InputError(f"The summary of {stored.name} has no timeline: its sources were too few.")
        log.info("The summary was made with the scan weights %s.", quoted(stored.provenance["weights"]))
        return findings_table(stored.timeline, stored.release)
    plan, model = _prepare(stars, release, columns, weights, edits, calibration)
    with _reduced(plan, None, scheduler) as (reduction, pool):
        timeline = timeline_for(reduction.sample.rows(), model, pool.map)
    return findings_table(timeline, plan.release)


def calibrate(
    stars: Any,
    release: str | None = None,
    *,
    base: CalibrationSpec = None,
    columns: Columns = None,
    scheduler: str | None = None,
    output: str | os.PathLike | None = None,
) -> Calibration:
    """Fit the magnitude curves, the scan weights, stray light, crowding, the spread and the selection model.

    Parameters
    ----------
    stars : path, list of paths, astropy Table or pandas DataFrame
        A path may be a folder. Files are streamed, so they may be larger than memory.
    release : str, optional
        By default that which the rows tell, or else DR2.
    base : path or calibration, optional
        Keep its magnitude curves and its selection model for the paper's plain model, and fit only the rest.
    columns : dict, optional
        Which column gives an archive column, as in ``{"ra": "ra_2"}``; ``""`` for none.
    scheduler : str, optional
        The address of a Dask scheduler. By default, threads on this machine.
    output : path, optional
        Also write the result to this file. It is checked before the work begins.

    Returns
    -------
    Calibration
        For ``ASF(calibration=...)``. Its ``write(path)`` saves it as JSON.

    Examples
    --------
    >>> import gaia_asf
    >>> calibration = gaia_asf.calibrate("stars.csv")
    >>> calibration.write("calibration.json")
    >>> gaia_asf.ASF("dr2", calibration=calibration).provenance["calibration"].startswith("own")
    True
    """
    stars = as_paths(stars) or stars
    _check_output(output, stars)
    kept = None if base is None else as_calibration(base)
    plan = streaming.plan(stars, ReadOptions(release, columns or {}), kept.release if kept else "dr2")
    if kept and kept.release != plan.release.name:
        raise InputError(
            f"The base calibration is of {kept.release.upper()}, and the rows of {plan.release.name.upper()}."
        )
    with _reduced(plan, None, scheduler) as (reduction, pool):
        provenance = {"files": _names(stars)[:20], "rows": int(reduction.counts.sum())}
        calibration = calibrating.calibrate(reduction.sample.rows(), plan.release, provenance, pool.map, kept)
    parts: dict[str, object] = {"scan weights": calibration.fitted_weights}
    if plan.release.cuts:
        parts["a selection model"] = calibration.selection
    warn(*(f"There are too few suitable rows to fit {words}." for words, part in parts.items() if part is None))
    if output is not None:
        calibration.write(output)
    return calibration


def _check_output(output: str | os.PathLike | None, stars: Any) -> None:
    if output is not None:
        check_output(Path(output), as_paths(stars) or [])


def _prepare(
    stars: Any,
    release: str | None,
    columns: Columns,
    weights: WeightsSpec,
    edits: Iterable[Interval | tuple],
    calibration: CalibrationSpec,
    crowding: Crowding = None,
) -> tuple[streaming.Plan, Predictor]:
    own = None if calibration is None else as_calibration(calibration)
    plan = streaming.plan(stars, ReadOptions(release, columns or {}), own.release if own else "dr2")
    model = predictor_of(ASF(plan.release.name, weights=weights, edits=edits, calibration=own, crowding=crowding))
    if model.assumptions:
        log.info(model.assumptions)
    return plan, model


@contextmanager
def _reduced(
    plan: streaming.Plan, model: Predictor | None, scheduler: str | None
) -> Iterator[tuple[Reduction, Workers]]:
    with workers(scheduler) as pool:
        with progress("Reading") as report:
            reduction = streaming.reduce_files(plan, model, pool, report)
        warn(*reduction.notes)
        warn(*(f"Skipped: {failure}" for failure in reduction.failures), category=SkippedFile)
        log.info(describe_counts(reduction.counts))
        with progress("Fitting"):
            yield reduction, pool


def _names(stars: Any) -> list[str]:
    return [path.resolve().name for path in as_paths(stars) or ()] or [IN_MEMORY]


def _stored_summary(
    stars: Any, release: str | None, weights: WeightsSpec, edits: Iterable[object], other_model: object
) -> CatalogueSummary | None:
    """The summary that `stars` is, if it is one. It cannot be made again with other options."""
    paths = as_paths(stars) or []
    if isinstance(stars, CatalogueSummary):
        summary = stars
    elif len(paths) == 1 and is_summary(paths[0]):
        summary = CatalogueSummary.read(paths[0])
    else:
        return None
    other_release = get_release(release or summary.release).name != summary.release.name
    if other_release or edits or other_model or weights not in (None, summary.provenance["weights"]):
        raise InputError(
            f"The summary of {summary.name} has no maps and no timeline for these options: name the catalogue itself."
        )
    return summary
