"""Opening a table of any format, recognised by its content, as batches of Arrow columns."""

import gzip
import io
import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Protocol

import pyarrow as pa
import pyarrow.parquet as pq
from astropy.io import fits, votable
from astropy.table import Table

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError
from gaia_asf.io import arrow_tables, text
from gaia_asf.io.limits import Limits, check_rows, check_size

BATCH_ROWS = 65_536


class TableFile(Protocol):
    kind: str
    names: list[str]
    units: dict[str, str]
    description: str  # whatever the file says of itself
    decimal_comma: bool

    @property
    def rows(self) -> int | None: ...

    def batches(self, columns: Sequence[str], part: Any = None) -> Iterator[pa.Table]: ...


class _ParquetTable:
    kind, decimal_comma = "Parquet", True

    def __init__(self, file: pq.ParquetFile, name: str, limits: Limits) -> None:
        self._file, self.rows = file, file.metadata.num_rows
        self.names = file.schema_arrow.names
        self.units = {field.name: arrow_tables.unit_of(field) for field in file.schema_arrow}
        self.description = (file.schema_arrow.metadata or {}).get(b"gaia-asf", b"").decode()
        sizes = [file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups)]
        check_size(name, max(sizes, default=0), limits.decompressed_bytes)

    def batches(self, columns: Sequence[str], part: Sequence[int] | None = None) -> Iterator[pa.Table]:
        for batch in self._file.iter_batches(BATCH_ROWS, part, list(columns), use_threads=False):
            yield pa.Table.from_batches([batch]).replace_schema_metadata()


class _FitsTable:
    kind, decimal_comma = "FITS", True

    def __init__(self, hdus: fits.HDUList, name: str) -> None:
        self._hdu = next((hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)), None)
        if self._hdu is None:
            raise InputError(f"{name} is a FITS file with no table in it.")
        self.rows, self.names = self._hdu.header["NAXIS2"], list(self._hdu.columns.names)
        self.units = {column.name: column.unit or "" for column in self._hdu.columns}
        self.description = self._hdu.header.tostring()
        self._columns = self._hdu.columns

    def batches(self, columns: Sequence[str], part: None = None) -> Iterator[pa.Table]:
        assert self._hdu is not None
        for start in range(0, self.rows, BATCH_ROWS):
            rows = self._hdu.data[start : start + BATCH_ROWS]
            table = Table({name: rows[name] for name in columns}, masked=True)
            for name in columns:
                if self._columns[name].null is not None and table[name].dtype.kind in "iu":
                    table[name].mask = rows[name] == self._columns[name].null
            yield arrow_tables.from_astropy(table)


class WholeTable:
    decimal_comma = True

    def __init__(self, kind: str, table: pa.Table, description: str) -> None:
        self.kind, self._table, self.description = kind, table, description
        self.rows, self.names = len(table), table.column_names
        self.units = {field.name: arrow_tables.unit_of(field) for field in table.schema}

    def slice(self, start: int, rows: int) -> "WholeTable":
        return WholeTable(self.kind, self._table.slice(start, rows), self.description)

    def batches(self, columns: Sequence[str], part: None = None) -> Iterator[pa.Table]:
        for start in range(0, self.rows, BATCH_ROWS):
            yield self._table.select(columns).slice(start, BATCH_ROWS)


def in_memory(table: Any) -> WholeTable:
    meta = getattr(table, "meta", None) or getattr(table, "attrs", None) or {}
    return WholeTable("a table", arrow_tables.from_memory(table), stamped_files.one_line(meta))


@contextmanager
def open_table(path: Path, name: str, limits: Limits) -> Iterator[TableFile]:
    with ExitStack() as stack:
        with stamped_files.reading(name, "a table"):
            table = _open(path, name, limits, stack)
        check_rows(name, table.rows or 0, limits)
        yield table


def _open(path: Path, name: str, limits: Limits, stack: ExitStack) -> TableFile:
    head = _head(path)
    if head.startswith(b"\x1f\x8b"):
        path = _gunzip(path, name, limits, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        head = _head(path)
    if not head.strip():
        raise InputError(f"{name} is empty.")
    if head.startswith(b"PAR1"):
        return _ParquetTable(
            stack.enter_context(pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False)), name, limits
        )
    if head.startswith(b"SIMPLE  ="):
        return _FitsTable(stack.enter_context(fits.open(path)), name)
    encoding = text.detect_encoding(head)
    start = head.decode(encoding, errors="replace")
    if "\0" in start or head.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise InputError(f"{name} is not a table that gaia-asf reads: save it as CSV, ECSV, VOTable, FITS or Parquet.")
    is_xml = start.lstrip().startswith("<")
    if not is_xml and not re.match(r'\s*(\{\s*"|\[\s*\{)', start):
        return text.TextTable(path, name, encoding, start)
    check_size(name, path.stat().st_size, limits.whole_bytes)
    content = path.read_text(encoding=encoding, errors="replace")
    if is_xml:
        return WholeTable("VOTable", _read_votable(content, name, limits), start.partition("<DATA")[0])
    return WholeTable("JSON", _read_json(json.loads(content)), "")


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(text.HEAD_BYTES)


def _gunzip(path: Path, name: str, limits: Limits, folder: Path) -> Path:
    unpacked, size = folder / "table", 0
    with gzip.open(path) as source, unpacked.open("wb") as target:
        while block := source.read(1 << 22):
            size += target.write(block)
            check_size(name, size, limits.decompressed_bytes)
            if size == len(block) and not block.strip(b"\0"):
                break  # no table starts with megabytes of zeros
    return unpacked


def _read_votable(content: str, name: str, limits: Limits) -> pa.Table:
    if "<!ENTITY" in content or re.search(r"<(\w+:)?STREAM\b[^>]*\bhref\s*=", content):
        raise InputError(f"{name} refers to data outside itself: save the VOTable with its rows inline.")
    if not re.search(r"<(\w+:)?VOTABLE", content):
        raise InputError(f"{name} is XML or HTML, but not a VOTable.")
    # astropy sets memory aside for as many rows and characters as the file declares.
    content = re.sub(r"""(<(?:\w+:)?TABLE\b[^>]*?)\snrows\s*=\s*["'][^"']*["']""", r"\1", content)
    if re.search(r"""arraysize\s*=\s*["'][^"']*(\d{6}|\d{3}x\d{3})""", content):
        raise InputError(f"{name} declares cells of 100,000 elements or more, which no catalogue has.")
    content = re.sub(r"^\s*(<\?xml[^>]*\?>)?", "", content, count=1)
    document = votable.parse(io.BytesIO(b'<?xml version="1.0"?>' + content.encode()), verify="ignore")
    table = max(document.iter_tables(), key=lambda table: len(table.array), default=None)
    if table is None:
        raise InputError(f"{name} is a VOTable with no table in it, perhaps an archive's error message.")
    return arrow_tables.from_astropy(table.to_table(use_names_over_ids=True))


def _read_json(content: Any) -> pa.Table:
    """The archive's {"metadata": [...], "data": [[...]]}, or a list of records."""
    if isinstance(content, list):
        names = list(dict.fromkeys(key for record in content for key in record))
        return pa.table({name: _json_column([record.get(name) for record in content]) for name in names})
    described = content.get("metadata") or content.get("columns")
    if not described or "data" not in content:
        raise ValueError("expected the archive's JSON, with 'metadata' and 'data'")
    names = arrow_tables.unique(column["name"] for column in described)
    columns = {name: _json_column([row[place] for row in content["data"]]) for place, name in enumerate(names)}
    return arrow_tables.with_units(
        columns, {name: column.get("unit") for name, column in zip(names, described, strict=True)}
    )


def _json_column(values: list) -> pa.Array:
    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError):
        return pa.array([None if value is None else str(value) for value in values], pa.string())
