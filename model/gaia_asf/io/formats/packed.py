"""Unpacking compressed files and Excel workbooks into plain files, within the limits on size."""

import bz2
import csv
import gzip
import lzma
import zipfile
from pathlib import Path
from typing import IO, Any

from gaia_asf.errors import InputError
from gaia_asf.io.limits import Limits, check_rows, check_size

# The first bytes of each kind of compressed stream, and the function that opens it.
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_ZIP = b"PK\x03\x04"
_MOST_MEMBERS = 100
_EXACT_IN_A_SPREADSHEET = 10**15


def is_packed(head: bytes) -> bool:
    """Whether a file that starts with these bytes is gzip, bzip2, xz or zip. An xlsx workbook is a zip."""
    return head.startswith((*_STREAMS, _ZIP))


def unpack(path: Path, head: bytes, name: str, limits: Limits, folder: Path) -> dict[str, Path]:
    """Unpack a file into `folder`, and return the new files by title. A workbook gives a text file for each sheet."""
    for mark, opener in _STREAMS.items():
        if head.startswith(mark):
            with opener(path) as source:
                return {"": _copy(source, folder / "table", name, limits)}
    with zipfile.ZipFile(path) as archive:
        # zipfile gives no more of a member than the size that it declares.
        size = sum(member.file_size for member in archive.infolist())
        check_size(name, size, limits.decompressed_bytes)
        if "xl/workbook.xml" in archive.namelist():
            check_size(name, size, limits.whole_bytes)
            return _sheets(path, name, limits, folder)
        if {"metadata.npy", "content.xml"} & set(archive.namelist()):  # one of our .npz files, or OpenDocument
            raise InputError(f"{name} is not a table that gaia-asf reads: save it as CSV, xlsx, FITS or Parquet.")
        members = [m for m in archive.infolist() if not (m.is_dir() or Path(m.filename).name.startswith("."))]
        if len(members) > _MOST_MEMBERS:
            raise InputError(f"{name} holds more than {_MOST_MEMBERS} files: unzip it, and name the folder.")
        return {m.filename: _copy(archive.open(m), folder / str(at), name, limits) for at, m in enumerate(members)}


def _copy(source: IO[bytes], path: Path, name: str, limits: Limits) -> Path:
    """Copy a stream to `path` and return that path. Stop with an error once the limit on size is exceeded."""
    size = 0
    with source, path.open("wb") as target:
        while block := source.read(1 << 22):
            size += target.write(block)
            check_size(name, size, limits.decompressed_bytes)
            if size == len(block) and not block.strip(b"\0"):
                break  # no table starts with megabytes of zeros
    return path


def _sheets(path: Path, name: str, limits: Limits, folder: Path) -> dict[str, Path]:
    """Write each sheet of a workbook into `folder` as tab-separated text, and return the files by sheet title."""
    import openpyxl  # slow to import, and seldom needed

    found = {}
    size = 0
    with path.open("rb") as stream:
        for at, sheet in enumerate(openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets):
            found[sheet.title] = folder / str(at)
            sheet.reset_dimensions()  # what a sheet says of its own size is often wrong
            with found[sheet.title].open("w", encoding="utf-8", newline="") as target:
                writer = csv.writer(target, delimiter="\t")
                rows = 0
                width = 0
                for row in sheet.iter_rows(values_only=True):
                    rows += any(cell is not None for cell in row)
                    width = max(width, len(row))  # a sheet leaves out the empty cells at the end of a row
                    size += writer.writerow([*map(_as_typed, row), *[None] * (width - len(row))])
                    check_rows(name, rows - 10, limits)  # up to ten of the rows may be titles
                    check_size(name, size, limits.decompressed_bytes)
    return found


def _as_typed(cell: Any) -> Any:
    """Undo what a spreadsheet does to a cell.

    A long identifier has lost its last digits, so it becomes a float and is not taken for exact. A sexagesimal angle
    may have been read as a duration, and becomes text again.
    """
    if isinstance(cell, int) and abs(cell) >= _EXACT_IN_A_SPREADSHEET:
        return float(cell)
    if hasattr(cell, "total_seconds"):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        sign = "-" if cell.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return cell
