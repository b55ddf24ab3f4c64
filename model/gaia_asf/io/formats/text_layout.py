"""How a table is laid out as text: its header, delimiter and units, judged from the first lines."""

import csv
import re
from bisect import bisect
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from gaia_asf.errors import InputError
from gaia_asf.io import schema, units
from gaia_asf.io.arrow_tables import unique
from gaia_asf.io.cell_values import MISSING, SEXAGESIMAL
from gaia_asf.io.formats.by_astropy import yaml_header
from gaia_asf.io.formats.table import Field

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"\s*[+−-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?\s*")
# Under the names may stand each column's type, or its number.
_TYPE = re.compile(r"(?i:str(ing)?|char|(u?int|float)\d*|integer|long|double|real|bool(ean)?|ra|dec)|\d*[NS]|\(\d+\)|")
# In a table of spaces, these hold spaces of their own: both sexagesimal angles, and a Gaia name.
_SPACED_CELL = re.compile(
    r"\d\d? \d\d \d\d(?:\.\d*)?(?=\s+[+−-]?\d\d? \d\d \d\d)|[+−-]\d\d? \d\d \d\d(?:\.\d*)?(?!\S)|Gaia E?DR\d \d+|\S+"
)


def split(lines: Iterable[str], delimiter: str) -> "Reader":
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def is_data(fields: Sequence[str]) -> bool:
    return any(_NUMBER.fullmatch(field) or re.match(SEXAGESIMAL, field.strip()) for field in fields)


def known_names(fields: Sequence[str]) -> int:
    return len({found.name for field in fields[:2000] if (found := schema.match(field))})


def is_rule(line: str) -> bool:
    return bool(re.fullmatch(r"[-=+|;:,\s]+", line)) and ("--" in line or "==" in line)


class Layout:
    """How a text table is laid out, as judged from its first lines.

    `header` holds the column names as they are written, and `above` the lines before them. `skip` is the number of
    lines before the first row of data.
    """

    def __init__(self, lines: list[str], file_name: str) -> None:
        at, self.delimiter, names = _find_header(lines, file_name)
        self.above, self.skip, self.notes = lines[:at], at + 1, list[str]()
        self.header, self._spans = [name.strip() for name in names], list[slice]()
        described = _described(self.above)
        self.fields = {name: described.get(name, Field(name)) for name in unique(names)}
        self._read_under_header(lines[self.skip : self.skip + 4])
        rows = [line for line in lines[self.skip : self.skip + 200] if line.strip()]
        self._extents = self._spans or (_extents(lines[at], rows, len(self.fields)) if self.delimiter == " " else [])
        if self._has_unnamed_index(lines[at], rows[:20]):
            self._extents = []
            index = unique([*self.fields, "index"])[-1]
            self.fields = {index: Field(index)} | self.fields
            self.notes.append("The rows have one field more than the header, so the first is taken for their number.")

    def _read_under_header(self, lines: list[str]) -> None:
        """Read any lines of units, types or dashes between the header and the rows."""
        for number, line in enumerate(lines, 1):
            cells = _cells(line, self.delimiter)
            if is_data(cells):
                break
            if is_rule(line):
                spans = [slice(*run.span()) for run in re.finditer(r"[-=]+", line)]
                if self.delimiter == " " and len(spans) == len(self.fields):
                    self._spans = spans
            elif _are_units(cells) or (line.strip() and line[0] != "#" and any(map(is_rule, lines[number:]))):
                for name, unit in zip(self.fields, cells, strict=True) if len(cells) == len(self.fields) else ():
                    self.fields[name] = self.fields[name]._replace(unit=self.fields[name].unit or unit.strip(" []()"))
            elif not all(_TYPE.fullmatch(cell.strip()) for cell in cells):
                continue
            self.skip = len(self.above) + 1 + number

    def _has_unnamed_index(self, header: str, lines: list[str]) -> bool:
        """Whether each row starts with a row number that has no name in the header, as R and pandas write it.

        If the first name could itself be that of a row number, the missing name may be a later one, so this is not
        assumed.
        """
        rows = [_cells(line, self.delimiter) for line in lines]
        numbered = len(rows) > 1 and all(len(row) == len(self.fields) + 1 and row[0].isdigit() for row in rows)
        first = schema.match(self.header[0]) if self.header else None
        by_a_program = header.startswith(('"', "  ")) or (first is not None and first.name in schema.NUMERIC)
        return numbered and by_a_program and len({row[0] for row in rows}) == len(rows)

    def regrouped(self, line: str) -> list[str] | None:
        """Split a space-separated line in which some cells are blank or hold spaces. Return None if that fails."""
        if self._spans:
            return [line[span] for span in self._spans]
        ways = (re.split(r"\s{2,}|\t", line.strip()), _SPACED_CELL.findall(line))
        return next((cells for cells in ways if len(cells) == len(self.fields)), None)

    def realigned(self, line: str) -> list[str] | None:
        """Split a line whose number of words is right only by chance: one cell is blank and another holds spaces."""
        if all(line[extent].strip() for extent in self._extents) or "  " not in line or '"' in line:
            return None
        cells = [""] * len(self._extents)
        for phrase in re.finditer(r"\S+(?: \S+)*", line):
            # A long name may reach beyond its column, and a wide number come within one space of the next.
            words = list(re.compile(r"\S+").finditer(line, *phrase.span()))
            for part in [phrase] if len(self._columns_under(phrase)) == 1 else words:
                if len(under := self._columns_under(part)) != 1:
                    return None
                cells[under[0]] += f" {part[0]}"
        run_together = (split for split in map(str.split, cells) if len(split) > 1)
        return None if any(all(map(_NUMBER.fullmatch, split)) for split in run_together) else cells

    def _columns_under(self, text: re.Match) -> list[int]:
        return [at for at, extent in enumerate(self._extents) if _overlap(slice(*text.span()), extent)]


def _overlap(one: slice, other: slice) -> bool:
    return one.start < other.stop and other.start < one.stop


def _extents(header: str, rows: list[str], width: int) -> list[slice]:
    """Return the range of characters that each column occupies, if some rows are aligned under the names."""
    names, *lines = ([slice(*word.span()) for word in re.finditer(r"[^\s#]+", line)] for line in (header, *rows))
    lined_up = [words for words in lines if len(words) == len(names) == width and all(map(_overlap, words, names))]
    columns = zip(names, *lined_up, strict=True) if lined_up else ()
    return [slice(min(word.start for word in words), max(word.stop for word in words)) for words in columns]


def _cells(line: str, delimiter: str) -> list[str]:
    """Split a line into cells, ignoring a leading comment mark."""
    return next(split([line[:100_000].lstrip("# ")], delimiter), [])


def _names(line: str, delimiter: str, widths: list[int]) -> list[str]:
    """Split a header line into names. In a space-separated header, a unit in brackets belongs to the name before it."""
    line = re.sub(r"^#\s*(columns|fields|format)\s*:", "", line, flags=re.I)
    cells = _cells(line, delimiter)
    if delimiter == " " and len(cells) not in widths and '"' not in line:
        return re.findall(r"\S+(?:\s+[(\[][^()\[\]]*[)\]])*", line[:100_000].lstrip("# "))
    return cells


def _find_header(lines: list[str], file_name: str) -> tuple[int, str, list[str]]:
    """Find the line that names the most known columns and has as many fields as the rows under it."""
    filled = [number for number, line in enumerate(lines) if line.strip("# \t")]
    content = [number for number in filled if not lines[number].lstrip().startswith("#")][:40]
    # A header may itself be commented out, as one of the last comments before the rows.
    commented = {n: row for row in reversed(content) for n in filled[: bisect(filled, row)][-7:] if n not in content}
    best: tuple[tuple, tuple[int, str, list[str]]] | None = None
    for delimiter in _DELIMITERS:
        rows = {number: _cells(lines[number], delimiter) for number in content}
        for number in (*content, *(n for n, row in commented.items() if known_names(rows[row]) < 2)):
            widths = [len(rows[n]) for n in content if n > number][:5]
            names = _names(lines[number], delimiter, widths)
            known = max(known_names(names), len(schema.match_any_affix(names[:2000])))
            slack = number in content or delimiter != " "  # a remark may name columns too
            fits = not widths or any(abs(width - len(names)) <= slack for width in widths)
            fits &= not (delimiter == "\t" and _is_padded(names, [rows[n] for n in content if n > number]))
            score = (known > 1 and fits, known > 1 and known, fits and len(names) > 1, number in content, -number)
            if best is None or score > best[0]:
                best = score, (number, delimiter, names)
    if best is None:
        raise InputError(f"{file_name} holds no table: it has no header line.")
    names = best[1][2]
    if len(names) > 5000:
        raise InputError(f"{file_name} has more than 5,000 columns: keep those that Gaia's astrometry needs.")
    return best[1]


def _is_padded(names: list[str], rows: list[list[str]]) -> bool:
    """Whether extra tabs only line the names up on a screen, so that values stand under no name."""
    named = [at for at, name in enumerate(names) if name.strip()]
    filled = [[at for at, cell in enumerate(row) if cell.strip()] for row in rows]
    return bool(filled) and all(len(places) == len(named) and places != named for places in filled)


def _are_units(cells: Sequence[str]) -> bool:
    stated = [cell.strip(" []()") for cell in cells if cell.strip().lower() not in MISSING]
    magnitudes = any(re.search(r"mag(s|nitudes?)?\b", unit, re.I) for unit in stated)
    return magnitudes or any(units.factor(unit, "deg") or units.factor(unit, "mas/yr") for unit in stated)


def _described(lines: list[str]) -> dict[str, Field]:
    """The columns that an ECSV header or VizieR's comments describe."""
    if lines and lines[0].startswith("# %ECSV"):
        return yaml_header([line[2:] for line in lines[1:] if not line.startswith("##")])[0]
    found = (re.match(r"#Column\s+(\S+)\s+\(\S*\)\s*(.*?)\s*(?:\[ucd=(.*)\])?\s*$", line[:2000]) for line in lines)
    return {column[1]: Field(column[1], "", column[3] or "", column[2]) for column in found if column}
