"""The interface that every file format provides: a description of the columns, and the rows in Arrow batches."""

import copy
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

BATCH_ROWS = 65_536
MALFORMED = "\0malformed"  # an extra column: true where a row has the wrong number of fields
_HEAD_ROWS = 500


class Field(NamedTuple):
    """What a file says about one of its columns."""

    name: str
    unit: str = ""
    ucd: str = ""
    description: str = ""
    frame: Any = None  # for an angle, its astropy frame if the file states one


class TableFile(ABC):
    """One table in a file.

    `description` is whatever the file says about itself, and `title` distinguishes the table from others in the file.
    """

    kind: str  # the name of the format, for messages
    title = ""
    description = ""
    decimal_comma = True  # whether a comma in a number may be read as a decimal point
    rows: int | None = None  # if known before reading

    def __init__(self, fields: Iterable[Field]) -> None:
        every = {field.name: field for field in fields}
        # astropy keeps the mask of a column `x` in a column `x.mask`.
        self._masks = {name: f"{name}.mask" for name in every if f"{name}.mask" in every}
        self.fields: Mapping[str, Field] = {n: field for n, field in every.items() if n not in self._masks.values()}
        self.notes: list[str] = []

    @abstractmethod
    def _batches(self, columns: list[str], part: Any, size: int) -> Iterator[pa.Table]:
        """Yield batches as `batches` does, but without applying the mask columns."""

    def batches(self, columns: Sequence[str], part: Any = None, size: int | None = None) -> Iterator[pa.Table]:
        """Yield the named columns in batches of up to `size` rows. For Parquet, `part` lists the row groups to read."""
        masks = {name: self._masks[name] for name in columns if name in self._masks}
        for batch in self._batches([*columns, *masks.values()], part, size or BATCH_ROWS):
            for name, mask in masks.items():
                hidden = pc.is_in(pc.utf8_lower(batch[mask].cast(pa.string())), pa.array(["true", "1", "t"]))
                values = pc.if_else(hidden, pa.scalar(None, batch[name].type), batch[name])
                batch = batch.set_column(batch.column_names.index(name), name, values).drop_columns(mask)
            yield batch

    @cached_property
    def head(self) -> pa.Table:
        """The first rows, from which the columns and the release are judged."""
        empty = pa.table({name: pa.array([], pa.string()) for name in self.fields})
        return next(self.batches(list(self.fields), size=_HEAD_ROWS), empty)


class WholeTable(TableFile):
    """A table in memory."""

    def __init__(self, kind: str, table: pa.Table, fields: Iterable[Field], description: str = "") -> None:
        super().__init__(fields)
        self.kind = kind
        self._table = table
        self.description = description
        self.rows: int = len(table)

    def _batches(self, columns: list[str], part: None, size: int) -> Iterator[pa.Table]:
        for start in range(0, self.rows, size):
            yield self._table.select(columns).slice(start, size)

    def slice(self, start: int, rows: int) -> "WholeTable":
        """Return a range of rows. It keeps the whole table's `head`, so that its columns are chosen in the same way."""
        part = copy.copy(self)
        part.head = self.head
        part._table = self._table.slice(start, rows)
        part.rows = len(part._table)
        return part


def cut_short(text: str) -> list[str]:
    """Return a note, in a list, if this text holds an archive's status of OVERFLOW or ERROR; otherwise []."""
    states = [
        re.split(r"[<\n]", text[max(at.start() - 200, 0) : at.start()])[-1] + at[0]
        for at in re.finditer(r"QUERY_STATUS[^<>\n]{0,200}", text)
    ]
    for state in ("OVERFLOW", "ERROR"):
        if any(state in line.upper() for line in states):
            return [f"The archive cut this result short (QUERY_STATUS is {state}), so rows are missing."]
    return []
