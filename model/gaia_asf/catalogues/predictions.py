"""A catalogue with its predictions, streamed."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from astropy.table import Table

from gaia_asf._numerics import matrices
from gaia_asf._support import stamped_files
from gaia_asf._support.progress import Progress
from gaia_asf.fitting.residuals import Residuals, lasting_excess
from gaia_asf.io import arrow_tables, table_writer
from gaia_asf.io.added_columns import batches_of, beside, nothing_usable, spread
from gaia_asf.io.reader import Catalogue
from gaia_asf.io.rows import REASONS, SOLUTIONS, Rows, Status, count_kinds, describe_counts
from gaia_asf.io.schema import ERRORS, UNITS
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import RELEASES

_WORDS = pa.array(["ok" if status == Status.USED else REASONS[status] for status in Status])
_UNITS = {f"asf_{kind}{name}": unit for name, unit in UNITS.items() for kind in ("", "forecast_")} | {
    "asf_sigma5d_max": "mas"
}
_UNLIKELY_UWE = 5
_OURS = {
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


class Predictions:
    """A catalogue's rows, in order, with the `asf_` columns. `counts` has the number of rows of each status so far."""

    def __init__(self, catalogue: Catalogue, model: Predictor, progress: Progress = float) -> None:
        self._catalogue, self._model, self._progress = catalogue, model, progress
        self.counts = np.zeros(len(Status), int)
        rows = {"source": catalogue.name, "rows_release": _release_of(catalogue, model)}
        self.header = stamped_files.stamp("predictions", **rows, **model.provenance)
        self._same_release = rows["rows_release"] == model.release.name
        # The model of the rows' own release, against which each star's excess is measured for a forecast.
        self._earlier = None
        if catalogue.errors and not self._same_release and rows["rows_release"] in RELEASES:
            self._earlier = Predictor(
                rows["rows_release"], None if model.corrections else "gaps", crowding=model.crowding
            )

    def write(self, path: str | os.PathLike) -> int:
        table_writer.write_table(path, (beside(*pair) for pair in self._pairs()), self.header)
        return int(self.counts.sum())

    def table(self, given: Any) -> Table:
        """If the rows were `given` as an astropy Table, its own columns come back as they were."""
        if not isinstance(given, Table):
            table = arrow_tables.to_astropy(pa.concat_tables(beside(*pair) for pair in self._pairs()))
        else:
            added = arrow_tables.to_astropy(pa.concat_tables(new for _, new in self._pairs()))
            table = given.copy()
            table.remove_columns([name for name in table.colnames if is_ours(name)])
            table.add_columns(list(added.columns.values()))
        # `release` stays that of the rows, so that the result can be read again.
        table.meta.update(asf=self.header, release=self.header["rows_release"])
        return table

    def _pairs(self) -> Iterator[tuple[pa.Table, pa.Table]]:
        """Each batch's own columns, less any of an earlier prediction, and the new ones."""
        for original, rows in batches_of(self._catalogue, self._model):
            yield original.drop_columns(list(filter(is_ours, original.column_names))), self._columns(rows)
            self._progress(len(rows))
        if not self.counts[[*range(Status.NO_ERRORS + 1), *SOLUTIONS]].any():
            raise nothing_usable(self._catalogue, describe_counts(self.counts))

    def _columns(self, rows: Rows) -> pa.Table:
        model, residuals = (
            self._model,
            Residuals(self._model, rows, self._catalogue.simulated or not self._same_release),
        )
        found = dict(zip(matrices.COMPONENTS, residuals.components.T, strict=True))
        found["sigma5d_max"] = residuals.prediction.sigma5d_max
        if self._same_release:
            found |= {"uwe": residuals.uwe, "error_percentile": residuals.percentile}
            self._doubt_errors(residuals)
        elif self._earlier:
            self._doubt_errors(earlier := Residuals(self._earlier, rows))
            carried = residuals.components[:, :5] * lasting_excess(earlier)[:, None]
            found |= {f"forecast_{name}": sigma for name, sigma in zip(ERRORS, carried.T, strict=True)}
        if model.has_selection:
            found["selection_probability"] = model.selection_probability(
                residuals.prediction.longest_axis, residuals.rows.g
            )
        self.counts += count_kinds(residuals.status, rows, self._earlier.release if self._earlier else model.release)
        columns = {f"asf_{name}": spread(values, residuals.predictable) for name, values in found.items()}
        return arrow_tables.with_units(columns | {"asf_status": _WORDS.take(residuals.status)}, _UNITS)

    def _doubt_errors(self, residuals: Residuals) -> None:
        """Of the first batch. A list of binaries can have large errors too, so the archive's own names are trusted."""
        catalogue, uwe = self._catalogue, residuals.uwe[np.isfinite(residuals.uwe)]
        if self.counts.any() or not len(uwe):
            return
        usual, renamed = float(np.median(uwe)), not set(catalogue.errors) <= set(ERRORS)
        if usual < 1 / _UNLIKELY_UWE or (usual > _UNLIKELY_UWE and renamed):
            size = f"{usual:,.0f} times" if usual > 1 else f"1/{1 / usual:,.0f} of"
            catalogue.note(
                f"The errors in {', '.join(catalogue.errors)} are typically {size} an ordinary star's: "
                "check that they are Gaia's, and in mas."
            )


def _release_of(catalogue: Catalogue, model: Predictor) -> str:
    """Errors that nothing dates are not those of a release that is still a forecast."""
    release = model.release
    if catalogue.sign or catalogue.simulated or not catalogue.errors or not release.forecast:
        return catalogue.release or release.name
    catalogue.note(
        f"Nothing tells the release of these rows, so their errors are taken for {release.measured.upper()}'s: "
        "a column ref_epoch would tell it."
    )
    return release.measured


def is_ours(column: str) -> bool:
    return column in _OURS
