"""Named data sources, so that a plot's data can be made on a worker as plain dictionaries."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

Data = dict[str, dict[str, Any]]  # the columns of each source, by its name


class Sources:
    """A figure's named data sources."""

    def __init__(self) -> None:
        self._sources: dict[str, ColumnDataSource] = {}

    def add(self, name: str, *columns: str) -> ColumnDataSource:
        """A new, empty data source with these columns."""
        self._sources[name] = ColumnDataSource({column: [] for column in columns}, name=name)
        return self._sources[name]

    def fill(self, data: Data) -> None:
        """Replace the data of each source that `data` names."""
        for name, columns in data.items():
            refill(self._sources[name], columns)


def refill(source: ColumnDataSource, columns: dict[str, Any]) -> None:
    """Replace a source's columns. If they are the same arrays of numbers as before, nothing is sent."""
    if all(isinstance(values, np.ndarray) and not len(values) for values in columns.values()):
        columns = {key: np.array([np.nan]) for key in columns}  # a legend draws no sample of an empty source
    if not all(_same(source.data[key], values) for key, values in columns.items()):
        source.data = columns


def _same(old: Any, new: Any) -> bool:
    """Whether `new` is a NumPy array equal to `old`, with NaN equal to NaN. A list always counts as changed."""
    if not isinstance(new, np.ndarray):
        return False
    both_float = np.asarray(old).dtype.kind == new.dtype.kind == "f"  # equal_nan fails on text
    return np.array_equal(old, new, equal_nan=both_float)
