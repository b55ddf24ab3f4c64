"""Whether the error columns of a cross-match are all Gaia's."""

from collections.abc import Mapping

import numpy as np

from gaia_asf._numerics.matrices import COLUMN_UNITS
from gaia_asf.io import cell_values, units
from gaia_asf.io.formats.table import TableFile
from gaia_asf.io.schema import ERRORS, Match, key

# Each error over that of the parallax, about, and the factor by which a field or a release can move that.
_USUAL = dict(zip(ERRORS, (0.8, 0.8, 1.0, 1.0, 1.0), strict=True))
_LEEWAY = 3.0
_ROUNDING = 0.05  # in ln, between two copies of one column


def strangers(table: TableFile, source: Mapping[str, str], matches: Mapping[str, Match]) -> list[str]:
    """Return the archive names of the errors in `source` that seem to come from another catalogue.

    `source` maps archive names to columns. The error whose name is most like Gaia's is the reference. An error that is
    named in another style is foreign if its size differs from the reference's by over a factor of three, or if it is
    closer to a duplicate of the reference that is named in its own style.

    This works because Gaia's five errors for one star are of similar size, whereas other catalogues' errors are ten to
    a thousand times larger.
    """

    def style(column: str) -> tuple[bool, bool]:
        """Whether the column's name mentions Gaia, and whether it has the archive's own name."""
        found, words = matches[column], table.fields[column].description
        return found.says_gaia, key(found.core) == key(found.name) or f"({found.name})" in words

    def sizes(column: str) -> np.ndarray:
        """The logarithms of the first rows' errors, scaled to be comparable with a parallax error in mas."""
        found = matches[column]
        factor = units.factor(table.fields[column].unit or found.unit, COLUMN_UNITS[found.name]) or 1.0
        values = cell_values.numbers(table.head[column], table.decimal_comma)[0] * factor / _USUAL[found.name]
        return np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))

    def apart(one: str, other: str) -> float:
        """The median absolute difference between the `sizes` of two columns."""
        logs = np.abs(sizes(one) - sizes(other))
        return float(np.nanmedian(logs)) if np.isfinite(logs).any() else np.nan

    def is_stranger(column: str) -> bool:
        rivals = [c for c, found in matches.items() if found.name == matches[model].name and style(c) == style(column)]
        allowed = [np.log(_LEEWAY), *(apart(column, rival) + _ROUNDING for rival in rivals)]
        return style(column) != style(model) and any(apart(column, model) > limit for limit in allowed)

    present = [name for name in (*ERRORS[2:], *ERRORS[:2]) if name in source]
    model = max((source[name] for name in present), key=style, default="")
    return [name for name in present if is_stranger(source[name])]
