"""Whether a column that looks like a G magnitude holds Gaia's."""

import re
from collections.abc import Collection

from gaia_asf.io.formats.table import Field
from gaia_asf.io.schema import Match, key

NOT_GAIAS, POSSIBLE, LIKELY, CERTAIN = range(4)
_OTHER_SURVEY = re.compile(r"sdss|sloan|pan-?starrs|\bps1\b|apass|skymapper|decam|\bdes\b|ztf|\bvst\b|\bab\b")
_NOT_APPARENT = re.compile(r"absolute|de-?reddened|extinction|^\W*(error|uncertainty)")
_UNCORRECTED = re.compile(r"(\bnot? |\bun|without |before )(\w+[ -]){0,3}(extinction|de-?reddened)")
_MAGNITUDE_UNITS = re.compile(r"(?!.*ab).*mag.*|vega|none|unitless|dimensionless|")


def evidence(field: Field, found: Match, columns: Collection[str]) -> tuple[int, str]:
    """Return how certain it is that a column is Gaia's apparent G. If it is not, also return the reason in words."""
    words, ucd, unit = field.description.lower(), field.ucd.lower(), (field.unit or found.unit).lower().strip("- ")
    if (key(found.core) == "photgmeanmag" and "jy" not in unit) or "(phot_g_mean_mag)" in words:
        return CERTAIN, ""
    if not _MAGNITUDE_UNITS.fullmatch(unit):
        return NOT_GAIAS, f"is in {unit}"
    if "magabs" in ucd or "stat.error" in ucd or _NOT_APPARENT.search(_UNCORRECTED.sub("", words)):
        return NOT_GAIAS, "is described as no apparent magnitude"
    if _OTHER_SURVEY.search(words) and not re.search(r"gaia\W+(e?dr\d\W+)?g\b", words):
        return NOT_GAIAS, "is described as another survey's"
    absolute = re.fullmatch(r"G_?Mag", found.core) or (found.core == "GMAG" and any(c.endswith("mag") for c in columns))
    if absolute and not found.says_gaia and "apparent" not in words:
        return (POSSIBLE, "") if "gaia" in words else (NOT_GAIAS, "is by convention an absolute magnitude")
    if not found.core:  # known by its description alone
        return LIKELY, ""
    if "gaia" in field.name.lower() + words or key(found.core).startswith("photg"):
        return CERTAIN, ""
    level, why = _by_neighbours(field, found, columns)
    return (CERTAIN if level and found.says_gaia else level), why  # other surveys have a DR2 too


def _by_neighbours(field: Field, found: Match, columns: Collection[str]) -> tuple[int, str]:
    """Judge a column as `evidence` does, from the letter case of its name and from the table's other `columns`.

    A capital G among small letters is Gaia's. A small g is usually another survey's. A name that is all in capitals
    gives no evidence.
    """
    band = re.search(r"(?<![A-Za-z])[Gg]|(?<=[a-z])G$|(?<=mag)g$", found.core)
    if band is None:
        return POSSIBLE, ""
    capital = band[0] == "G" and found.core not in ("GMAG", "G_MAG", "MAG_G")
    beside = {key(column) for column in columns}
    if key(found.core) == "fluxg" and not (capital and beside & {"mainid", "fluxv", "fluxb"}):
        return NOT_GAIAS, "is a flux, or SIMBAD's name for another band"
    at = field.name.find(found.core) + band.start() if found.core in field.name else -1
    bands = {
        other
        for other in (*"urizyv", "bp", "rp")
        if at >= 0 and key(field.name[:at] + other + field.name[at + 1 :]) in beside
    }
    sloan = bands & set("urizy")
    if len(found.core) == 1:  # lone letters may also be coordinates, velocities, a radius or an inclination
        if {"bp", "rp"} <= bands and not {"r", "i"} <= bands:
            return LIKELY, ""
        if "x" in beside:
            sloan -= {"y", "z"}
    if capital:
        return LIKELY if len(sloan) < 3 or "v" in bands or any("bp" in name for name in beside) else POSSIBLE, ""
    if len(sloan) > (len(found.core) == 1) or "r" in sloan or "em.opt.b" in field.ucd.lower():
        return NOT_GAIAS, "stands among another survey's bands"
    return LIKELY if {"bp", "rp"} <= bands else POSSIBLE, ""
