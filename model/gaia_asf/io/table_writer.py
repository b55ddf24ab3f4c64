"""Writing tables, batch by batch, and passing them between astropy and Arrow."""

import gzip
import io
import itertools
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
from astropy import units as u
from astropy.io import fits, votable
from astropy.table import MaskedColumn, Table

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError

TABLE_FORMATS = (".csv", ".csv.gz", ".ecsv", ".parquet", ".fits", ".vot")
WHOLE_TABLE_ROWS = 2_000_000  # FITS and VOTable are built in memory
NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def unit_of(field: pa.Field) -> str:
    return (field.metadata or {}).get(b"unit", b"").decode()


def with_units(columns: Mapping[str, Any], units: Mapping[str, str]) -> pa.Table:
    table = pa.table(dict(columns))
    return table.cast(
        pa.schema(f.with_metadata({"unit": units[f.name]}) if units.get(f.name) else f for f in table.schema)
    )


def from_astropy(table: Table) -> pa.Table:
    """Masked cells become nulls; cells that hold arrays become text."""
    columns = {}
    for name, column in table.columns.items():
        values, mask = np.asarray(np.ma.getdata(column)), np.ma.getmaskarray(column)
        if values.ndim > 1:
            columns[name] = pa.array([str(cell.tolist()) for cell in values], pa.string())
        elif values.dtype.kind in "OSUc":
            text = [cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in values]
            columns[name] = pa.array([cell.rstrip() for cell in text], pa.string(), mask=mask)
        else:
            columns[name] = pa.array(values.astype(values.dtype.newbyteorder("=")), mask=mask)
    return with_units(columns, {name: str(column.unit or "") for name, column in table.columns.items()})


def to_astropy(table: pa.Table) -> Table:
    columns = []
    for field, column in zip(table.schema, table.columns, strict=True):
        if _is_number(field.type):
            values = column.fill_null(pa.scalar(0).cast(field.type)).to_numpy()
        else:
            values = np.array(_as_text(column).fill_null("").to_pylist(), dtype=str)
        unit = u.Unit(unit_of(field), parse_strict="silent") if unit_of(field) else None
        columns.append(MaskedColumn(values, field.name, mask=column.is_null().to_numpy(), unit=unit))
    return Table(columns)


def write_table(path: str | os.PathLike, batches: Iterable[pa.Table], header: Mapping[str, Any]) -> None:
    """Write batches of one schema, of which there is at least one, in the format that the suffix names."""
    suffix = stamped_files.format_of(path, TABLE_FORMATS)
    with stamped_files.written_whole(path) as draft:
        rest = iter(batches)
        first = next(rest)
        every = itertools.chain([first], rest)
        if suffix == ".parquet":
            with pq.ParquetWriter(draft, first.schema.with_metadata({"gaia-asf": json.dumps(dict(header))})) as writer:
                for batch in every:
                    writer.write_table(batch)
        elif suffix in (".fits", ".vot"):
            _write_whole(draft, suffix, every, header)
        else:
            with gzip.open(draft, "wb", compresslevel=3) if suffix.endswith(".gz") else draft.open("wb") as stream:
                (_write_ecsv if suffix == ".ecsv" else _write_csv)(stream, every, header)


def parquet_rows(path: Path) -> int | None:
    """The number of rows, or None if this is no sound Parquet file."""
    try:
        return pq.read_metadata(path).num_rows
    except (OSError, ValueError):
        return None


def add_to_fits_header(cards: fits.Header, header: Mapping[Any, Any]) -> None:
    cards["CREATOR"], cards["FMTVERS"] = header["software"], header["format_version"]
    for key, value in header.items():
        cards.add_history(json.dumps(f"{key} = {value}")[1:-1])  # FITS headers are ASCII


def _write_csv(stream: Any, batches: Iterator[pa.Table], header: Mapping[str, Any]) -> None:
    # Comment lines trip most readers of CSV, so the header rides in the first row of a last column.
    for index, batch in enumerate(batches):
        names = [name for name in batch.column_names if name != "asf_provenance"]
        provenance = [stamped_files.one_line(header)] if index == 0 and len(batch) else []
        last = pa.concat_arrays(
            [pa.array(provenance, pa.string()), pa.nulls(len(batch) - len(provenance), pa.string())]
        )
        columns = [column if _is_number(column.type) else _defuse(_as_text(column)) for column in batch.select(names)]
        table = pa.table([*columns, last], [*_defuse(pa.array(names)).to_pylist(), "asf_provenance"])
        pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=index == 0))


def _write_ecsv(stream: Any, batches: Iterator[pa.Table], header: Mapping[str, Any]) -> None:
    for index, batch in enumerate(batches):
        if index == 0:
            empty, text = to_astropy(batch.slice(0, 0)), io.StringIO()
            empty.meta.update(header)
            empty.write(text, format="ascii.ecsv", delimiter=",")
            stream.write(text.getvalue().encode())
        columns = [c if _is_number(c.type) and c.type != pa.bool_() else _as_text(c) for c in batch.columns]
        pyarrow.csv.write_csv(
            pa.table(columns, batch.column_names), stream, pyarrow.csv.WriteOptions(include_header=False)
        )


def _write_whole(draft: Path, suffix: str, batches: Iterator[pa.Table], header: Mapping[str, Any]) -> None:
    kept, rows = [], 0
    for batch in batches:
        kept.append(batch)
        rows += len(batch)
        if rows > WHOLE_TABLE_ROWS:
            raise InputError(f"{suffix} output is limited to {WHOLE_TABLE_ROWS:,} rows: write .parquet or .csv.")
    whole = pa.concat_tables(kept)
    for place, (field, column) in enumerate(zip(whole.schema, whole.columns, strict=True)):
        # Neither format has these types, and astropy writes a missing boolean to FITS as true.
        if field.type == pa.int8() or (field.type == pa.bool_() and column.null_count and suffix == ".fits"):
            whole = whole.set_column(place, field.with_type(pa.int16()), column.cast(pa.int16()))
        elif field.type == pa.float16():
            whole = whole.set_column(place, field.with_type(pa.float32()), column.cast(pa.float32()))
    table = to_astropy(whole)
    if suffix == ".vot":
        document = votable.from_table(table)
        document.description = stamped_files.one_line(header)
        document.to_xml(str(draft), tabledata_format="binary2")
        return
    for name in table.colnames:
        if table[name].dtype.kind == "U":
            table[name] = np.char.encode(table[name].filled(""), "ascii", "backslashreplace")
        elif table[name].dtype.kind == "i":
            table[name].fill_value = np.iinfo(table[name].dtype).min
        table.rename_column(name, name.encode("ascii", "backslashreplace").decode())
    hdu = fits.table_to_hdu(table)
    add_to_fits_header(hdu.header, header)
    hdu.writeto(draft, overwrite=True)


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)


def _as_text(column: Any) -> Any:
    if pa.types.is_boolean(column.type):
        return pc.if_else(column, "True", "False")
    if pa.types.is_nested(column.type):
        return pa.array([None if cell is None else str(cell) for cell in column.to_pylist()], pa.string())
    if (
        pa.types.is_binary(column.type)
        or pa.types.is_large_binary(column.type)
        or pa.types.is_fixed_size_binary(column.type)
    ):
        cells = (None if cell is None else cell.decode(errors="backslashreplace") for cell in column.to_pylist())
        return pa.array(list(cells), pa.string())
    return column.cast(pa.string())


def _defuse(text: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    formula = pc.and_not(pc.match_substring_regex(text, r"^\s*[=+\-@\t\r]"), pc.match_substring_regex(text, NUMBER))
    return pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
