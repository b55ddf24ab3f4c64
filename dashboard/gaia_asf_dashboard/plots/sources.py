"""Named data sources, so that a plot's data can be made on a worker as plain dictionaries."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

Data = dict[str, dict[str, Any]]


class Sources:
    """A figure's named data sources."""

    def __init__(self) -> None:
        self._sources: dict[str, ColumnDataSource] = {}

    def __call__(self, name: str, columns: str) -> ColumnDataSource:
        return self._sources.setdefault(name, ColumnDataSource({column: [] for column in columns.split()}, name=name))

    def fill(self, data: Data) -> None:
        for name, columns in data.items():
            refill(self._sources[name], columns)


def refill(source: ColumnDataSource, columns: dict[str, Any]) -> None:
    """Nothing is sent unless it differs."""
    if all(isinstance(values, np.ndarray) and not len(values) for values in columns.values()):
        columns = {key: np.array([np.nan]) for key in columns}  # a legend draws no sample of an empty source
    if not all(_same(source.data[key], values) for key, values in columns.items()):
        source.data = columns


def _same(old: Any, new: Any) -> bool:
    return isinstance(new, np.ndarray) and np.array_equal(
        old, new, equal_nan=np.asarray(old).dtype.kind == new.dtype.kind == "f"
    )
