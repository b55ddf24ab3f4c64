"""A catalogue with its predictions, streamed."""

import os
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gaia_asf._numerics import matrices
from gaia_asf._support import stamped_files
from gaia_asf.io import arrow_tables, table_writer
from gaia_asf.io.added_columns import Progress, batches_of, beside, spread
from gaia_asf.io.reader import Catalogue
from gaia_asf.io.rows import REASONS, Status
from gaia_asf.io.schema import UNITS
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sources.residuals import Residuals


def write_predictions(
    catalogue: Catalogue, model: Predictor, path: str | os.PathLike, progress: Progress = int
) -> np.ndarray:
    """Write every row, in order, with the `asf_` columns. Return the number of rows of each status."""
    counts = np.zeros(len(Status), int)
    words = pa.array(["ok" if status == Status.USED else REASONS[status] for status in Status])

    def batches() -> Iterator[pa.Table]:
        for original, rows in batches_of(catalogue):
            residuals = Residuals(model, rows)
            found = dict(zip(matrices.COMPONENTS, residuals.components.T, strict=True))
            found |= {"sigma5d_max": residuals.prediction.sigma5d_max, "uwe": residuals.uwe}
            if model.has_selection:
                found["selection_probability"] = model.selection_probability(
                    residuals.prediction.longest_axis, residuals.rows.g
                )
            columns = {f"asf_{name}": spread(values, residuals.predictable) for name, values in found.items()}
            units = {f"asf_{name}": unit for name, unit in UNITS.items()} | {"asf_sigma5d_max": "mas"}
            counts[:] += np.bincount(residuals.status, minlength=len(Status))
            progress(len(rows))
            yield beside(
                original, arrow_tables.with_units(columns | {"asf_status": words.take(residuals.status)}, units)
            )

    table_writer.write_table(
        path, batches(), stamped_files.stamp("predictions", source=catalogue.name, **model.provenance)
    )
    return counts
