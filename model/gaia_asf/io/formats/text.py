"""Tables saved as text, in the many ways that archives, people and spreadsheets save them."""

import codecs
import itertools
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

from gaia_asf.errors import InputError
from gaia_asf.io.formats.table import MALFORMED, TableFile, cut_short
from gaia_asf.io.formats.text_layout import Layout, is_data, is_rule, known_names, split

HEAD_BYTES = 1 << 19
_LONGEST_LINE = 1 << 20
_MOST_TABLES = 500
_CELLS_PER_BATCH = 1_000_000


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
    """Streams rows as text, in the layout that the head of the file shows."""

    kind = "text"

    def __init__(self, path: Path, name: str, encoding: str, head: str) -> None:
        self._path, self._name, self._encoding = path, name, encoding
        lines = re.split(r"\r\n|\r|\n", head)
        layout = Layout(lines, name)
        super().__init__(layout.fields.values())
        self._layout, self._names, self.notes = layout, list(layout.fields), layout.notes
        self.description = "\n".join(line for line in layout.above if not line.startswith("#Column"))
        self.decimal_comma = layout.delimiter != "," or any(re.search(r'"-?\d+,\d+"', line) for line in lines[:200])
        if "asf_provenance" in self._names:
            self.description += " ".join(self.head["asf_provenance"][:1].to_pylist())

    def _lines(self) -> Iterator[str]:
        with self._path.open(encoding=self._encoding, errors="replace", newline="") as stream:
            for line in itertools.islice(iter(lambda: stream.readline(_LONGEST_LINE), ""), self._layout.skip, None):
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
        reader, lines_read = split(self._lines(), self._layout.delimiter), 0
        for row in reader:
            if reader.line_num > lines_read + 1 and self._has_swallowed_rows(row, width):
                line = self._layout.skip + lines_read + 1
                raise InputError(f"{self._name} has a quotation mark on line {line} that is not closed: remove it.")
            lines_read = reader.line_num
            if not any(row) or (len(row) != width and row[0].startswith("#")):
                continue
            if row[0].startswith("#") and not is_data(row[1:]):
                continue
            if self._layout.delimiter == " ":
                row = (self._layout.realigned if len(row) == width else self._layout.regrouped)(self._line) or row
            if not is_data(row[-1:]) and not is_data(row):
                if [field.strip() for field in row] == self._layout.header or is_rule("".join(row)):  # as after `cat`
                    continue
                if known_names(row) > 1:
                    line = self._layout.skip + lines_read
                    raise InputError(
                        f"{self._name} has a second table from line {line}: save each in a file of its own."
                    )
            if len(row) != width:
                if len(row) <= 2 < width and not is_data(row):  # a footnote
                    continue
                if len(row) > width:
                    sound = not "".join(row[width:]).strip()
                else:  # spreadsheets drop empty last cells, but a cut-off line or a spaced table has lost others
                    sound = self._layout.delimiter != " " and self._line[-1] in "\r\n"
                row = (row + [""] * width)[:width]
                if not sound:
                    row.append("")  # the extra field marks the row as malformed
            yield row

    def _has_swallowed_rows(self, row: list[str], width: int) -> bool:
        """A quoted cell may hold several lines, but not lines that are themselves rows of the table."""
        inner = (
            next(split([line], self._layout.delimiter))
            for cell in row
            for line in cell.splitlines()[1:]
            if line.strip()
        )
        return any(len(fields) == width and is_data(fields) for fields in inner)
