"""Arrow tables with units, and their conversion to and from astropy's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from astropy import units as u
from astropy.table import MaskedColumn, Table

NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def unit_of(field: pa.Field) -> str:
    return (field.metadata or {}).get(b"unit", b"").decode()


def with_units(columns: Mapping[str, Any], units: Mapping[str, str]) -> pa.Table:
    table = pa.table(dict(columns))
    return table.cast(
        pa.schema(f.with_metadata({"unit": units[f.name]}) if units.get(f.name) else f for f in table.schema)
    )


def from_astropy(table: Table) -> pa.Table:
    """Masked cells become nulls; cells that hold arrays become text."""
    columns = {}
    for name, column in table.columns.items():
        values, mask = np.asarray(np.ma.getdata(column)), np.ma.getmaskarray(column)
        if values.ndim > 1:
            columns[name] = pa.array([str(cell.tolist()) for cell in values], pa.string())
        elif values.dtype.kind in "OSUc":
            text = [cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in values]
            columns[name] = pa.array([cell.rstrip() for cell in text], pa.string(), mask=mask)
        else:
            columns[name] = pa.array(values.astype(values.dtype.newbyteorder("=")), mask=mask)
    return with_units(columns, {name: str(column.unit or "") for name, column in table.columns.items()})


def to_astropy(table: pa.Table) -> Table:
    columns = []
    for field, column in zip(table.schema, table.columns, strict=True):
        if is_number(field.type):
            values = column.fill_null(pa.scalar(0).cast(field.type)).to_numpy()
        else:
            values = np.array(as_text(column).fill_null("").to_pylist(), dtype=str)
        unit = u.Unit(unit_of(field), parse_strict="silent") if unit_of(field) else None
        columns.append(MaskedColumn(values, field.name, mask=column.is_null().to_numpy(), unit=unit))
    return Table(columns)


def is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)


def as_text(column: Any) -> Any:
    if pa.types.is_boolean(column.type):
        return pc.if_else(column, "True", "False")
    if pa.types.is_nested(column.type):
        return pa.array([None if cell is None else str(cell) for cell in column.to_pylist()], pa.string())
    if (
        pa.types.is_binary(column.type)
        or pa.types.is_large_binary(column.type)
        or pa.types.is_fixed_size_binary(column.type)
    ):
        cells = (None if cell is None else cell.decode(errors="backslashreplace") for cell in column.to_pylist())
        return pa.array(list(cells), pa.string())
    return column.cast(pa.string())
