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


def strangers(table: TableFile, source: Mapping[str, str], matches: Mapping[str, Match]) -> list[str]:
    """The errors in `source` whose names are in another style than the one most like Gaia's, if they are unlike it in
    size or if that style has a rival for it.

    Gaia's errors of one star are all of a size. Other catalogues' are ten to a thousand times larger.
    """

    def style(column: str) -> tuple[bool, bool]:
        found, words = matches[column], table.fields[column].description
        return found.says_gaia, key(found.core) == key(found.name) or f"({found.name})" in words

    def sizes(name: str) -> np.ndarray:
        column = source[name]
        factor = units.factor(table.fields[column].unit or matches[column].unit, COLUMN_UNITS[name]) or 1.0
        values = cell_values.numbers(table.head[column], table.decimal_comma)[0] * factor / _USUAL[name]
        return np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))

    def is_unlike(name: str) -> bool:
        apart = sizes(name) - sizes(model)
        return bool(np.isfinite(apart).any() and abs(np.nanmedian(apart)) > np.log(_LEEWAY))

    styles = {name: style(source[name]) for name in (*ERRORS[2:], *ERRORS[:2]) if name in source}
    model = max(styles, key=styles.__getitem__, default="")
    rivals = {style(column) for column, found in matches.items() if found.name == model}
    return [name for name, own in styles.items() if own != styles[model] and (own in rivals or is_unlike(name))]
