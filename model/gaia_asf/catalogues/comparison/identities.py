"""Which source each row of a cell table is, for as long as no rows are pooled."""

from typing import NamedTuple

import numpy as np

from gaia_asf.catalogues.comparison import cell_table
from gaia_asf.catalogues.comparison.cell_table import SOURCE_LEVEL, CellTable, stable_order
from gaia_asf.fitting.residuals import Residuals


class Identities(NamedTuple):
    source_id: np.ndarray  # -1 where the catalogue gives none
    ra: np.ndarray
    dec: np.ndarray
    percentile: np.ndarray
    errors: np.ndarray  # (n, 5), as published; the cell table keeps only three digits of them

    @classmethod
    def of(cls, residuals: Residuals, which: np.ndarray) -> "Identities":
        rows, errors = residuals.rows, residuals.observed.components[which, :5]
        return cls(
            rows["source_id"][which].astype(np.int64),
            rows["ra"][which].astype(float),
            rows["dec"][which].astype(float),
            residuals.percentile[which].astype(np.float32),
            errors.astype(np.float32),
        )

    def describes(self, cells: CellTable) -> bool:
        count = len(cells.g)
        return (
            [column.shape for column in self] == [(count,)] * 4 + [(count, 5)]
            and [column.dtype.kind for column in self] == list("iffff")
            and bool(np.all(cells.level == SOURCE_LEVEL))
            and bool(np.all((np.abs(self.ra) <= 360) & (np.abs(self.dec) <= 90)))
        )


class IdentityAccumulator:
    """Given the same rows in the same order as a `CellAccumulator`. It lets go of them all once that pools."""

    def __init__(self, wanted: bool = True) -> None:
        self.wanted = wanted
        self._parts: list[tuple[np.ndarray, Identities]] = []
        self._count = 0

    def add(self, places: np.ndarray, identities: Identities) -> None:
        self._extend([(places, identities)], len(places))

    def merge(self, other: "IdentityAccumulator") -> None:
        self._extend(other._parts, other._count)

    def _extend(self, parts: list[tuple[np.ndarray, Identities]], count: int) -> None:
        self._count += count
        self.wanted &= self._count <= cell_table.EXACT_ROWS
        self._parts = self._parts + parts if self.wanted else []

    def finish(self) -> Identities | None:
        """In the order of the finished cell table. This empties the accumulator."""
        if not (self._parts and self._count):
            return None
        (places, parts), self._parts = zip(*self._parts, strict=True), []
        order = stable_order(np.concatenate(places))
        return Identities(*(np.concatenate(column).take(order, axis=0) for column in zip(*parts, strict=True)))
