"""Helpers for `predict` and `mock`, which add new columns to a catalogue's own, batch by batch."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gaia_asf.calibration.calibration import TRUSTED_G
from gaia_asf.errors import InputError
from gaia_asf.io.reader import Catalogue
from gaia_asf.io.rows import Rows
from gaia_asf.prediction.predictor import Predictor


def batches_of(catalogue: Catalogue, model: Predictor) -> Iterator[tuple[pa.Table, Rows]]:
    """Yield each batch of a catalogue twice over: with the file's own columns, and as `Rows`.

    Magnitudes and colours at which the model is extrapolated or not trusted are reported in the catalogue's notes.
    """
    empty = True
    untrusted = 0
    beyond_range = 0
    for original, rows in catalogue.with_originals():
        empty = False
        g = rows.g[rows.predictable]
        untrusted += int(np.sum((g < TRUSTED_G[0]) | (g > TRUSTED_G[1])))
        beyond_range += count_colours_beyond_range(rows, model)
        catalogue.note(model.extrapolation(g))
        yield original, rows
    if untrusted:
        catalogue.notes.append(f"Rows with G outside the trusted {TRUSTED_G[0]:g} to {TRUSTED_G[1]:g}: {untrusted:,}.")
    if beyond_range:
        catalogue.notes.append(describe_colours_beyond_range(beyond_range))
    if empty:
        raise InputError(f"{catalogue.name} has a header but no rows.")


def count_colours_beyond_range(rows: Rows, model: Predictor) -> int:
    """The number of rows whose colour lies outside the range in which the model's colour term was fitted."""
    if model.colour_term is None or "bp_rp" not in rows.columns:
        return 0
    predictable = rows.predictable
    return int(np.sum(model.colour_term.is_beyond_range(rows.g[predictable], rows.bp_rp[predictable])))


def describe_colours_beyond_range(count: int) -> str:
    return f"Rows with BP−RP outside the fitted range, for which the colour is held at its edge: {count:,}."


def pad_with_nulls(values: np.ndarray, present: np.ndarray) -> pa.Array:
    """Expand `values`, one for each true element of `present`, to a full column. The other rows, and NaN, are null."""
    column = np.zeros(len(present), values.dtype)
    column[present] = values
    return pa.array(column, mask=~present | np.isnan(column))


def beside(original: pa.Table, added: pa.Table) -> pa.Table:
    """Append the `added` columns to the `original` ones. Columns left by an earlier run are replaced."""
    table = original.drop_columns(
        [name for name in original.column_names if name in (*added.column_names, "asf_provenance")]
    )
    return pa.table([*table.columns, *added.columns], schema=pa.schema([*table.schema, *added.schema]))


def nothing_usable(catalogue: Catalogue, counts: str) -> InputError:
    """Return the error for a catalogue with no usable row. `counts` is the text from `describe_counts`."""
    example = next((f"; {note.rstrip('.')}" for note in catalogue.notes if " in column " in note), "")
    return InputError(f"No row of {catalogue.name} has a usable position and G ({counts}{example}).")
