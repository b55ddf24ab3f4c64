"""Which of a service's tables and columns hold a release's sources, and the ADQL that asks for them."""

import re
from collections.abc import Callable
from typing import NamedTuple

from astropy.table import Table

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.io.archive.failures import ArchiveError, NoSuchRelease
from gaia_asf.io.schema import NUMERIC
from gaia_asf.releases import Release

_COLUMNS = ("source_id", "random_index", *NUMERIC)
_ESSENTIAL = ("source_id", "random_index", "ra", "dec", "phot_g_mean_mag")
# From DR4's draft data model: a column's new name, and a second table.
_RENAMED = {"astrometric_params_solved": "astrometric_params"}
_TABLES = ("gaia_source", "all_source_astrometry")


class Source(NamedTuple):
    tables: str
    columns: tuple[str, ...]
    index_column: str = "random_index"
    listed: bool = True  # in TAP_SCHEMA

    def adql(self, start: int, stop: int) -> str:
        return f"SELECT {', '.join(self.columns)} {self._range(start, stop)}"

    def any_row(self, start: int, stop: int) -> str:
        return f"SELECT TOP 1 {self.index_column} {self._range(start, stop)}"

    def _range(self, start: int, stop: int) -> str:
        return f"FROM {self.tables} WHERE {self.index_column} >= {start} AND {self.index_column} < {stop}"


def assumed(release: Release) -> Source:
    """ESA's names, for a service that does not list its own."""
    renamed = _RENAMED if release.measured != release.name else {}
    return Source(f"gaia{release.name}.gaia_source", tuple(renamed.get(c, c) for c in _COLUMNS), listed=False)


def absent(release: Release, host: str) -> NoSuchRelease:
    way_out = f"fetch {release.measured}, or " * (release.measured != release.name) + "try another service"
    return NoSuchRelease(f"{host} has no table of Gaia {release.name.upper()} sources: {way_out}.")


def look_up(release: Release, host: str, ask: Callable[[str], Table | None]) -> Source:
    """`ask` runs a query, and gives None if the service cannot answer it."""
    wanted = " OR ".join(f"table_name LIKE '%{name}%'" for name in _TABLES)
    listing = ask(f"SELECT schema_name, table_name FROM TAP_SCHEMA.tables WHERE {wanted}")
    if listing is None or not len(listing):
        return assumed(release)
    # Only names of this form reach a query.
    pattern = re.compile(rf"(?:gaia_?|g)(e?){release.name}\.({'|'.join(_TABLES)})", re.I | re.A)
    found = []
    for schema, name in zip(_names(listing, "schema_name"), _names(listing, "table_name"), strict=True):
        if match := pattern.fullmatch(name if "." in name else f"{schema}.{name}"):
            found.append((bool(match[1]), _TABLES.index(match[2].lower()), match[0], name))
    if not found:
        raise absent(release, host)
    tables = {}
    for early, _, table, name in sorted(found):
        if early == min(found)[0]:  # EDR3 has DR3's astrometry, and serves where that is missing
            columns = ask(f"SELECT column_name FROM TAP_SCHEMA.columns WHERE table_name = '{name}'")
            if columns is None or not len(columns):
                return assumed(release)._replace(tables=min(found)[2], listed=True)
            tables[table] = _ours({column.lower() for column in _names(columns, "column_name")})
    return _choose(tables, host)


def _names(table: Table, column: str) -> list[str]:
    cells = next((table[name].tolist() for name in table.colnames if name.lower() == column), [""] * len(table))
    return [str(cell).replace('"', "").strip() for cell in cells]


def _ours(present: set[str]) -> dict[str, str]:
    """The service's name for each of our columns that it has."""
    spelt = {name: name if name in present else _RENAMED.get(name, name) for name in _COLUMNS}
    return {name: theirs for name, theirs in spelt.items() if theirs in present}


def _choose(tables: dict[str, dict[str, str]], host: str) -> Source:
    """One table if it has all that a comparison needs, and otherwise the two joined."""
    needed, order = {*_ESSENTIAL, *COMPONENTS}, sorted(tables, key=lambda name: "random_index" not in tables[name])
    best = max(order, key=lambda name: (set(_ESSENTIAL) <= tables[name].keys(), len(needed & tables[name].keys())))
    source, present = Source(best, tuple(tables[best].values())), set(tables[best])
    if len(order) > 1 and all("source_id" in columns for columns in tables.values()):
        first, second = tables[order[0]], tables[order[1]]
        if (needed & {*first, *second}) - present:
            joined = f"{order[0]} AS a LEFT OUTER JOIN {order[1]} AS b ON a.source_id = b.source_id"
            columns = [f"a.{column} AS {column}" for column in first.values()]
            columns += [f"b.{column} AS {column}" for name, column in second.items() if name not in first]
            source, present = Source(joined, tuple(columns), "a.random_index"), {*first, *second}
    if missing := [name for name in _ESSENTIAL if name not in present]:
        raise ArchiveError(f"{best} at {host} has no {' or '.join(missing)}: try another service.")
    return source
