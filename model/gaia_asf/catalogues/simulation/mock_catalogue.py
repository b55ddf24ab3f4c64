"""A mock row for each row of a catalogue of true values, streamed."""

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
from gaia_asf.io.added_columns import batches_of, beside, spread
from gaia_asf.io.reader import Catalogue
from gaia_asf.io.rows import Status
from gaia_asf.io.schema import UNITS
from gaia_asf.prediction.predictor import Predictor


def write_mock(
    catalogue: Catalogue,
    model: Predictor,
    path: str | os.PathLike,
    seed: int,
    cuts: bool,
    realistic: bool,
    progress: Progress = int,
) -> dict[str, int]:
    """Write a mock row for every row; the true values stay, as `true_ra` and so on. Return counts by outcome."""
    if missing := [name for name in matrices.PARAMETERS[2:] if name not in catalogue.source]:
        raise InputError(f"No {', '.join(missing)} in {catalogue.name}: a mock needs all five true parameters.")
    renamed = {column: f"true_{name}" for name, column in catalogue.source.items() if name in matrices.PARAMETERS}
    full = "five- or six-parameter" if realistic and model.release.six_parameters else "five-parameter"
    counts = {full: 0, "two-parameter": 0, "without valid true values": 0}

    def batches() -> Iterator[pa.Table]:
        for original, rows in batches_of(catalogue, model):
            first_row = sum(counts.values())
            truth = np.column_stack([rows[name] for name in matrices.PARAMETERS])
            valid = (rows["status"] <= Status.NO_ERRORS) & np.isfinite(truth).all(axis=1)
            deviates = mock.draw_deviates(seed, first_row, len(rows), realistic)
            observed = mock.sample(model, truth[valid], rows.g[valid], deviates[valid], cuts)
            solved = int(np.sum(observed["astrometric_params_solved"] != 3))
            for outcome, count in zip(counts, (solved, valid.sum() - solved, (~valid).sum()), strict=True):
                counts[outcome] += int(count)
            columns = {name: spread(values, valid) for name, values in observed.items()}
            columns["phot_g_mean_mag"] = pa.array(rows.g, from_pandas=True)
            if "ra" not in catalogue.source:
                columns = {f"true_{name}": pa.array(rows[name], from_pandas=True) for name in ("ra", "dec")} | columns
            if "source_id" not in catalogue.source:
                columns = {"source_id": pa.array(first_row + np.arange(len(rows)))} | columns
            # Published columns of the input would contradict the mock's own.
            stale = {
                column for name, column in catalogue.source.items() if name not in ("source_id", *matrices.PARAMETERS)
            }
            kept = original.drop_columns(list(stale | (set(renamed.values()) & set(original.column_names))))
            kept = kept.rename_columns([renamed.get(name, name) for name in kept.column_names])
            progress(len(rows))
            yield beside(kept, arrow_tables.with_units(columns, UNITS))
        if not counts[full] + counts["two-parameter"]:
            raise InputError(f"No row of {catalogue.name} has a valid G and all five true parameters.")

    header = stamped_files.stamp(
        "mock catalogue", source=catalogue.name, seed=seed, cuts=cuts, realistic=realistic, **model.provenance
    )
    table_writer.write_table(path, batches(), header)
    return counts
