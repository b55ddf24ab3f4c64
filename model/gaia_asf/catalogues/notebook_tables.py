"""Tables as a notebook holds them: a single row as input, and a DataFrame's index on the result."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from astropy.table import Row, Table

_ROW_NUMBER = "asf_row_number"


def as_table(stars: Any) -> Any:
    """Make a table of one row from an astropy Row, a pandas Series, a NumPy record or a dict of single values.

    Anything else is returned as it is.
    """
    if isinstance(stars, Row):
        return stars.table[[stars.index]]
    if isinstance(stars, np.void):
        return np.array([stars])
    if _is_pandas(stars, "Series") and all(isinstance(label, str) for label in stars.index):
        frame = stars.to_frame().T.infer_objects()
        frame.attrs = stars.attrs
        return frame
    if isinstance(stars, Mapping) and stars and all(np.ndim(value) == 0 for value in stars.values()):
        return Table(rows=[dict(stars)])
    return stars


def with_index_of(stars: Any, table: Table) -> Table:
    """`table`, which has a row for each of `stars`. If those are a DataFrame, `to_pandas` will restore its index."""
    if not _is_pandas(stars, "DataFrame"):
        return table
    indexed = IndexedTable(table, copy=False)
    indexed.pandas_index = stars.index
    return indexed


def _is_pandas(value: Any, class_name: str) -> bool:
    """Whether a value is of one of pandas' classes. This does not import pandas, which is optional."""
    return any(kind.__name__ == class_name and kind.__module__.startswith("pandas") for kind in type(value).__mro__)


class IndexedTable(Table):
    """An astropy Table that remembers the index of the DataFrame that it came from.

    pandas assigns by index, so with rows numbered afresh, `frame["x"] = table.to_pandas()["x"]` would put values on the
    wrong stars. The index follows the rows when they are selected, sorted, removed or copied. It is forgotten when rows
    are added, or tables are joined.
    """

    pandas_index: Any = None

    def __init__(self, data: Any = None, *arguments: Any, **keywords: Any) -> None:
        super().__init__(data, *arguments, **keywords)
        if isinstance(data, IndexedTable):  # this is how astropy copies and groups a table
            self.pandas_index = data.pandas_index

    def to_pandas(self, index: Any = None, *arguments: Any, **keywords: Any) -> Any:
        """As astropy's, but by default with the index of the original DataFrame."""
        frame = super().to_pandas(index, *arguments, **keywords)
        if index is None and not self.primary_key and self.pandas_index is not None:
            # A named index is also a column here, and pandas cannot sort or merge on a name that is both.
            frame.index = self.pandas_index.copy()
            frame.index.names = [None if name in self.colnames else name for name in frame.index.names]
        return frame

    def __getitem__(self, item: Any) -> Any:
        part = super().__getitem__(item)
        if isinstance(part, IndexedTable) and self.pandas_index is not None:
            selects_columns = not isinstance(item, slice) and len(item) > 0 and isinstance(item[0], str)
            rows = slice(None) if selects_columns else item
            part.pandas_index = self.pandas_index[np.arange(len(self))[rows]]
        return part

    def sort(self, *arguments: Any, **keywords: Any) -> None:
        with self._following_rows():
            super().sort(*arguments, **keywords)

    def reverse(self) -> None:
        with self._following_rows():
            super().reverse()

    def remove_rows(self, row_specifier: Any) -> None:
        with self._following_rows():
            super().remove_rows(row_specifier)

    def insert_row(self, *arguments: Any, **keywords: Any) -> None:
        super().insert_row(*arguments, **keywords)
        self.pandas_index = None

    def __getstate__(self) -> tuple[Any, Any]:
        return super().__getstate__(), self.pandas_index

    def __setstate__(self, state: tuple[Any, Any]) -> None:
        super().__setstate__(state[0])
        self.pandas_index = state[1]

    @contextmanager
    def _following_rows(self) -> Iterator[None]:
        """Number the rows while they are rearranged in place, and then rearrange the index likewise."""
        self[_ROW_NUMBER] = np.arange(len(self))
        try:
            yield
            if self.pandas_index is not None:
                self.pandas_index = self.pandas_index[np.asarray(self[_ROW_NUMBER])]
        finally:
            self.remove_column(_ROW_NUMBER)
