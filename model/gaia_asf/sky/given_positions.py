"""The forms in which a caller may give positions: astropy's coordinates, text, or the rows of a table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy import units as u
from astropy.coordinates import BaseCoordinateFrame, SkyCoord

from gaia_asf.errors import InputError, quoted
from gaia_asf.sky import frames, skycoords
from gaia_asf.sky.places import Place, UnknownName, find_place

# A SkyCoord, text, the result of `locate`, a list of those, or a table or one row of it. It is `Any` because astropy's
# and pandas' tables share no type.
Positions = Any


def as_coordinates(positions: Positions) -> SkyCoord | BaseCoordinateFrame:
    """The positions as astropy's coordinates. One text or one row gives a scalar, and a missing value gives NaN."""
    if isinstance(positions, SkyCoord | BaseCoordinateFrame):
        return positions
    if isinstance(positions, str | Place):
        return SkyCoord(*_angles_of_one(positions), unit="deg")
    if columns := columns_of(positions):
        if "ra" in columns and "dec" in columns:
            return _from_columns(columns["ra"], columns["dec"])
        coordinates = [column for column in columns.values() if isinstance(column, SkyCoord)]
        if len(coordinates) == 1:
            return coordinates[0]
        if not hasattr(positions, "dtype") or positions.dtype.names:  # a pandas Series may still hold names of objects
            raise InputError(
                f"A table of positions needs columns ra and dec; found {quoted(', '.join(columns))}. "
                "gaia_asf.read gives a catalogue those names."
            )
    if not isinstance(positions, list | tuple) and np.ndim(positions) != 1:
        raise _not_positions(positions)
    items = list(positions)
    if items and all(isinstance(item, SkyCoord) and item.isscalar for item in items):
        try:
            return SkyCoord(items)  # which keeps their distances, motions and dates
        except (TypeError, ValueError) as error:
            raise InputError(f"These coordinates cannot be joined in one SkyCoord: {error}") from None
    ra, dec = np.reshape([_angles_of_one(item) for item in items], (-1, 2)).T
    return SkyCoord(ra, dec, unit="deg")


def columns_of(positions: Positions) -> dict[str, Any]:
    """The columns of a table, or the values of a row, by their names in lower case. Empty for anything else."""
    if isinstance(positions, SkyCoord):
        return {}
    if hasattr(positions, "_asdict"):  # a row from pandas' itertuples
        positions = positions._asdict()
    if isinstance(positions, list | tuple):  # as in (table["ra"], table["dec"])
        names = [getattr(getattr(column, "info", None), "name", None) or _series_name(column) for column in positions]
        return {name.lower(): column for name, column in zip(names, positions, strict=True) if isinstance(name, str)}
    if hasattr(positions, "colnames") and hasattr(positions, "table"):  # an astropy Row, whose values have no units
        return {name.lower(): _with_unit(positions[name], positions.table[name]) for name in positions.colnames}
    if isinstance(positions, Mapping) or hasattr(positions, "keys"):
        names = list(positions.keys())
    else:
        names = getattr(getattr(positions, "dtype", None), "names", None) or []  # NumPy records
    return {name.lower(): positions[name] for name in names if isinstance(name, str)}


def _series_name(column: Any) -> object:
    """The name of a pandas Series; None for anything else."""
    return column.name if hasattr(column, "isna") else None


def _with_unit(value: Any, column: Any) -> Any:
    """One cell of an astropy table, with its column's unit if it is a number."""
    if isinstance(value, np.number) and getattr(column, "unit", None) is not None:
        return u.Quantity(value, column.unit)
    return value


def _from_columns(ra: Any, dec: Any) -> SkyCoord:
    """ICRS coordinates from two columns of numbers, which are in degrees unless they carry units."""
    try:
        return SkyCoord(frames.in_unit(ra, "deg"), frames.in_unit(dec, "deg"), unit="deg")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The columns ra and dec are not ICRS angles ({error}). gaia_asf.read converts other forms."
        ) from None


def _angles_of_one(position: Any) -> tuple[float, float]:
    """ICRS (ra, dec) in degrees of one text, place or scalar SkyCoord; NaN if it is missing."""
    if position is None or position is np.ma.masked or position is np.nan:
        return np.nan, np.nan
    if isinstance(position, SkyCoord) and position.isscalar:
        ra, dec = frames.to_lonlat(frames.to_vectors(*skycoords.direction(position)))
        return ra.item(), dec.item()
    if isinstance(position, str):
        try:
            position = find_place(position)
        except UnknownName as unknown:
            raise UnknownName(f"{unknown} gaia_asf.locate(name, online=True) looks it up with Sesame.") from None
    if not isinstance(position, Place):
        raise _not_positions(position)
    return position.ra, position.dec


def _not_positions(value: object) -> InputError:
    return InputError(
        'Give positions as an astropy SkyCoord, as text such as "M67" or "132.8 11.8", or as a table with columns ra '
        f"and dec; not as {type(value).__name__}."
    )
