"""Whether a column that looks like a G magnitude holds Gaia's."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gaia_asf.io import cell_values
from gaia_asf.io.formats.table import Field, TableFile
from gaia_asf.io.schema import Match, key

NOT_GAIAS, POSSIBLE, LIKELY, CERTAIN = range(4)
_SAME_MAG = 0.1  # two releases' G differ by less than this, and either will do
_RARELY = 0.05  # two G columns that differ on a smaller share of the rows are of the same stars
_OTHER_SURVEY = re.compile(r"sdss|sloan|pan-?starrs|\bps1\b|apass|skymapper|decam|\bdes\b|ztf|\bvst\b|\bab\b")
_NOT_APPARENT = re.compile(r"absolute|de-?reddened|extinction|^\W*(error|uncertainty)")
_UNCORRECTED = re.compile(r"(\bnot? |\bun|without |before )(\w+[ -]){0,3}(extinction|de-?reddened|reddening)")
_MAGNITUDE_UNITS = re.compile(r"(?!.*ab).*mag.*|vega|none|unitless|dimensionless|")


class Evidence(NamedTuple):
    level: int  # from NOT_GAIAS to CERTAIN
    why_not: str = ""  # for NOT_GAIAS, the reason, in words that follow the column's name


def differ(g: np.ndarray, other_g: np.ndarray) -> np.ndarray:
    """Mark the rows on which two magnitudes differ by enough to matter."""
    return np.abs(g - other_g) > _SAME_MAG


def are_of_other_stars(table: TableFile, g: str, other_g: str) -> bool:
    """Whether two columns of magnitudes differ too often to be of the same stars."""
    first, second = (cell_values.numbers(table.sample[column], table.decimal_comma).values for column in (g, other_g))
    return bool(differ(first, second).sum() > _RARELY * len(first))


def without_denials(description: str) -> str:
    """A column's description in lower case, less any phrase such as "not corrected for extinction"."""
    return _UNCORRECTED.sub("", description.lower())


def why_no_magnitude(field: Field, found: Match) -> str:
    """The reason why a column's unit or metadata rule out an apparent magnitude, or "" if they do not."""
    if not _MAGNITUDE_UNITS.fullmatch(unit := _unit(field, found)):
        return f"is in {unit}"
    if re.search(r"magabs|stat\.error", field.ucd.lower()) or _NOT_APPARENT.search(without_denials(field.description)):
        return "is described as no apparent magnitude"
    return ""


def _unit(field: Field, found: Match) -> str:
    return (field.unit or found.unit).lower().strip("- ")


def evidence(field: Field, found: Match, columns: Collection[str]) -> Evidence:
    """Judge how certain it is that a column is Gaia's apparent G. `columns` are all those of its table."""
    words = field.description.lower()
    if (key(found.core) == "photgmeanmag" and "jy" not in _unit(field, found)) or "(phot_g_mean_mag)" in words:
        return Evidence(CERTAIN)
    if why := why_no_magnitude(field, found):
        return Evidence(NOT_GAIAS, why)
    if _OTHER_SURVEY.search(words) and not re.search(r"gaia\W+(e?dr\d\W+)?g\b", words):
        return Evidence(NOT_GAIAS, "is described as another survey's")
    absolute = re.fullmatch(r"G_?Mag", found.core) or (found.core == "GMAG" and any(c.endswith("mag") for c in columns))
    if absolute and not found.says_gaia and "apparent" not in words:
        return Evidence(POSSIBLE) if "gaia" in words else Evidence(NOT_GAIAS, "is by convention an absolute magnitude")
    if not found.core:  # known by its description alone
        return Evidence(LIKELY)
    if "gaia" in field.name.lower() + words or key(found.core).startswith("photg"):
        return Evidence(CERTAIN)
    judged = _by_neighbours(field, found, columns)
    if judged.level != NOT_GAIAS and found.says_gaia:  # this comes last, because other surveys have a DR2 too
        return Evidence(CERTAIN)
    return judged


def _by_neighbours(field: Field, found: Match, columns: Collection[str]) -> Evidence:
    """Judge a column as `evidence` does, from the letter case of its name and from the table's other `columns`.

    A capital G among small letters is Gaia's. A small g is usually another survey's. A name that is all in capitals
    gives no evidence.
    """
    band = re.search(r"(?<![A-Za-z])[Gg]|(?<=[a-z])G$|(?<=mag)g$", found.core)
    if band is None:
        return Evidence(POSSIBLE)
    capital = band[0] == "G" and found.core not in ("GMAG", "G_MAG", "MAG_G")
    beside = {key(column) for column in columns}
    if key(found.core) == "fluxg" and not (capital and beside & {"mainid", "fluxv", "fluxb"}):
        return Evidence(NOT_GAIAS, "is a flux, or SIMBAD's name for another band")
    at = field.name.find(found.core) + band.start() if found.core in field.name else -1
    bands = {
        other
        for other in (*"urizyv", "bp", "rp")
        if at >= 0 and key(field.name[:at] + other + field.name[at + 1 :]) in beside
    }
    sloan = bands & set("urizy")
    if len(found.core) == 1:  # lone letters may also be coordinates, velocities, a radius or an inclination
        if {"bp", "rp"} <= bands and not {"r", "i"} <= bands:
            return Evidence(LIKELY)
        if "x" in beside:
            sloan -= {"y", "z"}
    if capital:
        return Evidence(LIKELY if len(sloan) < 3 or "v" in bands or any("bp" in name for name in beside) else POSSIBLE)
    if len(sloan) > (len(found.core) == 1) or "r" in sloan or "em.opt.b" in field.ucd.lower():
        return Evidence(NOT_GAIAS, "stands among another survey's bands")
    return Evidence(LIKELY if {"bp", "rp"} <= bands else POSSIBLE)
