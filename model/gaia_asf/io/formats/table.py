"""What every format gives: described columns, in batches of Arrow arrays."""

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
    name: str
    unit: str = ""
    ucd: str = ""
    description: str = ""
    frame: Any = None  # astropy's, of an angle


class TableFile(ABC):
    """`description` is whatever the file says of itself, and `title` tells the table from others in the file."""

    kind: str
    title, description, decimal_comma = "", "", True
    rows: int | None = None  # if known before reading

    def __init__(self, fields: Iterable[Field]) -> None:
        every = {field.name: field for field in fields}
        # astropy keeps the mask of a column `x` in a column `x.mask`.
        self._masks = {name: f"{name}.mask" for name in every if f"{name}.mask" in every}
        self.fields: Mapping[str, Field] = {n: field for n, field in every.items() if n not in self._masks.values()}
        self.notes: list[str] = []

    @abstractmethod
    def _batches(self, columns: list[str], part: Any, size: int) -> Iterator[pa.Table]: ...

    def batches(self, columns: Sequence[str], part: Any = None, size: int | None = None) -> Iterator[pa.Table]:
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
        self.kind, self._table, self.description = kind, table, description
        self.rows: int = len(table)

    def _batches(self, columns: list[str], part: None, size: int) -> Iterator[pa.Table]:
        for start in range(0, self.rows, size):
            yield self._table.select(columns).slice(start, size)

    def slice(self, start: int, rows: int) -> "WholeTable":
        """It keeps the whole table's head, and so is read as the whole would be."""
        part = copy.copy(self)
        part.head, part._table = self.head, self._table.slice(start, rows)
        part.rows = len(part._table)
        return part


def cut_short(text: str) -> list[str]:
    """A note if an archive says anywhere in this text that it stopped early."""
    states = [
        re.split(r"[<\n]", text[max(at.start() - 200, 0) : at.start()])[-1] + at[0]
        for at in re.finditer(r"QUERY_STATUS[^<>\n]{0,200}", text)
    ]
    for state in ("OVERFLOW", "ERROR"):
        if any(state in line.upper() for line in states):
            return [f"The archive cut this result short (QUERY_STATUS is {state}), so rows are missing."]
    return []
