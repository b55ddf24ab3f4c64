"""Parquet, streamed by row group."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from astropy.table import Table

from gaia_asf.io.formats.by_astropy import AstropyTable, votable_tables, yaml_header
from gaia_asf.io.formats.table import SAMPLE_ROWS, Field, TableFile, evenly_spaced
from gaia_asf.io.limits import Limits, check_rows, check_size

_SAMPLED_GROUPS = 8
_SAMPLED_CELLS = 2_000_000


class _ParquetTable(TableFile):
    kind = "Parquet"

    def __init__(self, file: pq.ParquetFile, fields: list[Field], description: str) -> None:
        super().__init__(fields)
        self._file = file
        self.rows = file.metadata.num_rows
        self.description = description

    def _batches(self, columns: list[str], part: Sequence[int] | None, size: int) -> Iterator[pa.Table]:
        for batch in self._file.iter_batches(size, part, columns, use_threads=False):
            yield pa.Table.from_batches([batch]).replace_schema_metadata()

    def _rows_from_across(self, columns: list[str]) -> list[pa.Table]:
        """Read the start of a few row groups, since a row group cannot be entered in the middle."""
        groups = evenly_spaced(self._file.num_row_groups, _SAMPLED_GROUPS).tolist()
        size = max(_SAMPLED_CELLS // max(len(columns) * len(groups), 1), SAMPLE_ROWS)
        return [run for group in groups for run in islice(self._batches(columns, [group], size), 1)]


def parquet_tables(file: pq.ParquetFile, path: Path, name: str, limits: Limits) -> list[TableFile]:
    """Return a list of a Parquet file's one table.

    Units and descriptions may be stored with each column, in astropy's header, or in an embedded VOTable as TOPCAT
    writes it. A file that holds a SkyCoord is read whole by astropy, which restores its frame.
    """
    sizes = [file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups)]
    check_size(name, max(sizes, default=0), limits.decompressed_bytes)
    check_rows(name, file.metadata.num_rows, limits)
    metadata = {
        key.decode(errors="replace"): value.decode(errors="replace")
        for key, value in (file.metadata.metadata or {}).items()
    }
    described, holds_skycoord = yaml_header(metadata.get("table_meta_yaml", "").splitlines())
    if holds_skycoord:
        check_size(name, max(sum(sizes), 8 * file.metadata.num_rows * file.metadata.num_columns), limits.whole_bytes)
        return [AstropyTable("Parquet", Table.read(path, format="parquet"))]
    if document := metadata.get("IVOA.VOTable-Parquet.content"):
        described = dict(votable_tables(document, name)[0].fields)
    fields = [
        described.get(column.name)
        or Field(
            column.name, *((column.metadata or {}).get(key, b"").decode() for key in (b"unit", b"ucd", b"description"))
        )
        for column in file.schema_arrow
    ]
    description = metadata.get("gaia-asf") or metadata.get("table_meta_yaml", "").partition("\nmeta:")[2]
    return [_ParquetTable(file, fields, description)]
