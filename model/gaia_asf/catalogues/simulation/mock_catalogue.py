"""Writing a mock row for each row of a catalogue of true values, a batch at a time."""

import os
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gaia_asf._numerics import matrices
from gaia_asf._support import stamped_files
from gaia_asf._support.progress import Progress
from gaia_asf.catalogues.simulation import mock
from gaia_asf.errors import InputError
from gaia_asf.io import arrow_tables, table_writer
from gaia_asf.io.added_columns import batches_of, beside, pad_with_nulls
from gaia_asf.io.reader import Catalogue
from gaia_asf.io.rows import Rows
from gaia_asf.io.schema import UNITS
from gaia_asf.prediction.predictor import Predictor


def write_mock(
    catalogue: Catalogue,
    model: Predictor,
    path: str | os.PathLike,
    seed: int,
    cuts: bool,
    realistic: bool,
    progress: Progress,
) -> dict[str, int]:
    """Write a mock row for every row, and return the number of rows with each outcome.

    The true values stay, as `true_ra` and so on. `progress` is called with the number of rows in each batch.
    """
    if missing := [name for name in matrices.PARAMETERS[2:] if name not in catalogue.source]:
        raise InputError(f"No {', '.join(missing)} in {catalogue.name}: a mock needs all five true parameters.")
    full_solution = "five- or six-parameter" if realistic and model.release.six_parameters else "five-parameter"
    counts = {full_solution: 0, "two-parameter": 0, "without valid true values": 0}

    def batches() -> Iterator[pa.Table]:
        for original, rows in batches_of(catalogue, model):
            first_row = sum(counts.values())
            truth = np.column_stack([rows[name] for name in matrices.PARAMETERS])
            valid = rows.predictable & np.isfinite(truth).all(axis=1)
            deviates = mock.draw_deviates(seed, first_row, len(rows), realistic)
            observed = mock.sample(model, truth[valid], rows.g[valid], deviates[valid], cuts, bp_rp=rows.bp_rp[valid])

            position_only = observed["astrometric_params_solved"] == mock.POSITION_ONLY
            counts[full_solution] += int(np.sum(~position_only))
            counts["two-parameter"] += int(np.sum(position_only))
            counts["without valid true values"] += int(np.sum(~valid))
            progress(len(rows))
            yield beside(
                _input_columns(catalogue, original), _mock_columns(catalogue, rows, observed, valid, first_row)
            )
        if not counts[full_solution] + counts["two-parameter"]:
            raise InputError(f"No row of {catalogue.name} has a valid G and all five true parameters.")

    header = stamped_files.stamp(
        "mock catalogue", source=catalogue.name, seed=seed, cuts=cuts, realistic=realistic, **model.provenance
    )
    table_writer.write_table(path, batches(), header)
    return counts


def _input_columns(catalogue: Catalogue, original: pa.Table) -> pa.Table:
    """The input's columns that go into the output, with the five parameters renamed to `true_ra` and so on."""
    new_names = {column: f"true_{name}" for name, column in catalogue.source.items() if name in matrices.PARAMETERS}
    # Errors and other published columns of the input would contradict the mock's own.
    published = {column for name, column in catalogue.source.items() if name not in ("source_id", *matrices.PARAMETERS)}
    older_truth = set(new_names.values()) & set(original.column_names)
    kept = original.drop_columns(list(published | older_truth))
    return kept.rename_columns([new_names.get(name, name) for name in kept.column_names])


def _mock_columns(
    catalogue: Catalogue, rows: Rows, observed: dict[str, np.ndarray], valid: np.ndarray, first_row: int
) -> pa.Table:
    """The `observed` values of the `valid` rows, with nulls for the others, after any column that the input lacks."""
    columns = {}
    if "source_id" not in catalogue.source:
        columns["source_id"] = pa.array(first_row + np.arange(len(rows)))
    if "ra" not in catalogue.source:  # the input gave its positions in another frame
        columns |= {f"true_{name}": pa.array(rows[name], from_pandas=True) for name in ("ra", "dec")}
    columns |= {name: pad_with_nulls(values, valid) for name, values in observed.items()}
    columns["phot_g_mean_mag"] = pa.array(rows.g, from_pandas=True)
    if catalogue.choice.colour.needed:
        columns["bp_rp"] = pa.array(rows.bp_rp, from_pandas=True)
    return arrow_tables.with_units(columns, UNITS)
