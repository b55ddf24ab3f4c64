"""The `asf_` columns that `predict` adds to a catalogue, computed a batch of rows at a time."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from astropy.table import Table

from gaia_asf._numerics import matrices
from gaia_asf._support import stamped_files
from gaia_asf._support.progress import Progress, ignore_progress
from gaia_asf.catalogues.notebook_tables import with_index_of
from gaia_asf.fitting.residuals import Residuals, lasting_excess
from gaia_asf.io import arrow_tables, table_writer
from gaia_asf.io.added_columns import batches_of, beside, nothing_usable, pad_with_nulls
from gaia_asf.io.reader import IN_MEMORY, Catalogue
from gaia_asf.io.rows import PREDICTABLE, REASONS, Rows, Status, count_kinds, describe_counts
from gaia_asf.io.schema import ERRORS, UNITS
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import RELEASES

_STATUS_WORDS = pa.array(["ok" if status == Status.USED else REASONS[status] for status in Status])
_ADDED_UNITS = {
    **{f"asf_{name}": unit for name, unit in UNITS.items()},
    **{f"asf_forecast_{name}": unit for name, unit in UNITS.items()},
    "asf_sigma5d_max": "mas",
}
# Every column that `predict` may add. If the input has any, from an earlier prediction, they are replaced.
_ADDED_COLUMNS = {
    f"asf_{name}"
    for name in (
        *matrices.COMPONENTS,
        *(f"forecast_{name}" for name in ERRORS),
        "sigma5d_max",
        "uwe",
        "error_percentile",
        "selection_probability",
        "status",
        "provenance",
    )
}


class _Batch(NamedTuple):
    original: pa.Table
    added: pa.Table


class Predictions:
    """A catalogue's rows, in order, with the `asf_` columns. `counts` has the number of rows of each status so far.

    `progress` is called with the number of rows in each batch.
    """

    def __init__(self, catalogue: Catalogue, model: Predictor, progress: Progress = ignore_progress) -> None:
        self._catalogue = catalogue
        self._model = model
        self._progress = progress
        self.counts = np.zeros(len(Status), int)
        rows_release = _release_of_rows(catalogue, model)
        self.header = stamped_files.stamp(
            "predictions", source=catalogue.name, rows_release=rows_release, **model.provenance
        )
        self._same_release = rows_release == model.release.name
        # To forecast a star's errors, its excess is first measured against the model of the rows' own release.
        self._earlier_model = None
        if catalogue.errors and not self._same_release and rows_release in RELEASES:
            weights = None if model.corrections else "gaps"
            self._earlier_model = Predictor(rows_release, weights, crowding=model.crowding)

    def write(self, path: str | os.PathLike) -> int:
        """Stream the rows to a file, and return their number."""
        table_writer.write_table(path, (beside(*batch) for batch in self._batches()), self.header)
        return int(self.counts.sum())

    def table(self, given: Any) -> Table:
        """The rows in memory. If they were `given` as an astropy Table, its own columns come back as they were."""
        if isinstance(given, Table):
            added = arrow_tables.to_astropy(pa.concat_tables(batch.added for batch in self._batches()))
            table = given.copy()
            table.remove_columns([name for name in table.colnames if name in _ADDED_COLUMNS])
            table.add_columns(list(added.columns.values()))
        else:
            table = arrow_tables.to_astropy(pa.concat_tables(beside(*batch) for batch in self._batches()))
        # `release` stays that of the rows, so that the result can be read again.
        table.meta.update(asf=self.header, release=self.header["rows_release"])
        return with_index_of(given, table)

    def _batches(self) -> Iterator[_Batch]:
        for original, rows in self._input_batches():
            outdated = [name for name in original.column_names if name in _ADDED_COLUMNS]
            yield _Batch(original.drop_columns(outdated), self._added_columns(rows))
            self._progress(len(rows))
        if self.counts.any() and not self.counts[list(PREDICTABLE)].any():
            raise nothing_usable(self._catalogue, describe_counts(self.counts))

    def _input_batches(self) -> Iterable[tuple[pa.Table, Rows]]:
        """As `batches_of`, but a table in memory may be empty, as when a filter has left nothing."""
        table = self._catalogue.table
        if self._catalogue.name == IN_MEMORY and table.rows == 0:
            return [(table.head, Rows.classify({"ra": np.empty(0), "dec": np.empty(0)}))]
        return batches_of(self._catalogue, self._model)

    def _added_columns(self, rows: Rows) -> pa.Table:
        model = self._model
        # A row's type of solution (five or six parameters) says nothing about a mock, or about another release.
        ignore_solution_type = self._catalogue.simulated or not self._same_release
        residuals = Residuals(model, rows, ignore_solution_type)
        values = dict(zip(matrices.COMPONENTS, residuals.components.T, strict=True))
        values["sigma5d_max"] = residuals.prediction.sigma5d_max

        if self._same_release:
            values["uwe"] = residuals.uwe
            values["error_percentile"] = residuals.percentile
        elif self._earlier_model:
            earlier = Residuals(self._earlier_model, rows)
            forecast = residuals.components[:, :5] * lasting_excess(earlier)[:, None]
            values |= {f"forecast_{name}": errors for name, errors in zip(ERRORS, forecast.T, strict=True)}
        if model.has_selection:
            values["selection_probability"] = model.selection_probability(
                residuals.prediction.longest_axis, residuals.rows.g, residuals.rows.bp_rp
            )

        self.counts += count_kinds(residuals.status, rows, (self._earlier_model or model).release)
        columns = {f"asf_{name}": pad_with_nulls(column, residuals.predictable) for name, column in values.items()}
        return arrow_tables.with_units(columns | {"asf_status": _STATUS_WORDS.take(residuals.status)}, _ADDED_UNITS)


def _release_of_rows(catalogue: Catalogue, model: Predictor) -> str:
    """The name of the rows' release: their own if they reveal it, or else the model's.

    A forecast release has no published errors, so rows with errors are then taken for the last published release.
    """
    release = model.release
    if catalogue.sign or catalogue.simulated or not catalogue.errors or not release.forecast:
        return catalogue.release or release.name
    catalogue.note(
        f"Nothing tells the release of these rows, so their errors are taken for {release.measured.upper()}'s: "
        "a column ref_epoch would tell it."
    )
    return release.measured
