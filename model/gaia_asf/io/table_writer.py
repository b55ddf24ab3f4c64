"""Writing tables, batch by batch."""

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
from astropy.io import fits, votable
from astropy.io.votable.ucd import check_ucd
from astropy.table import Table
from astropy.table.meta import get_yaml_from_table

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError
from gaia_asf.io.arrow_tables import NUMBER, as_text, is_number, to_astropy

TABLE_FORMATS = (".csv", ".csv.gz", ".ecsv", ".parquet", ".fits", ".vot")
WHOLE_TABLE_ROWS = 2_000_000  # FITS and VOTable are built in memory
# Signs alone, or a signed decimal or sexagesimal value. With no operator, bracket or name, it can run nothing.
_SIGNED_VALUE = r"""^[+-]+$|^[+-]\.?\d[\d .,:hdms°'′"″]*$"""


def write_table(path: str | os.PathLike, batches: Iterable[pa.Table], header: Mapping[str, Any]) -> None:
    """Write a table in the format that the path's suffix names, which is one of TABLE_FORMATS.

    There must be at least one batch, and all must have the same columns. `header` is the format version and provenance,
    from `stamped_files.stamp`.
    """
    suffix = stamped_files.format_of(path, TABLE_FORMATS)
    with stamped_files.written_whole(path) as draft:
        rest = iter(batches)
        first = next(rest)
        all_batches = itertools.chain([first], rest)
        if suffix == ".parquet":
            for_astropy = "\n".join(get_yaml_from_table(_empty_table(first, header)))
            metadata = {"gaia-asf": json.dumps(dict(header)), "table_meta_yaml": for_astropy}
            with pq.ParquetWriter(draft, first.schema.with_metadata(metadata)) as writer:
                for batch in all_batches:
                    writer.write_table(batch)
        elif suffix in (".fits", ".vot"):
            _write_whole(draft, suffix, all_batches, header)
        else:
            with gzip.open(draft, "wb", compresslevel=3) if suffix.endswith(".gz") else draft.open("wb") as stream:
                write = _write_ecsv if suffix == ".ecsv" else _write_csv
                write(stream, all_batches, header)


def parquet_rows(path: Path) -> int | None:
    """Return the number of rows in a Parquet file, or None if the file is damaged or is not Parquet."""
    try:
        return pq.read_metadata(path).num_rows
    except (OSError, ValueError):
        return None


def add_to_fits_header(cards: fits.Header, header: Mapping[Any, Any]) -> None:
    """Record the format version and provenance in `header` as FITS cards."""
    cards["CREATOR"] = header["software"]
    cards["FMTVERS"] = header["format_version"]
    for key, value in header.items():
        cards.add_history(json.dumps(f"{key} = {value}")[1:-1])  # JSON escapes what is not ASCII, as FITS needs


def _write_csv(stream: Any, batches: Iterator[pa.Table], header: Mapping[str, Any]) -> None:
    """Write CSV. Most CSV readers fail on comment lines, so the provenance goes in the first row of a last column."""
    for index, batch in enumerate(batches):
        names = [name for name in batch.column_names if name != "asf_provenance"]
        provenance = [stamped_files.one_line(header)] if index == 0 and len(batch) else []
        provenance_column = pa.concat_arrays(
            [pa.array(provenance, pa.string()), pa.nulls(len(batch) - len(provenance), pa.string())]
        )
        columns = [
            column if is_number(column.type) else _escape_formulas(as_text(column)) for column in batch.select(names)
        ]
        table = pa.table(
            [*columns, provenance_column], [*_escape_formulas(pa.array(names)).to_pylist(), "asf_provenance"]
        )
        pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=index == 0))


def _empty_table(batch: pa.Table, header: Mapping[str, Any]) -> Table:
    """Return an astropy Table with the batch's columns, no rows and `header` as metadata, to generate a file header."""
    empty = to_astropy(batch.slice(0, 0))
    empty.meta.update(header)
    return empty


def _write_ecsv(stream: Any, batches: Iterator[pa.Table], header: Mapping[str, Any]) -> None:
    """Write ECSV. astropy writes the header, and Arrow writes the rows, which it can do batch by batch."""
    for index, batch in enumerate(batches):
        if index == 0:
            text = io.StringIO()
            _empty_table(batch, header).write(text, format="ascii.ecsv", delimiter=",")
            stream.write(text.getvalue().encode())
        columns = [c if is_number(c.type) and c.type != pa.bool_() else as_text(c) for c in batch.columns]
        pyarrow.csv.write_csv(
            pa.table(columns, batch.column_names), stream, pyarrow.csv.WriteOptions(include_header=False)
        )


def _write_whole(draft: Path, suffix: str, batches: Iterator[pa.Table], header: Mapping[str, Any]) -> None:
    """Write FITS or VOTable, for which the whole table has to be held in memory."""
    kept = []
    rows = 0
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
        for described in table.columns.values():
            if not check_ucd(described.meta.get("ucd"), check_controlled_vocabulary=True):  # astropy would refuse it
                del described.meta["ucd"]
        document = votable.from_table(table)
        document.description = stamped_files.one_line(header)
        document.to_xml(str(draft), tabledata_format="binary2")
        return
    for name in table.colnames:
        if table[name].dtype.kind == "U":
            table[name] = np.char.encode(np.ma.filled(table[name], ""), "ascii", "backslashreplace")
        elif table[name].dtype.kind == "i" and hasattr(table[name], "mask"):
            table[name].fill_value = np.iinfo(table[name].dtype).min
        table.rename_column(name, name.encode("ascii", "backslashreplace").decode())
    hdu = fits.table_to_hdu(table)
    add_to_fits_header(hdu.header, header)
    hdu.writeto(draft, overwrite=True)


def _escape_formulas(text: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    harmless = pc.match_substring_regex(text, f"{NUMBER}|{_SIGNED_VALUE}")
    formula = pc.and_not(pc.match_substring_regex(text, r"^\s*[=+\-@\t\r]"), harmless)
    return pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
