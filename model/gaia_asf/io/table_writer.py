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
from astropy.table import Table
from astropy.table.meta import get_yaml_from_table

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError
from gaia_asf.io.arrow_tables import NUMBER, as_text, is_number, to_astropy

TABLE_FORMATS = (".csv", ".csv.gz", ".ecsv", ".parquet", ".fits", ".vot")
WHOLE_TABLE_ROWS = 2_000_000  # FITS and VOTable are built in memory


def write_table(path: str | os.PathLike, batches: Iterable[pa.Table], header: Mapping[str, Any]) -> None:
    """Write batches of one schema, of which there is at least one, in the format that the suffix names."""
    suffix = stamped_files.format_of(path, TABLE_FORMATS)
    with stamped_files.written_whole(path) as draft:
        rest = iter(batches)
        first = next(rest)
        every = itertools.chain([first], rest)
        if suffix == ".parquet":
            for_astropy = "\n".join(get_yaml_from_table(_no_rows(first, header)))
            about = {"gaia-asf": json.dumps(dict(header)), "table_meta_yaml": for_astropy}
            with pq.ParquetWriter(draft, first.schema.with_metadata(about)) as writer:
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
        columns = [column if is_number(column.type) else _defuse(as_text(column)) for column in batch.select(names)]
        table = pa.table([*columns, last], [*_defuse(pa.array(names)).to_pylist(), "asf_provenance"])
        pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=index == 0))


def _no_rows(batch: pa.Table, header: Mapping[str, Any]) -> Table:
    empty = to_astropy(batch.slice(0, 0))
    empty.meta.update(header)
    return empty


def _write_ecsv(stream: Any, batches: Iterator[pa.Table], header: Mapping[str, Any]) -> None:
    for index, batch in enumerate(batches):
        if index == 0:
            _no_rows(batch, header).write(text := io.StringIO(), format="ascii.ecsv", delimiter=",")
            stream.write(text.getvalue().encode())
        columns = [c if is_number(c.type) and c.type != pa.bool_() else as_text(c) for c in batch.columns]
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
            table[name] = np.char.encode(np.ma.filled(table[name], ""), "ascii", "backslashreplace")
        elif table[name].dtype.kind == "i" and hasattr(table[name], "mask"):
            table[name].fill_value = np.iinfo(table[name].dtype).min
        table.rename_column(name, name.encode("ascii", "backslashreplace").decode())
    hdu = fits.table_to_hdu(table)
    add_to_fits_header(hdu.header, header)
    hdu.writeto(draft, overwrite=True)


def _defuse(text: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    formula = pc.and_not(pc.match_substring_regex(text, r"^\s*[=+\-@\t\r]"), pc.match_substring_regex(text, NUMBER))
    return pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
