"""Tables saved as text, in the many ways that archives, people and spreadsheets save them."""

import codecs
import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from gaia_asf.errors import InputError
from gaia_asf.io import schema
from gaia_asf.io.arrow_tables import unique
from gaia_asf.io.cell_values import MISSING

if TYPE_CHECKING:
    from _csv import Reader

MALFORMED = "\0malformed"  # an extra column: true where a row has the wrong number of fields
HEAD_BYTES = 1 << 19
_LONGEST_LINE = 1 << 20
_CELLS_PER_BATCH = 1_000_000
_DELIMITERS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"\s*[+−-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?\s*")


def detect_encoding(head: bytes) -> str:
    for mark, name in (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF32_BE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ):
        if head.startswith(mark):
            return name
    for zeros, others, name in ((head[1:200:2], head[:200:2], "utf-16-le"), (head[:200:2], head[1:200:2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in others:
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _split(lines: Iterable[str], delimiter: str) -> "Reader":
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _is_data(fields: Sequence[str]) -> bool:
    return any(_NUMBER.fullmatch(field) for field in fields)


class TextTable:
    """Finds the header, delimiter and units from the head of the file, then streams rows as text."""

    kind = "text"
    rows = None  # not known before reading

    def __init__(self, path: Path, name: str, encoding: str, head: str) -> None:
        self._path, self._name, self._encoding = path, name, encoding
        lines = re.split(r"\r\n|\r|\n", head)
        self._skip, self._delimiter, names = self._find_header(lines)
        self.names = unique(names)
        self.description = "\n".join(lines[: self._skip])
        self.decimal_comma = self._delimiter != "," or any(re.search(r'"-?\d+,\d+"', line) for line in lines[:200])
        self.units = self._ecsv_units(lines[: self._skip]) if head.startswith("# %ECSV") else {}
        self._skip += 1
        for offset, line in enumerate(lines[self._skip : self._skip + 4], self._skip + 1):
            fields = next(_split([line], self._delimiter), [])
            if _is_data(fields):
                break
            if re.fullmatch(r"[-=+|;,\s]+", line) and "--" in line:
                self._skip = offset
            elif sum(field.strip().lower() not in MISSING for field in fields) > 1:  # words, and no number: units
                self._skip = offset
                if len(fields) == len(names):
                    self.units = {n: unit.strip(" []()") for n, unit in zip(self.names, fields, strict=True)}

    def _find_header(self, lines: list[str]) -> tuple[int, str, list[str]]:
        """The line that names most known columns, and has as many fields as the rows under it."""
        content = [number for number, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("#")]
        # A header may itself be commented out, as the last comment before the rows.
        before = [number for number in range(content[0] if content else 0) if lines[number].strip("# \t")][-2:]
        best: tuple[tuple, tuple[int, str, list[str]]] | None = None
        for delimiter in _DELIMITERS:
            rows = {n: next(_split([lines[n].lstrip("# ")[:100_000]], delimiter), []) for n in before + content[:40]}
            for number, fields in rows.items():
                known = len({found.name for field in fields[:2000] if (found := schema.match(field))})
                widths = [len(rows[n]) for n in content[:40] if n > number][:5]
                fits = not widths or any(abs(width - len(fields)) <= 1 for width in widths)
                score = (known > 1 and fits, known > 1 and known, fits and len(fields) > 1, number in content, -number)
                if best is None or score > best[0]:
                    best = score, (number, delimiter, fields)
        if best is None:
            raise InputError(f"{self._name} holds no table: it has no header line.")
        if len(best[1][2]) > 5000:
            raise InputError(f"{self._name} has more than 5,000 columns: keep those that Gaia's astrometry needs.")
        return best[1]

    @staticmethod
    def _ecsv_units(lines: list[str]) -> dict[str, str]:
        from astropy.table.meta import YamlParseError, get_header_from_yaml

        try:
            header = get_header_from_yaml([line[2:] for line in lines[1:] if not line.startswith("##")])
            return {column["name"]: str(column.get("unit", "")) for column in header["datatype"]}
        except (YamlParseError, KeyError, TypeError):
            return {}

    def _lines(self) -> Iterator[str]:
        with self._path.open(encoding=self._encoding, errors="replace", newline="") as stream:
            for line in itertools.islice(iter(lambda: stream.readline(_LONGEST_LINE), ""), self._skip, None):
                if len(line) == _LONGEST_LINE or "\0" in line:
                    raise InputError(f"{self._name} is damaged: it has binary data or an endless line among its rows.")
                self._line_ended = line[-1] in "\r\n"
                yield line

    def batches(self, columns: Sequence[str], part: object = None) -> Iterator[pa.Table]:
        places, width = [self.names.index(column) for column in columns], len(self.names)
        rows = self._rows(width)
        while batch := list(itertools.islice(rows, max(_CELLS_PER_BATCH // width, 1))):
            cells = {
                name: pa.array([row[at] for row in batch], pa.string())
                for name, at in zip(columns, places, strict=True)
            }
            yield pa.table(cells | {MALFORMED: [len(row) != width for row in batch]})

    def _rows(self, width: int) -> Iterator[list[str]]:
        """Rows of `width` fields. One whose fields cannot be trusted to line up has one field more."""
        reader, lines_read = _split(self._lines(), self._delimiter), 0
        for row in reader:
            if reader.line_num > lines_read + 1 and self._has_swallowed_rows(row, width):
                line = self._skip + lines_read + 1
                raise InputError(f"{self._name} has a quotation mark on line {line} that is not closed: remove it.")
            lines_read = reader.line_num
            if not any(row) or (len(row) != width and row[0].startswith("#")):
                continue
            if row[0].startswith("#") and not _is_data(row[1:]):
                continue
            if row[0].strip() == self.names[0] and not _is_data(row):  # the header again, as after `cat`
                continue
            if len(row) != width:
                if len(row) <= 2 < width and not _is_data(row):  # a footnote
                    continue
                if len(row) > width:
                    sound = not "".join(row[width:]).strip()
                else:  # spreadsheets drop empty last cells, but a cut-off line or a spaced table has lost others
                    sound = self._delimiter != " " and self._line_ended
                row = (row + [""] * width)[:width] + [""] * (not sound)
            yield row

    def _has_swallowed_rows(self, row: list[str], width: int) -> bool:
        """A quoted cell may hold several lines, but not lines that are themselves rows of the table."""
        inner = (
            next(_split([line], self._delimiter)) for cell in row for line in cell.splitlines()[1:] if line.strip()
        )
        return any(len(fields) == width and _is_data(fields) for fields in inner)
