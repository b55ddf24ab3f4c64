"""Reading the cells of an Arrow column, of whatever type, as numbers, angles or exact identifiers."""

from collections import Counter
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gaia_asf.io.arrow_tables import NUMBER, as_text

MISSING = ("", "null", "nan", "none", "na", "n/a", "#n/a", "-", "--", "---", "\\n", "?", "—", "–", "~", "...", "…")
SEXAGESIMAL = (
    r"^(?P<sign>[+-]?)\s*(?P<whole>\d{1,3})\s*(?P<mark>[hd°:\s])\s*(?P<minutes>\d{1,2}(?:\.\d*)?)"
    r"(?:\s*[m'′:\s]\s*(?:(?P<seconds>\d{1,2}(?:\.\d*)?)\s*(?:s|\"|″|'')?)?)?$"
)
_GAIA_NAME = r"(?i)^(?:b?')?Gaia[ _]?E?(?P<release>DR\d)[ _-]*(?P<id>\d+) *'?$"  # b'...' if saved from bytes
_WITH_ERROR = r"\s*(±|\+/-|\+or-)\s*[\d.]+$"  # the end of a cell such as "1.23 ± 0.04"
_USUALLY_MISSING = pa.array([*MISSING, "NaN", "NULL", "NA"])
_NO_TEXT = pa.scalar(None, pa.string())


class Numbers(NamedTuple):
    """A column read as numbers. Both arrays have shape (n,)."""

    values: np.ndarray  # NaN where a cell is missing or unreadable
    unreadable: np.ndarray  # true where a cell holds text that is not a number


class CellType(IntEnum):
    """The types that a column of text can be given. Each can hold the values of those before it."""

    INTEGER = 0
    FLOAT = 1
    TEXT = 2


def trimmed(column: Any) -> Any:
    """Return a column as text without surrounding spaces. Cells such as "null" and "--" become null."""
    text = pc.utf8_trim_whitespace(as_text(column))
    return pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(MISSING)), _NO_TEXT, text)


def _spelled_plainly(text: Any, decimal_comma: bool) -> Any:
    """Remove a spreadsheet's leading apostrophe, and replace the Unicode minus and any decimal comma by ASCII's."""
    text = pc.replace_substring(pc.utf8_ltrim(text, "'"), "−", "-")
    return pc.replace_substring(text, ",", ".") if decimal_comma else text


def _plain_numbers(column: Any, arrow_type: pa.DataType) -> Any:
    """Cast text to numbers, or return None unless each cell is missing or is a number that needs no tidying.

    This is the usual case, and is many times faster than matching patterns.
    """
    if not is_text(column):
        return None
    try:
        cells = pc.if_else(pc.is_in(column, _USUALLY_MISSING), _NO_TEXT, column)
        cells[:100].cast(arrow_type)  # a cast is slow to fail, so try a few cells first
        return cells.cast(arrow_type)
    except pa.ArrowInvalid:
        return None


def is_text(column: Any) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def _is_numeric(column: Any) -> bool:
    return pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)


def numbers(column: Any, decimal_comma: bool) -> Numbers:
    """Read a column as floats. If `decimal_comma` is true, "1,5" means 1.5."""
    unreadable = np.zeros(len(column), bool)
    values = column if _is_numeric(column) else _plain_numbers(column, pa.float64())
    if values is None:
        text = trimmed(column)
        values = _plain_numbers(text, pa.float64())
    if values is None:
        text = pc.replace_substring_regex(_spelled_plainly(text, decimal_comma), _WITH_ERROR, "")
        readable = pc.match_substring_regex(text, NUMBER)
        unreadable = ~np.asarray(readable.fill_null(True))
        values = pc.if_else(readable, text, _NO_TEXT)
    return Numbers(np.array(values.cast(pa.float64(), safe=False).fill_null(np.nan)), unreadable)


def angles(column: Any, decimal_comma: bool, factor: float, in_hours: bool) -> Numbers:
    """Read a column of decimal or sexagesimal angles, in degrees.

    Decimal cells are multiplied by `factor`. A sexagesimal cell is in hours if it is marked "h", or if `in_hours` is
    true and it is not marked as degrees.
    """
    values, unreadable = numbers(column, decimal_comma)
    values = values * factor
    if unreadable.any():
        at = np.flatnonzero(unreadable)
        text = pc.replace_substring(_spelled_plainly(trimmed(column.take(at)), True), "–", "-")
        parts = pc.extract_regex(text, SEXAGESIMAL)
        sign, mark = (np.array(pc.struct_field(parts, name).fill_null("")) for name in ("sign", "mark"))
        whole, minutes, seconds = (
            numbers(pc.struct_field(parts, n), False).values for n in ("whole", "minutes", "seconds")
        )
        hours = (mark == "h") | (in_hours & (mark != "d") & (mark != "°"))
        size = (whole + minutes / 60 + np.nan_to_num(seconds) / 3600) * np.where(hours, 15, 1)
        values[at] = np.where((minutes > 60) | (seconds > 60), np.nan, np.where(sign == "-", -size, size))
        unreadable[at] = np.isnan(values[at])
    return Numbers(values, unreadable)


def named_releases(column: Any) -> Counter[str]:
    """Count the cells that are names such as "Gaia DR3 123", for each release."""
    named = pc.struct_field(pc.extract_regex(trimmed(column), _GAIA_NAME), "release").drop_null()
    return Counter(pc.utf8_lower(named).to_pylist())


def identifiers(column: Any) -> np.ndarray:
    """Read source ids as exact 64-bit integers. The result is -1 where an id is missing, or a float has rounded it."""
    if pa.types.is_floating(column.type):
        values = numbers(column, False).values
        exact_bits = {16: 9, 32: 24, 64: 53}[column.type.bit_width]
        return np.where(np.abs(values) < 2.0**exact_bits, values, -1).astype(np.int64)
    if not (pa.types.is_integer(column.type) or _are_plain_integers(column)):
        text = pc.replace_substring_regex(trimmed(column), r"(?i)^(b?')?(Gaia[ _]?E?DR\d[ _-]*)?| *'$", "")
        column = pc.if_else(pc.match_substring_regex(text, r"^[0-8]?\d{1,18}$"), text, _NO_TEXT)
    return np.array(column.cast(pa.int64(), safe=False).fill_null(-1))


def _are_plain_integers(column: Any) -> bool:
    """Whether every cell is text that a 64-bit integer prints as."""
    values = _plain_numbers(column, pa.int64())
    return values is not None and values.cast(column.type).equals(column)


def narrowest_type(column: Any, decimal_comma: bool) -> CellType:
    """Return the first `CellType` that can hold every cell of a column of text without loss."""
    if _are_plain_integers(column):
        return CellType.INTEGER
    has_fractions = False
    if (floats := _plain_numbers(column, pa.float64())) is not None:
        # A fraction needs a float and loses nothing in it, so only the whole numbers need a closer look.
        whole = pc.equal(floats, pc.floor(floats))
        has_fractions = not pc.all(whole, min_count=0).as_py()
        column = column.filter(whole)
    text = _spelled_plainly(trimmed(column), decimal_comma).drop_null()

    def every(pattern: str) -> bool:
        return pc.all(pc.match_substring_regex(text, pattern), min_count=0).as_py()

    def some(pattern: str) -> bool:
        return pc.any(pc.match_substring_regex(text, pattern), min_count=0).as_py()

    if some(r"^0\d+$|^-00$"):  # a number would lose the leading zeros, or the sign of a declination
        return CellType.TEXT
    if not has_fractions and every(r"^-?[0-8]?\d{1,18}$"):
        return CellType.INTEGER
    if every(NUMBER) and not some(r"^[+-]?\d{16,}$"):  # a float would round an integer of 16 digits
        return CellType.FLOAT
    return CellType.TEXT


def as_type(column: Any, cell_type: CellType, decimal_comma: bool) -> Any:
    """Convert a column of text to the type that `narrowest_type` found."""
    if cell_type == CellType.TEXT:
        return pc.utf8_trim_whitespace(column)
    arrow_type = pa.float64() if cell_type == CellType.FLOAT else pa.int64()
    values = _plain_numbers(column, arrow_type)
    return _spelled_plainly(trimmed(column), decimal_comma).cast(arrow_type) if values is None else values
