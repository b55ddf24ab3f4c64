"""Tables saved as text, in the many ways that archives, people and spreadsheets save them."""

import codecs
import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from gaia_asf.errors import InputError
from gaia_asf.io import schema, units
from gaia_asf.io.arrow_tables import unique
from gaia_asf.io.cell_values import MISSING, SEXAGESIMAL
from gaia_asf.io.formats.by_astropy import yaml_header
from gaia_asf.io.formats.table import MALFORMED, Field, TableFile, cut_short

if TYPE_CHECKING:
    from _csv import Reader

HEAD_BYTES = 1 << 19
_LONGEST_LINE = 1 << 20
_MOST_TABLES = 500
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
    return any(_NUMBER.fullmatch(field) or re.match(SEXAGESIMAL, field.strip()) for field in fields)


def _known_names(fields: Sequence[str]) -> int:
    return len({found.name for field in fields[:2000] if (found := schema.match(field))})


def _is_rule(line: str) -> bool:
    return bool(re.fullmatch(r"[-=+|;:,\s]+", line)) and ("--" in line or "==" in line)


def _are_units(fields: Sequence[str]) -> bool:
    stated = [field.strip(" []()") for field in fields if field.strip().lower() not in MISSING]
    return any("mag" in unit.lower() or units.factor(unit, "deg") or units.factor(unit, "mas/yr") for unit in stated)


def vizier_tables(path: Path, name: str, encoding: str, folder: Path) -> list[TableFile]:
    """VizieR's text holds one table after another, each under comments that describe it."""
    parts: list[Path] = []
    notes, has_rows = list[str](), True
    with ExitStack() as stack, path.open(encoding=encoding, errors="replace") as stream:
        for line in iter(lambda: stream.readline(_LONGEST_LINE), ""):
            if not parts or (has_rows and re.match(r"#(RESOURCE=|Table\s)", line)):
                stack.close()
                if len(parts) == _MOST_TABLES:
                    raise InputError(f"{name} holds more than {_MOST_TABLES} tables: save the one with your stars.")
                parts.append(folder / str(len(parts)))
                target, has_rows = stack.enter_context(parts[-1].open("w", encoding="utf-8")), False
            target.write(line)
            if line.startswith("#"):
                notes = notes or cut_short(line)
            else:
                has_rows = has_rows or bool(line.strip())
    tables: list[TableFile] = []
    for part in parts if has_rows or not parts[1:] else parts[:-1]:
        with part.open(encoding="utf-8") as stream:
            tables.append(TextTable(part, name, "utf-8", stream.read(HEAD_BYTES)))
        titles = re.findall(r"^#Name:\s*(.*)", tables[-1].description, re.M)
        tables[-1].title, tables[-1].notes = titles[-1] if titles else "", notes
    return tables


class TextTable(TableFile):
    """Finds the header, delimiter and units from the head of the file, then streams rows as text."""

    kind = "text"

    def __init__(self, path: Path, name: str, encoding: str, head: str) -> None:
        self._path, self._name, self._encoding = path, name, encoding
        lines = re.split(r"\r\n|\r|\n", head)
        self._skip, self._delimiter, names = self._find_header(lines)
        self._header, self._names, self._spans = [name.strip() for name in names], unique(names), list[slice]()
        above = lines[: self._skip]
        self.description = "\n".join(line for line in above if not line.startswith("#Column"))
        self.decimal_comma = self._delimiter != "," or any(re.search(r'"-?\d+,\d+"', line) for line in lines[:200])
        described = self._described(above)
        self._skip += 1
        below = lines[self._skip : self._skip + 4]
        for offset, line in enumerate(below, self._skip + 1):
            fields = next(_split([line], self._delimiter), [])
            if _is_data(fields):
                break
            if _is_rule(line):
                self._skip = offset
                spans = [slice(*run.span()) for run in re.finditer(r"[-=]+", line)]
                if self._delimiter == " " and len(spans) == len(names):  # columns of fixed width, with blank cells
                    self._spans = spans
            elif _are_units(fields) or (line.strip() and any(map(_is_rule, below[offset - self._skip :]))):
                self._skip = offset
                for column, unit in zip(self._names, fields, strict=False) if len(fields) == len(names) else ():
                    described[column] = described.get(column, Field(column))._replace(unit=unit.strip(" []()"))
        super().__init__(described.get(column, Field(column)) for column in self._names)
        if "asf_provenance" in self._names:
            self.description += " ".join(self.head["asf_provenance"][:1].to_pylist())

    def _find_header(self, lines: list[str]) -> tuple[int, str, list[str]]:
        """The line that names most known columns, and has as many fields as the rows under it."""
        content = [number for number, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("#")]
        # A header may itself be commented out, as the last comment before the rows.
        before = [number for number in range(content[0] if content else 0) if lines[number].strip("# \t")][-2:]
        best: tuple[tuple, tuple[int, str, list[str]]] | None = None
        for delimiter in _DELIMITERS:
            rows = {n: next(_split([lines[n].lstrip("# ")[:100_000]], delimiter), []) for n in before + content[:40]}
            for number, fields in rows.items():
                known = _known_names(fields)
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
    def _described(lines: list[str]) -> dict[str, Field]:
        """The columns that an ECSV header or VizieR's comments describe."""
        if lines and lines[0].startswith("# %ECSV"):
            return yaml_header([line[2:] for line in lines[1:] if not line.startswith("##")])[0]
        found = (re.match(r"#Column\s+(\S+)\s+\(\S*\)\s*(.*?)\s*(?:\[ucd=(.*)\])?\s*$", line[:2000]) for line in lines)
        return {column[1]: Field(column[1], "", column[3] or "", column[2]) for column in found if column}

    def _lines(self) -> Iterator[str]:
        with self._path.open(encoding=self._encoding, errors="replace", newline="") as stream:
            for line in itertools.islice(iter(lambda: stream.readline(_LONGEST_LINE), ""), self._skip, None):
                if len(line) == _LONGEST_LINE or "\0" in line:
                    raise InputError(f"{self._name} is damaged: it has binary data or an endless line among its rows.")
                self._line = line
                yield line

    def _batches(self, columns: list[str], part: None, size: int) -> Iterator[pa.Table]:
        places, width = [self._names.index(column) for column in columns], len(self._names)
        rows = self._rows(width)
        while batch := list(itertools.islice(rows, min(size, max(_CELLS_PER_BATCH // width, 1)))):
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
            if self._spans and len(row) != width:
                row = [self._line[span] for span in self._spans]
            if not _NUMBER.fullmatch(row[-1]) and not _is_data(row):
                if [field.strip() for field in row] == self._header or _is_rule("".join(row)):  # as after `cat`
                    continue
                if _known_names(row) > 1:
                    line = self._skip + lines_read
                    raise InputError(
                        f"{self._name} has a second table from line {line}: save each in a file of its own."
                    )
            if len(row) != width:
                if len(row) <= 2 < width and not _is_data(row):  # a footnote
                    continue
                if len(row) > width:
                    sound = not "".join(row[width:]).strip()
                else:  # spreadsheets drop empty last cells, but a cut-off line or a spaced table has lost others
                    sound = self._delimiter != " " and self._line[-1] in "\r\n"
                row = (row + [""] * width)[:width] + [""] * (not sound)
            yield row

    def _has_swallowed_rows(self, row: list[str], width: int) -> bool:
        """A quoted cell may hold several lines, but not lines that are themselves rows of the table."""
        inner = (
            next(_split([line], self._delimiter)) for cell in row for line in cell.splitlines()[1:] if line.strip()
        )
        return any(len(fields) == width and _is_data(fields) for fields in inner)
