"""`diagnose`: the bad scans that a catalogue's errors reveal."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from astropy.table import Table

from gaia_asf._support import stamped_files
from gaia_asf._support.progress import log
from gaia_asf._support.workers import workers
from gaia_asf.asf import ASF
from gaia_asf.calibration.calibration import Calibration, as_calibration
from gaia_asf.calibration.weight_choices import WeightsSpec
from gaia_asf.catalogues.compare import stored_summary
from gaia_asf.catalogues.comparison.reduction import timeline_for
from gaia_asf.catalogues.comparison.wording import date
from gaia_asf.catalogues.reporting import Reporter
from gaia_asf.catalogues.streaming import plan_reading, read_and_reduce
from gaia_asf.errors import InputError, quoted
from gaia_asf.fitting.timeline import Timeline
from gaia_asf.io.folders import as_paths
from gaia_asf.io.reader import ReadOptions
from gaia_asf.prediction.predictor import predictor_of
from gaia_asf.releases import Release
from gaia_asf.scanning.weights import Interval

_NUMERIC_COLUMNS = ("start", "end", "weight", "weight_error", "g_min", "g_max", "significance")


def diagnose(
    stars: Any,
    release: str | None = None,
    *,
    weights: WeightsSpec = None,
    edits: Iterable[Interval | tuple] = (),
    calibration: str | os.PathLike | Calibration | None = None,
    columns: Mapping[str, str] | None = None,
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
    if summary := stored_summary(stars, release, weights, other_model=bool(edits or calibration)):
        if summary.timeline is None:
            raise InputError(f"The summary of {summary.name} has no timeline: its sources were too few.")
        log.info("The summary was made with the scan weights %s.", quoted(summary.provenance["weights"]))
        return _findings_table(summary.timeline, summary.release)

    own_calibration = None if calibration is None else as_calibration(calibration)
    default_release = own_calibration.release if own_calibration else "dr2"
    options = ReadOptions(release, columns or {}, calibrated=own_calibration.release if own_calibration else None)
    plan = plan_reading(stars, options, default_release)
    model = predictor_of(ASF(plan.release.name, weights=weights, edits=edits, calibration=own_calibration))
    reporter = Reporter()
    reporter.model_chosen(model)
    with workers(scheduler) as pool:
        with reporter.reading() as progress:
            # The timeline is fitted to a sample of the rows, so no residuals are needed.
            reduction = read_and_reduce(plan, None, pool, progress)
        with reporter.fitting(reduction):
            timeline = timeline_for(reduction.sample.rows(), model, pool.map)
    return _findings_table(timeline, plan.release)


def _findings_table(timeline: Timeline, release: Release) -> Table:
    """A row for each bad interval of the timeline. Where a range of magnitudes is open, its limit is infinite."""
    rows = [
        finding.as_json() | {"g_min": finding.interval.g_min, "g_max": finding.interval.g_max}
        for finding in timeline.findings
    ]
    columns = {name: np.array([row[name] for row in rows], float) for name in _NUMERIC_COLUMNS}
    columns["date"] = np.array([date(row["start"]) for row in rows], str)
    columns["match"] = np.array([row["match"] for row in rows], str)
    bin_width = float(timeline.edges_obmt[1] - timeline.edges_obmt[0])
    header = stamped_files.stamp("diagnosis", release=release.name, sources=timeline.sources, bin_revolutions=bin_width)
    return Table(columns, meta=header)
