"""The archive's JSON, {"metadata": [...], "data": [[...]]}, or JSON as pandas writes it."""

import json
import re

import pyarrow as pa

from gaia_asf.io.arrow_tables import unique
from gaia_asf.io.formats.table import Field, TableFile, WholeTable


def json_tables(text: str) -> list[TableFile]:
    """Parse JSON text, which may also have one record on each line. Return a list of its one table."""
    by_line = re.match(r"\s*\{.*\}\s*\n\{", text[:200_000])
    content = [json.loads(line) for line in text.split("\n") if line.strip()] if by_line else json.loads(text)
    # pandas' layouts by column, and its table layout, are first turned into a list of records.
    if (
        isinstance(content, dict)
        and "data" not in content
        and all(isinstance(c, dict | list) for c in content.values())
    ):
        cells = {
            name: column if isinstance(column, dict) else dict(enumerate(column)) for name, column in content.items()
        }
        labels = list(dict.fromkeys(label for column in cells.values() for label in column))
        content = [{name: column.get(label) for name, column in cells.items()} for label in labels]
    elif isinstance(content, dict) and content.get("data") and isinstance(content["data"][0], dict):
        content = content["data"]
    if isinstance(content, list):
        names = list(dict.fromkeys(key for record in content for key in record))
        columns = {name: _json_column([record.get(name) for record in content]) for name in names}
        return [WholeTable("JSON", pa.table(columns), map(Field, names))]
    described = content.get("metadata") or content.get("columns")
    if not described or "data" not in content:
        raise ValueError("expected the archive's JSON, with 'metadata' and 'data'")
    described = [column if isinstance(column, dict) else {"name": str(column)} for column in described]
    names = unique(column["name"] for column in described)
    columns = {name: _json_column([row[place] for row in content["data"]]) for place, name in enumerate(names)}
    fields = [
        Field(name, *(str(column.get(key) or "") for key in ("unit", "ucd", "description")))
        for name, column in zip(names, described, strict=True)
    ]
    return [WholeTable("JSON", pa.table(columns), fields)]


def _json_column(values: list) -> pa.Array:
    """Build an Arrow column, which is text if the values have no common type."""
    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError):
        return pa.array([None if value is None else str(value) for value in values], pa.string())
