"""Opening the tables in a file of any format, which is recognised by its content."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

import pyarrow.parquet as pq
from astropy.io import fits

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError
from gaia_asf.io.formats import by_astropy, latex, packed, readme, text
from gaia_asf.io.formats.archive_json import json_tables
from gaia_asf.io.formats.parquet import parquet_tables
from gaia_asf.io.formats.table import TableFile
from gaia_asf.io.limits import Limits, check_size

# The start of an IPAC table: keyword lines, one to four header lines between bars, and then a row with no bars.
_IPAC = re.compile(r"(?:[ \t\r]*(?:\\.*)?\n)*+(?:\|.*\|[ \t\r]*\n){1,4}\s*[^|\s][^|\n]*(?:\n|\Z)")


@contextmanager
def open_tables(path: Path, name: str, limits: Limits) -> Iterator[list[TableFile]]:
    """Open all the tables in a file, for the duration of a `with` block. Messages call the file `name`."""
    with ExitStack() as stack:
        with stamped_files.reading(name, "a table"):
            tables = _open(path, name, limits, stack, readme.layout_of(path))
        yield tables


def _open(
    path: Path, name: str, limits: Limits, stack: ExitStack, layout: str, may_be_packed: bool = True
) -> list[TableFile]:
    """Recognise a file's format from its first bytes, and return its tables.

    Open files and temporary folders are registered with `stack`. `layout` is the byte-by-byte description of the file
    from a CDS ReadMe, or "". `may_be_packed` is false inside a compressed file, since only one layer is unpacked.
    """
    with path.open("rb") as stream:
        head = stream.read(text.HEAD_BYTES)
    if not head.strip():
        raise InputError(f"{name} is empty.")
    if packed.is_packed(head) and may_be_packed:
        inner = packed.unpack(path, head, name, limits, _scratch(stack))
        found = []
        for title, member in inner.items():
            # Among several members, one that is no table (a README or an empty sheet) is skipped.
            with suppress(InputError) if len(inner) > 1 else nullcontext():
                for table in _open(member, name, limits, stack, layout, may_be_packed=False):
                    table.title = table.title or title
                    found.append(table)
        if not found:
            raise InputError(f"{name} holds no table.")
        return found
    if head.startswith(b"PAR1"):
        file = stack.enter_context(pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False))
        return parquet_tables(file, path, name, limits)
    if head.startswith(b"SIMPLE  ="):
        return by_astropy.fits_tables(stack.enter_context(fits.open(path, character_as_bytes=True)), name, limits)
    if head.startswith(b"\x89HDF"):
        return by_astropy.hdf5_tables(path, name, limits)
    if head.startswith(b"\x93NUMPY"):
        return by_astropy.numpy_tables(path, head, name)
    encoding = text.detect_encoding(head)
    start = head.decode(encoding, errors="replace")
    if "\0" in start or packed.is_packed(head):
        raise InputError(f"{name} is not a table that gaia-asf reads: save it as CSV, xlsx, VOTable, FITS or Parquet.")

    def whole() -> str:
        check_size(name, path.stat().st_size, limits.whole_bytes)
        return path.read_text(encoding=encoding, errors="replace")

    if start.lstrip().startswith("<"):
        return by_astropy.votable_tables(whole(), name)
    if re.match(r'\s*(\{\s*"|\[\s*\{)', start):
        return json_tables(whole())
    if start.startswith("version https://git-lfs"):
        raise InputError(f"{name} is only a Git LFS pointer to a table: get the table with git lfs pull.")
    if re.search(r"^Byte-by-byte Description", start, re.M | re.I):
        if re.search(r"^={20,}\s+\(End\).*\s*\Z", start, re.M):
            raise InputError(f"{name} describes tables but holds none: name a data file, with this ReadMe beside it.")
        return by_astropy.ascii_table(whole(), "a journal's table", "mrt")
    if layout and not start.startswith("#"):
        return by_astropy.ascii_table(layout + whole(), "the table that its ReadMe describes", "mrt")
    if latex.TABLE_START.search(start):
        return latex.latex_tables(whole(), name, _scratch(stack))
    if _IPAC.match(start):
        return by_astropy.ascii_table(whole(), "an IPAC table", "ipac")
    if start.startswith("# %ECSV") and "sky_coordinate.SkyCoord" in start:
        return by_astropy.ascii_table(whole(), "ECSV", "ecsv")
    if re.search(r"^#(RESOURCE=|Table\s)", start, re.M):
        return text.vizier_tables(path, name, encoding, _scratch(stack))
    return [text.TextTable(path, name, encoding)]


def _scratch(stack: ExitStack) -> Path:
    """Make a temporary folder that is removed when `stack` closes."""
    return Path(stack.enter_context(tempfile.TemporaryDirectory()))
