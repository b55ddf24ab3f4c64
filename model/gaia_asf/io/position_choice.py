"""Which of a table's positions is Gaia's, and what to tell the user about it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gaia_asf.io import positions, schema
from gaia_asf.io.formats.table import TableFile
from gaia_asf.io.positions import Position
from gaia_asf.io.schema import Match
from gaia_asf.sky import frames

_NEAR_ITS_ID = np.cos(np.radians(0.25))
_OFTEN_NO_ANGLE = ("alpha", "Alpha", "ALPHA", "α", "L")  # an abundance, a luminosity
_KINDS = ("ra", "parts", "coordinates", "l", "ecl_lon", "source_id")


class Clues(NamedTuple):
    """What the choice of the other columns has shown."""

    named: set[str]  # the columns that the user picked for the position
    home: str  # the prefix or suffix of Gaia's columns
    anchor: str  # one of Gaia's columns
    identifier: str | None  # the column of source ids
    stars: int  # the number of different magnitudes in the first rows


def rank(found: list[Position], table: TableFile, matches: Mapping[str, Match], clues: Clues) -> list[Position]:
    """Sort the candidate positions, best first.

    In a cross-match, Gaia's position is the one that agrees with Gaia's source id, or stands beside Gaia's errors.
    """
    order = list(table.fields)

    def faults(position: Position) -> tuple:
        lon = position.columns[0]
        ra, dec, _ = position.degrees(table.head, table.decimal_comma)
        at_home = position.group == clues.home != "" or (lon in matches and matches[lon].says_gaia)
        return (
            not clues.named <= set(position.columns),
            not np.any((np.abs(ra) <= 360) & (np.abs(dec) <= 90)),
            lon in _OFTEN_NO_ANGLE,
            position.kind == "source_id",
            _agrees(ra, dec, table, clues.identifier) is False,
            is_shared(ra, dec, clues.stars),
            _KINDS.index(position.kind),
            position.group != clues.home != "",
            not at_home,
            not position.sure,
            not position.sure and "meta.main" not in table.fields[lon].ucd,
            not position.sure and not schema.match(lon),
            abs(order.index(clues.anchor) - order.index(lon) - 0.25),
        )

    return sorted(found, key=faults) if len(found) > 1 else found


def describe(
    ranked: list[Position], table: TableFile, matches: Mapping[str, Match], identifier: str | None, settled: bool
) -> list[str]:
    """Return notes on the first of the `ranked` positions. If the choice was `settled` before, it needs no mention."""
    used = ranked[0]
    lon = used.columns[0]
    names = ", ".join(used.columns)
    rivals = "; ".join(", ".join(each.columns) for each in ranked[1:] if each.kind in ("ra", used.kind))
    also = f" (also found: {rivals})" if rivals else ""
    notes = []
    if used.kind == "source_id":
        notes.append(
            f"Position taken from {names}, which holds it to about 1′: at the edge of a scan, a transit may differ."
        )
    elif used.equinox:
        notes.append(f"Position taken from {names}, and turned to ICRS where {used.equinox} is 1950.")
    elif used.frame is not None:
        notes.append(f"Position taken from {names}, and turned from the {used.frame.name} frame to ICRS{also}.")
    elif (rivals and not settled) or lon in _OFTEN_NO_ANGLE:
        notes.append(f"Position taken from {names}{also}.")

    ra, dec, _ = used.degrees(table.head, table.decimal_comma)
    agrees = _agrees(ra, dec, table, identifier)
    known = np.isfinite(ra + dec)
    ra, dec = ra[known], dec[known]
    unitless = used.kind == "ra" and not (table.fields[lon].unit or matches[lon].unit)
    way_out = f"if so, state the unit, as in a column named '{lon} (rad)' or '{lon} (h)'"
    if agrees is False:
        notes.append(f"The positions in {names} are not where the Gaia identifiers in {identifier} lie.")
    elif unitless and agrees is None and len(ra) > 2 and np.ptp(ra) > 3:
        if np.abs(ra).max() <= 2 * np.pi and np.abs(dec).max() <= np.pi / 2:
            notes.append(f"{names} are read as degrees, but look like radians: {way_out}.")
        elif ra.max() <= 24 and np.ptp(dec) > 40:
            notes.append(f"{lon} is read as degrees, but looks like hours: {way_out}.")
    return notes


def is_shared(ra: np.ndarray, dec: np.ndarray, stars: int) -> bool:
    """Whether these positions seem to be the centres of clusters or fields, and not those of the stars themselves.

    `stars` is the number of distinct stars in the rows. The test is for three or more stars per distinct position.
    """
    return 0 < 3 * count_distinct(ra + 1j * dec) <= stars


def count_distinct(values: np.ndarray) -> int:
    return len(np.unique(values[np.isfinite(values)]))


def _agrees(ra: np.ndarray, dec: np.ndarray, table: TableFile, identifier: str | None) -> bool | None:
    """Whether positions lie where the identifiers say; None if those are absent or all alike, as made-up ones are."""
    if identifier is None:
        return None
    id_ra, id_dec = positions.of_identifiers(table.head[identifier])
    known = np.isfinite(id_ra + ra + dec)
    if count_distinct(id_ra[known]) < 2:
        return None
    cosines = np.sum(frames.to_vectors(ra[known], dec[known]) * frames.to_vectors(id_ra[known], id_dec[known]), axis=1)
    return bool(np.mean(cosines > _NEAR_ITS_ID) > 0.5)
