"""Row-for-row outputs, streamed: a catalogue with its predictions, and a mock from true values."""

import os
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from gaia_asf._numerics import matrices
from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError
from gaia_asf.io import table_writer
from gaia_asf.io.reader import Catalogue
from gaia_asf.io.rows import REASONS, Rows, Status
from gaia_asf.prediction.calibration import TRUSTED_G
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.simulate import mock
from gaia_asf.sources.residuals import Residuals

Progress = Callable[[int], object]


def write_predictions(
    catalogue: Catalogue, model: Predictor, path: str | os.PathLike, progress: Progress = int
) -> np.ndarray:
    """Write every row, in order, with the `asf_` columns. Return the number of rows of each status."""
    counts = np.zeros(len(Status), int)
    words = pa.array(["ok" if status == Status.USED else REASONS[status] for status in Status])

    def batches() -> Iterator[pa.Table]:
        for original, rows in _batches(catalogue):
            residuals = Residuals(model, rows)
            found = dict(zip(matrices.COMPONENTS, residuals.components.T, strict=True))
            found |= {"sigma5d_max": residuals.prediction.sigma5d_max, "uwe": residuals.uwe}
            if model.has_selection:
                found["selection_probability"] = model.selection_probability(
                    residuals.prediction.longest_axis, residuals.rows.g
                )
            columns = {f"asf_{name}": _spread(values, residuals.predictable) for name, values in found.items()}
            units = {f"asf_{name}": unit for name, unit in mock.UNITS.items()} | {"asf_sigma5d_max": "mas"}
            counts[:] += np.bincount(residuals.status, minlength=len(Status))
            progress(len(rows))
            yield _beside(
                original, table_writer.with_units(columns | {"asf_status": words.take(residuals.status)}, units)
            )

    table_writer.write_table(
        path, batches(), stamped_files.stamp("predictions", source=catalogue.name, **model.provenance)
    )
    return counts


def write_mock(
    catalogue: Catalogue, model: Predictor, path: str | os.PathLike, seed: int, cuts: bool, progress: Progress = int
) -> dict[str, int]:
    """Write a mock row for every row; the true values stay, as `true_ra` and so on. Return counts by outcome."""
    if missing := [name for name in matrices.PARAMETERS if name not in catalogue.source]:
        raise InputError(f"No {', '.join(missing)} in {catalogue.name}: a mock needs all five true parameters.")
    renamed = {column: f"true_{name}" for name, column in catalogue.source.items() if name in matrices.PARAMETERS}
    counts = {"five-parameter": 0, "two-parameter": 0, "without valid true values": 0}

    def batches() -> Iterator[pa.Table]:
        for original, rows in _batches(catalogue):
            first_row = sum(counts.values())
            truth = np.column_stack([rows[name] for name in matrices.PARAMETERS])
            valid = (rows["status"] <= Status.NO_ERRORS) & np.isfinite(truth).all(axis=1)
            deviates = mock.normal_deviates(seed, first_row, len(rows))
            observed = mock.sample(model, truth[valid], rows.g[valid], deviates[valid], cuts)
            solved = int(np.sum(observed["astrometric_params_solved"] == 31))
            for outcome, count in zip(counts, (solved, valid.sum() - solved, (~valid).sum()), strict=True):
                counts[outcome] += int(count)
            columns = {name: _spread(values, valid) for name, values in observed.items()}
            columns["phot_g_mean_mag"] = pa.array(rows.g, from_pandas=True)
            if "source_id" not in catalogue.source:
                columns = {"source_id": pa.array(first_row + np.arange(len(rows)))} | columns
            # Published columns of the input would contradict the mock's own.
            stale = {
                column for name, column in catalogue.source.items() if name not in ("source_id", *matrices.PARAMETERS)
            }
            kept = original.drop_columns(list(stale | (set(renamed.values()) & set(original.column_names))))
            kept = kept.rename_columns([renamed.get(name, name) for name in kept.column_names])
            progress(len(rows))
            yield _beside(kept, table_writer.with_units(columns, mock.UNITS))

    header = stamped_files.stamp("mock catalogue", source=catalogue.name, seed=seed, cuts=cuts, **model.provenance)
    table_writer.write_table(path, batches(), header)
    return counts


def _batches(catalogue: Catalogue) -> Iterator[tuple[pa.Table, Rows]]:
    empty, untrusted = True, 0
    for original, rows in catalogue.with_originals():
        empty = False
        g = rows.g[rows["status"] <= Status.NO_ERRORS]
        untrusted += int(np.sum((g < TRUSTED_G[0]) | (g > TRUSTED_G[1])))
        yield original, rows
    if untrusted:
        catalogue.notes.append(f"Rows with G outside the trusted {TRUSTED_G[0]:g} to {TRUSTED_G[1]:g}: {untrusted:,}.")
    if empty:
        raise InputError(f"{catalogue.name} has a header but no rows.")


def _spread(values: np.ndarray, present: np.ndarray) -> pa.Array:
    """A column with the values where `present`, and nulls elsewhere and for NaN."""
    column = np.zeros(len(present), values.dtype)
    column[present] = values
    return pa.array(column, mask=~present | np.isnan(column))


def _beside(original: pa.Table, added: pa.Table) -> pa.Table:
    """The columns of both; those of an earlier run give way to the new ones."""
    table = original.drop_columns(
        [name for name in original.column_names if name in (*added.column_names, "asf_provenance")]
    )
    return pa.table([*table.columns, *added.columns], schema=pa.schema([*table.schema, *added.schema]))
