"""Finding the columns of a table that give positions, and converting them to ICRS degrees."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from astropy import units as u
from astropy.coordinates import FK4, BarycentricMeanEcliptic, Galactic, SkyCoord

from gaia_asf.io import cell_values, units
from gaia_asf.io.formats.table import Field
from gaia_asf.io.schema import Match, key
from gaia_asf.sky import frames, healpix

# The names of each pair of angles, and their frame. None stands for ICRS.
_SYSTEMS = {("ra", "dec"): None, ("l", "b"): Galactic(), ("ecl_lon", "ecl_lat"): BarycentricMeanEcliptic()}
_IN_PARTS = ("RAh", "RAm", "RAs", "DE-", "DEd", "DEm", "DEs")  # as in journals' tables
_BOTH_ANGLES = r"^J?(?P<lon>\d[^+\-−]*?)[\s,]*(?P<lat>[+\-−]\s*\d.*)$"
_UNSIGNED = r"^(\d+[.:h][^\s,]*)[\s,]+(\d[^\s,]*)$"
_EQUINOX = ("equinox", "eq", "epoch")  # observers' lists call it an epoch
# A source_id is the number of a nested HEALPix pixel of this level, followed by this many bits.
_ID_LEVEL = 12
_ID_SHIFT = 35


class Position(NamedTuple):
    """One way to read positions from a table.

    `kind` is "ra", "l" or "ecl_lon" for a pair of columns, after the name of its longitude. It is "parts" for a
    journal's separate columns of hours, minutes and so on, "coordinates" for one column that holds both angles, and
    "source_id" for the position that a Gaia id encodes.
    """

    kind: str
    columns: tuple[str, ...]
    group: str = ""  # the prefix or suffix of the columns' names, as in `Match`
    sure: bool = True  # whether the names are unambiguous
    frame: Any = None  # an astropy frame, or None for ICRS
    factors: tuple[float, float] = (1.0, 1.0)  # from decimal numbers to degrees
    in_hours: bool = False  # whether a sexagesimal longitude is in hours
    parts: tuple[str, ...] = ()  # for the kind "parts", the name in _IN_PARTS of each column
    equinox: str = ""  # a column that marks some rows as B1950

    @property
    def needed(self) -> tuple[str, ...]:
        """The columns that have to be read from the file."""
        return (*self.columns, self.equinox) if self.equinox else self.columns

    def degrees(self, batch: pa.Table, decimal_comma: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return ICRS right ascension and declination in degrees, and a mask of unreadable rows, each of shape (n,)."""
        cells = [batch[column] for column in self.columns]
        if self.kind == "source_id":
            return *of_identifiers(cells[0]), np.zeros(len(batch), bool)
        if self.kind == "parts":
            return _from_parts(dict(zip(self.parts, cells, strict=True)), decimal_comma)
        if self.kind == "coordinates":
            signed = pc.replace_substring_regex(cell_values.trimmed(cells[0]), _UNSIGNED, r"\1 +\2")
            both = pc.extract_regex(signed, _BOTH_ANGLES)
            cells = [pc.struct_field(both, name) for name in ("lon", "lat")]
        lon, bad_lon = cell_values.angles(cells[0], decimal_comma, self.factors[0], self.in_hours)
        lat, bad_lat = cell_values.angles(cells[1], decimal_comma, self.factors[1], False)
        if self.equinox:
            old = _is_1950(batch[self.equinox])
            lon[old], lat[old] = _to_icrs(lon[old], lat[old], FK4())
        elif self.frame is not None:
            lon, lat = _to_icrs(lon, lat, self.frame)
        return lon, lat, bad_lon | bad_lat


def candidates(fields: Mapping[str, Field], matches: Mapping[str, Match], head: pa.Table) -> list[Position]:
    """List every way in which a table could give positions.

    `fields` describes its columns, `matches` says what their names mean, and `head` holds its first rows.
    """
    found: list[Position] = []
    order = list(fields)
    for names in _SYSTEMS:
        lons, lats = ([column for column, m in matches.items() if m.name == name] for name in names)
        # Pairs that are named alike come first, and then those that are nearest in the table, so that RA_ICRS is
        # never paired with the declination of another catalogue.
        ranked = sorted(
            (_stem(matches[lon]) != _stem(matches[lat]), abs(order.index(lat) - order.index(lon) - 1), lon, lat)
            for lon in lons
            for lat in lats
            if matches[lon].group == matches[lat].group or len(lons) == len(lats) == 1
        )
        for *_, lon, lat in ranked:
            if not any({lon, lat} & set(position.columns) for position in found):
                found.append(pair(fields[lon], fields[lat], matches[lon], matches[lat], head))
    if not any(m.name == "source_id" and m.sure for m in matches.values()):  # no table of Gaia's is in B1950
        found = [each._replace(equinox=_equinox_of(each, fields[each.columns[0]], head)) for each in found]
    parts = {name: column for column in fields if (name := _part_name(column))}
    if {"RAh", "RAm", "DEd", "DEm"} <= set(parts):
        before = order[order.index(parts["DEd"]) - 1]
        if "DE-" not in parts and _holds_signs(head[before]):
            parts["DE-"] = before
        found.append(Position("parts", tuple(parts.values()), sure=False, parts=tuple(parts)))
    for column, m in matches.items():
        if m.name in ("coordinates", "source_id", "designation"):
            kind = "coordinates" if m.name == "coordinates" else "source_id"
            position = Position(kind, (column,), m.group, False, in_hours=True)
            # A column that holds both angles is read as ICRS, so it is skipped if its name gives another frame.
            if (
                not re.search(r"gal|ecl|fk4|1950", m.unit.lower())
                and np.isfinite(position.degrees(head, True)[0]).any()
            ):
                found.append(position)
    return found


def pair(lon: Field, lat: Field, lon_match: Match, lat_match: Match, head: pa.Table) -> Position:
    """Work out the frame and the units of a longitude column and a latitude column, from the first rows `head`."""
    kind = lon_match.name
    frame = lon.frame if lon.frame is not None else next(f for names, f in _SYSTEMS.items() if names[0] == kind)
    words = lon.name if "1950" in lon.name else f"{lon.name} {lon.description}"
    if frame is None and re.search(r"(?<!\d)1950", words) and not re.search(r"2000|icrs|fk5", words, re.I):
        frame = FK4()
    elif frame is not None and frame.name == "icrs":
        frame = None
    stated = [field.unit or found.unit for field, found in ((lon, lon_match), (lat, lat_match))]
    lon_factor, lat_factor = (units.factor(unit, "deg") or 1.0 for unit in stated)
    # The factor of 0 leaves only the sexagesimal cells. If one that is not marked "h" exceeds 24, they are not hours.
    cells = cell_values.trimmed(head[lon.name])
    as_degrees = cell_values.angles(cells.filter(pc.invert(pc.match_substring(cells, "h"))), True, 0.0, False).values
    equatorial = kind == "ra" and (frame is None or "ra" in frame.representation_component_names)
    in_hours = equatorial and not np.any(as_degrees > 24) and not re.fullmatch(r"\W*d+\W*m+\W*s+\W*", stated[0], re.I)
    sure = lon_match.sure and lat_match.sure
    return Position(kind, (lon.name, lat.name), lon_match.group, sure, frame, (lon_factor, lat_factor), in_hours)


def _equinox_of(position: Position, lon: Field, head: pa.Table) -> str:
    """Return the name of a column that marks some rows as B1950. It is "" if there is none, or the frame is known."""
    frame_is_stated = lon.frame is not None or re.search(r"20\d\d|icrs|fk5|gaia", f"{lon.name} {lon.description}", re.I)
    if frame_is_stated or position.frame is not None:
        return ""
    for column in head.column_names:
        if key(column) in _EQUINOX and _is_1950(head[column]).any():
            marks = cell_values.trimmed(head[column]).drop_null().to_pylist()
            if key(column) == "equinox" or all(re.match(r"[BJ]?(1950|2000)", mark, re.I) for mark in marks):
                return column
    return ""


def of_identifiers(column: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the RA and Dec, in degrees, of the 52″ HEALPix pixel that each source id encodes; NaN if it is no id."""
    exact = cell_values.identifiers(column)
    rounded = np.nan_to_num(cell_values.numbers(column, True).values, posinf=0, neginf=0)
    # An id that was rounded to a spreadsheet's 15 digits or to a float64 still gives the right pixel. One that was
    # rounded to six digits (a multiple of 1e9) or to a float32 does not.
    survives = (rounded % 1e9 > 2048) & (rounded % 1e9 < 1e9 - 2048) & (rounded != rounded.astype(np.float32))
    # Adding 2**16 makes up for rounding down, which could otherwise move an id into the previous pixel.
    near = np.where(survives & (np.abs(rounded) < 9e18), rounded + 2**16, -1).astype(np.int64)
    number = np.where(exact >= 0, exact, near)
    valid = (number >= 2**32) & (number >> _ID_SHIFT < healpix.pixel_count(_ID_LEVEL))
    ra, dec = frames.to_lonlat(healpix.vectors_of(_ID_LEVEL, np.where(valid, number >> _ID_SHIFT, 0)))
    return np.where(valid, ra, np.nan), np.where(valid, dec, np.nan)


def _to_icrs(lon: np.ndarray, lat: np.ndarray, frame: Any) -> tuple[np.ndarray, np.ndarray]:
    """Convert angles in degrees from an astropy `frame` to ICRS. Invalid angles give NaN."""
    valid = (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
    icrs = SkyCoord(lon[valid] * u.deg, lat[valid] * u.deg, frame=frame).icrs
    ra, dec = np.full((2, len(lon)), np.nan)
    ra[valid], dec[valid] = icrs.ra.deg, icrs.dec.deg
    return ra, dec


def _is_1950(cells: Any) -> np.ndarray:
    marked = pc.match_substring_regex(cell_values.trimmed(cells), r"^[Bb]?1950([.,]0*)?$")
    return np.array(marked.fill_null(False), bool)


def _holds_signs(cells: Any) -> bool:
    """Whether a column holds nothing but the signs of declinations."""
    filled = {str(cell).strip(" '") for cell in cells.to_pylist() if cell is not None} - {""}
    return bool(filled) and filled <= set("+-−NS")


def _stem(found: Match) -> str:
    """Return a column's name without its word for the angle, so that RAJ2000 and DEJ2000 both give "j2000"."""
    return re.sub(r"^(ra|alpha|decl|dec(?!$)(?!g)|dec$|de|delta)", "", key(found.core).replace("deg", ""))


def _part_name(column: str) -> str:
    """Return the name in _IN_PARTS that a column's name stands for, or ""."""
    plain = column.strip().lower().replace("dec", "de").replace("sign", "-").replace("_", "")
    return next((name for name in _IN_PARTS if name.lower() == plain or (name, column) == ("DE-", "DE_")), "")


def _from_parts(cells: Mapping[str, Any], decimal_comma: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Combine a journal's columns, given by their names in _IN_PARTS. The result is as for `Position.degrees`."""
    read = {name: cell_values.numbers(column, decimal_comma) for name, column in cells.items() if name != "DE-"}
    value = {name: read[name].values if name in read else 0.0 for name in _IN_PARTS}
    sign = pc.utf8_trim(cells.get("DE-", cells["DEd"]).cast(pa.string()), " '").fill_null("")
    south = np.array(pc.match_substring_regex(sign, "^[-−S]")) | np.signbit(value["DEd"])
    ra = 15 * (value["RAh"] + value["RAm"] / 60 + np.nan_to_num(value["RAs"]) / 3600)
    dec = np.abs(value["DEd"]) + value["DEm"] / 60 + np.nan_to_num(value["DEs"]) / 3600
    if "DE-" not in cells and pa.types.is_integer(cells["DEd"].type):  # an integer has lost the sign of -00
        dec[dec < 1] = np.nan
    return np.asarray(ra), np.where(south, -dec, dec), np.any([bad for _, bad in read.values()], axis=0)
