"""Reading a table in batches, within the limit on its rows."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from gaia_asf._support import stamped_files
from gaia_asf.io import arrow_tables, cell_values
from gaia_asf.io.cell_values import CellType
from gaia_asf.io.formats.table import Field, TableFile
from gaia_asf.io.limits import Limits, check_rows


class Batches:
    """The batches of one table. `name` stands for it in error messages."""

    def __init__(self, table: TableFile, name: str, limits: Limits) -> None:
        self._table = table
        self._name = name
        self._limits = limits

    def of_columns(self, columns: Sequence[str], part: object = None) -> Iterator[pa.Table]:
        """Yield the named columns as the file holds them. For Parquet, `part` lists the row groups to read."""
        seen = 0
        with stamped_files.reading(self._name, self._table.kind):
            for batch in self._table.batches(list(dict.fromkeys(columns)), part):
                seen += len(batch)
                check_rows(self._name, seen, self._limits)
                yield batch

    def with_originals(self) -> Iterator[tuple[pa.Table, pa.Table]]:
        """Yield all the columns of each batch twice: as the file holds them, and typed and described, for output.

        A text file is read twice. The first pass finds the columns that can become numbers without loss.
        """
        names = list(self._table.fields)
        comma = self._table.decimal_comma
        types = dict.fromkeys(names, CellType.INTEGER) if self._table.kind == "text" else {}
        for batch in self.of_columns(names) if types else ():
            for name in names:
                if types[name] != CellType.TEXT:
                    types[name] = max(types[name], cell_values.narrowest_type(batch[name], comma))
        metadata = {name: _metadata(field) for name, field in self._table.fields.items()}
        for batch in self.of_columns(names):
            columns = {n: cell_values.as_type(batch[n], types[n], comma) if types else batch[n] for n in names}
            yield batch, arrow_tables.with_metadata(columns, metadata)


def _metadata(field: Field) -> dict[str, str]:
    """Return what an output file says about a column of the input."""
    # The output does not record frames, so a UCD would pass off the angles of another frame as ICRS.
    is_other_frame = field.frame is not None and field.frame.name != "icrs"
    return {"unit": field.unit, "ucd": "" if is_other_frame else field.ucd, "description": field.description}
