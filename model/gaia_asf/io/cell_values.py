"""From the cells of a column, of whatever type, to numbers, angles and exact identifiers."""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gaia_asf.io.arrow_tables import NUMBER, as_text

MISSING = ("", "null", "nan", "none", "na", "n/a", "#n/a", "-", "--", "---", "\\n", "?", "—", "–", "~", "...", "…")
SEXAGESIMAL = (
    r"^(?P<sign>[+-]?)\s*(?P<whole>\d{1,3})\s*(?P<mark>[hd°:\s])\s*(?P<minutes>\d{1,2}(?:\.\d*)?)"
    r"(?:\s*[m'′:\s]\s*(?:(?P<seconds>\d{1,2}(?:\.\d*)?)\s*(?:s|\"|″|'')?)?)?$"
)
_GAIA_NAME = r"(?i)^'?Gaia[ _]?E?(?P<release>DR\d)[ _-]*(?P<id>\d+)$"
_WITH_ERROR = r"\s*(±|\+/-|\+or-)\s*[\d.]+$"
_NO_TEXT = pa.scalar(None, pa.string())


def trimmed(column: Any) -> Any:
    """Text without its padding, and null where it says that the value is missing."""
    text = pc.utf8_trim_whitespace(as_text(column))
    return pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(MISSING)), _NO_TEXT, text)


def _spelled_plainly(text: Any, decimal_comma: bool) -> Any:
    text = pc.replace_substring(pc.utf8_ltrim(text, "'"), "−", "-")
    return pc.replace_substring(text, ",", ".") if decimal_comma else text


def is_text(column: Any) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def _is_numeric(column: Any) -> bool:
    return pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)


def numbers(column: Any, decimal_comma: bool) -> tuple[np.ndarray, np.ndarray]:
    """Floats with NaN for what is missing, and which cells hold something that is not a number."""
    unreadable = np.zeros(len(column), bool)
    if not _is_numeric(column):
        text = trimmed(column)
        try:
            column = text.cast(pa.float64())
        except pa.ArrowInvalid:
            text = pc.replace_substring_regex(_spelled_plainly(text, decimal_comma), _WITH_ERROR, "")
            readable = pc.match_substring_regex(text, NUMBER)
            unreadable = ~np.asarray(readable.fill_null(True))
            column = pc.if_else(readable, text, _NO_TEXT)
    return np.array(column.cast(pa.float64(), safe=False).fill_null(np.nan)), unreadable


def angles(column: Any, decimal_comma: bool, factor: float, in_hours: bool) -> tuple[np.ndarray, np.ndarray]:
    """As `numbers`, in degrees. Decimal cells are multiplied by `factor`; sexagesimal ones may be `in_hours`."""
    values, unreadable = numbers(column, decimal_comma)
    values = values * factor
    if unreadable.any():
        at = np.flatnonzero(unreadable)
        text = pc.replace_substring(_spelled_plainly(trimmed(column.take(at)), True), "–", "-")
        parts = pc.extract_regex(text, SEXAGESIMAL)
        sign, mark = (np.array(pc.struct_field(parts, name).fill_null("")) for name in ("sign", "mark"))
        whole, minutes, seconds = (
            numbers(pc.struct_field(parts, n), False)[0] for n in ("whole", "minutes", "seconds")
        )
        hours = (mark == "h") | (in_hours & (mark != "d") & (mark != "°"))
        size = (whole + minutes / 60 + np.nan_to_num(seconds) / 3600) * np.where(hours, 15, 1)
        values[at] = np.where((minutes > 60) | (seconds > 60), np.nan, np.where(sign == "-", -size, size))
        unreadable[at] = np.isnan(values[at])
    return values, unreadable


def named_releases(column: Any) -> Counter[str]:
    """How many cells are names such as "Gaia DR3 123" of each release."""
    named = pc.struct_field(pc.extract_regex(trimmed(column), _GAIA_NAME), "release").drop_null()
    return Counter(pc.utf8_lower(named).to_pylist())


def identifiers(column: Any) -> np.ndarray:
    """Exact 64-bit integers, with -1 for any that is missing or has been through a float."""
    if pa.types.is_floating(column.type):
        values, _ = numbers(column, False)
        return np.where(np.abs(values) < 2.0 ** (column.type.bit_width * 29 // 32 - 5), values, -1).astype(np.int64)
    if not pa.types.is_integer(column.type):
        text = pc.replace_substring_regex(trimmed(column), r"(?i)^'?(Gaia[ _]?E?DR\d[ _-]*)?", "")
        column = pc.if_else(pc.match_substring_regex(text, r"^[0-8]?\d{1,18}$"), text, _NO_TEXT)
    return np.array(column.cast(pa.int64(), safe=False).fill_null(-1))


def narrowest_type(column: Any, decimal_comma: bool) -> int:
    """0, 1 or 2 where a column of text loses nothing as integers, as floats, or only as text."""
    text = _spelled_plainly(trimmed(column), decimal_comma).drop_null()

    def every(pattern: str) -> bool:
        return pc.all(pc.match_substring_regex(text, pattern), min_count=0).as_py()

    def some(pattern: str) -> bool:
        return pc.any(pc.match_substring_regex(text, pattern), min_count=0).as_py()

    if some(r"^0\d+$"):
        return 2
    if every(r"^-?[0-8]?\d{1,18}$"):
        return 0
    return 1 if every(NUMBER) and not some(r"^[+-]?\d{16,}$") else 2


def as_type(column: Any, rank: int, decimal_comma: bool) -> Any:
    """A column of text as the type that `narrowest_type` found."""
    if rank == 2:
        return pc.utf8_trim_whitespace(column)
    return _spelled_plainly(trimmed(column), decimal_comma).cast(pa.float64() if rank else pa.int64())
