"""Tables saved as text, in the many ways that archives, people and spreadsheets save them."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gaia_asf.errors import InputError
from gaia_asf.io.arrow_tables import NUMBER
from gaia_asf.io.cell_values import SEXAGESIMAL
from gaia_asf.io.formats.table import MALFORMED, SAMPLE_ROWS, TableFile, cut_short
from gaia_asf.io.formats.text_layout import Layout, is_data, is_rule, known_names, split

HEAD_BYTES = 1 << 19
_LONGEST_LINE = 1 << 20
_MOST_TABLES = 500
_SMALLEST_BLOCK = 1 << 17  # characters
_LARGEST_BLOCK = 1 << 23
_MOST_LINES_IN_A_CELL = 200
_SAMPLED_PLACES = 25


class _Row(NamedTuple):
    cells: list[str]  # one for each column
    malformed: bool  # the cells may stand under the wrong names


def detect_encoding(head: bytes) -> str:
    """Return the name of the encoding of a text file that starts with these bytes."""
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
    """Return the tables in VizieR's text, each of which follows comments that describe it.

    Each table is first copied to a file of its own in `folder`.
    """
    parts: list[Path] = []
    notes: list[str] = []
    has_rows = True
    with ExitStack() as stack, path.open(encoding=encoding, errors="replace") as stream:
        for line in iter(lambda: stream.readline(_LONGEST_LINE), ""):
            if not parts or (has_rows and re.match(r"#(RESOURCE=|Table\s)", line)):
                stack.close()
                if len(parts) == _MOST_TABLES:
                    raise InputError(f"{name} holds more than {_MOST_TABLES} tables: save the one with your stars.")
                parts.append(folder / str(len(parts)))
                target = stack.enter_context(parts[-1].open("w", encoding="utf-8"))
                has_rows = False
            target.write(line)
            if line.startswith("#"):
                notes = notes or cut_short(line)
            else:
                has_rows = has_rows or bool(line.strip())
    if len(parts) > 1 and not has_rows:
        parts.pop()
    tables: list[TableFile] = []
    for part in parts:
        table = TextTable(part, name)
        titles = re.findall(r"^#Name:\s*(.*)", table.description, re.M)
        table.title = titles[-1] if titles else ""
        table.notes += notes
        tables.append(table)
    return tables


class TextTable(TableFile):
    """A text file, whose cells are all read as strings.

    It is read in blocks of whole lines. Arrow parses a block that holds nothing but complete rows. Any other block is
    parsed line by line, which is much slower.
    """

    kind = "text"

    def __init__(self, path: Path, name: str, encoding: str = "utf-8") -> None:
        self._path = path
        self._name = name
        self._encoding = encoding
        with path.open(encoding=encoding, errors="replace") as stream:
            head = stream.read(HEAD_BYTES)
        lines = head.split("\n")
        self._line_length = len(head) // len(lines) + 1
        self._layout = layout = Layout(lines, name)
        self._names = list(layout.fields)
        super().__init__(layout.fields.values())
        self.notes = layout.notes
        self.description = "\n".join(line for line in layout.above if not line.startswith("#Column"))
        self.decimal_comma = layout.delimiter != "," or any(re.search(r'"-?\d+,\d+"', line) for line in lines[:200])
        if "asf_provenance" in self._names:
            self.description += " ".join(self.head["asf_provenance"][:1].to_pylist())

    def _batches(self, columns: list[str], part: None, size: int) -> Iterator[pa.Table]:
        # Blocks aim at a little under `size` rows, so that few leave a small remainder.
        characters = min(max(int(0.9 * size * self._line_length), _SMALLEST_BLOCK), _LARGEST_BLOCK)
        lines_before = self._layout.skip
        for block in self._blocks(characters):
            rows = self._parse(block, columns, lines_before)
            lines_before += block.count("\n")
            for start in range(0, len(rows), size):
                yield rows.slice(start, size)

    def _blocks(self, characters: int) -> Iterator[str]:
        """Yield the text under the header, in blocks of about this length that end where a row ends."""
        with self._path.open(encoding=self._encoding, errors="replace") as stream:
            for _ in range(self._layout.skip):
                stream.readline(_LONGEST_LINE)
            while block := stream.read(characters):
                lines = [block, stream.readline(_LONGEST_LINE)]
                if len(lines[-1]) == _LONGEST_LINE or "\0" in block or "\0" in lines[-1]:
                    raise InputError(f"{self._name} is damaged: it has binary data or an endless line among its rows.")
                quotes = block.count('"') + lines[-1].count('"')
                while quotes % 2 and len(lines) < _MOST_LINES_IN_A_CELL:
                    lines.append(stream.readline(_LONGEST_LINE))
                    quotes += lines[-1].count('"')
                yield "".join(lines)

    def _rows_from_across(self, columns: list[str]) -> list[pa.Table]:
        file_size = self._path.stat().st_size
        character_size = len("ab".encode(self._encoding)) - len("a".encode(self._encoding))
        run_size = min(character_size * self._line_length * (SAMPLE_ROWS // _SAMPLED_PLACES + 2), _LONGEST_LINE)
        if file_size <= max(2 * run_size * _SAMPLED_PLACES, _SMALLEST_BLOCK):
            return list(self._batches(columns, None, 2 * SAMPLE_ROWS))
        runs = []
        with self._path.open("rb") as stream:
            byte_order_mark = stream.read(4)
            for place in range(_SAMPLED_PLACES):
                stream.seek(file_size * place // _SAMPLED_PLACES // 4 * 4)  # UTF-32 has four bytes to a character
                text = (byte_order_mark + stream.read(run_size)).decode(self._encoding, errors="replace")
                whole_lines = re.split(r"\r\n?|\n", text)[self._layout.skip if place == 0 else 1 : -1]
                # A run may start inside a quoted cell. Real faults are reported when the whole file is read.
                with suppress(InputError, csv.Error):
                    runs.append(self._parse("\n".join(whole_lines) + "\n", columns, 0))
        return runs

    def _parse(self, block: str, columns: list[str], lines_before: int) -> pa.Table:
        """Return the named columns of a block, and the column MALFORMED. `lines_before` is for error messages."""
        table = self._parse_with_arrow(block, columns)
        if table is not None:
            return table.append_column(MALFORMED, pa.repeat(False, len(table)))
        rows = list(self._parse_by_line(block, lines_before))
        places = {name: self._names.index(name) for name in columns}
        cells = {name: pa.array([row.cells[at] for row in rows], pa.string()) for name, at in places.items()}
        return pa.table(cells | {MALFORMED: pa.array([row.malformed for row in rows], pa.bool_())})

    def _parse_with_arrow(self, block: str, columns: list[str]) -> pa.Table | None:
        """Return the named columns of a block, or None unless every line of it is one complete row of data."""
        delimiter = self._layout.delimiter
        padded = " " in block and (f"{delimiter} " in block or "\n " in block or block.startswith(" "))
        if delimiter == " " and (padded or "\t" in block or " \n" in block or block.endswith(" ")):
            return None
        if padded and ' "' in block:  # Arrow does not see a quotation mark that follows a space
            return None
        numeric = self._layout.numeric_column
        wanted = list(dict.fromkeys([*columns, numeric]))
        content = block.rstrip("\n").encode() + b"\n"
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(content),
                pyarrow.csv.ReadOptions(column_names=self._names, use_threads=False, block_size=len(content) + 1),
                pyarrow.csv.ParseOptions(delimiter=delimiter),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted),
            )
        except pa.ArrowInvalid:
            return None
        if padded:
            table = pa.table([pc.utf8_ltrim(column, " ") for column in table.columns], wanted)
        # Comments, rules and repeated headers may have the right number of fields, but they have no number here.
        is_row = pc.match_substring_regex(pc.utf8_rtrim(table[numeric], " "), f"{NUMBER}|{SEXAGESIMAL}")
        return table.select(columns) if pc.sum(is_row).as_py() == content.count(b"\n") else None

    def _parse_by_line(self, block: str, lines_before: int) -> Iterator[_Row]:
        """Yield the rows of a block, skipping blank lines, comments, rules, footnotes and repeats of the header."""
        layout = self._layout
        width = len(self._names)
        lines = io.StringIO(block).readlines()
        reader = split(lines, layout.delimiter)
        lines_read = 0
        for cells in reader:
            line_number = lines_before + lines_read + 1
            if reader.line_num > lines_read + 1 and self._has_swallowed_rows(cells):
                raise InputError(
                    f"{self._name} has a quotation mark on line {line_number} that is not closed: remove it."
                )
            lines_read = reader.line_num
            line = lines[lines_read - 1]
            if not any(cells) or (cells[0].startswith("#") and (len(cells) != width or not is_data(cells[1:]))):
                continue
            if layout.delimiter == " ":
                cells = (layout.realigned(line) if len(cells) == width else layout.regrouped(line)) or cells
            if not is_data(cells[-1:]) and not is_data(cells):
                if [cell.strip() for cell in cells] == layout.header or is_rule("".join(cells)):
                    continue
                if known_names(cells) > 1:
                    raise InputError(
                        f"{self._name} has a second table from line {line_number}: save each in a file of its own."
                    )
                if len(cells) <= 2 < width:  # a footnote
                    continue
            if len(cells) == width:
                yield _Row(cells, malformed=False)
            else:
                cut_off = len(cells) < width and not line.endswith("\n")
                yield _Row((cells + [""] * width)[:width], malformed=cut_off or not layout.lines_up(cells))

    def _has_swallowed_rows(self, cells: list[str]) -> bool:
        """Whether a quoted cell holds lines that are themselves rows of the table."""
        inner_lines = (line for cell in cells for line in cell.splitlines()[1:] if line.strip())
        inner_rows = (next(split([line], self._layout.delimiter)) for line in inner_lines)
        return any(len(row) == len(self._names) and is_data(row) for row in inner_rows)
