"""Whether a column that looks like a G magnitude holds Gaia's."""

import re
from collections.abc import Collection

from gaia_asf.io.formats.table import Field
from gaia_asf.io.schema import Match, key

NOT_GAIAS, POSSIBLE, LIKELY, CERTAIN = range(4)
_OTHER_SURVEY = re.compile(r"sdss|sloan|pan-?starrs|\bps1\b|apass|skymapper|decam|\bdes\b|ztf|\bvst\b|\bab\b")
_NOT_APPARENT = re.compile(r"absolute|de-?reddened|extinction|^\W*(error|uncertainty)")


def evidence(field: Field, found: Match, columns: Collection[str]) -> tuple[int, str]:
    """How surely it is Gaia's apparent G, and if it is not, why."""
    words, ucd, unit = field.description.lower(), field.ucd.lower(), (field.unit or found.unit).lower().strip("- ")
    if (key(found.core) == "photgmeanmag" and "jy" not in unit) or "(phot_g_mean_mag)" in words:
        return CERTAIN, ""
    if unit and ("mag" not in unit or "ab" in unit) and unit != "vega":
        return NOT_GAIAS, f"is in {unit}"
    if "magabs" in ucd or "stat.error" in ucd or _NOT_APPARENT.search(words):
        return NOT_GAIAS, "is described as no apparent magnitude"
    if "gaia" not in words and _OTHER_SURVEY.search(words):
        return NOT_GAIAS, "is described as another survey's"
    if re.fullmatch(r"G_?Mag", found.core) and not found.says_gaia and "apparent" not in words:
        return NOT_GAIAS, "is by convention an absolute magnitude"
    if found.says_gaia or "gaia" in words or key(found.core).startswith("photg"):
        return CERTAIN, ""

    # A lone capital G is Gaia's. A small one is usually another survey's, and one among capitals says nothing.
    band = re.search(r"(?<![A-Za-z])[Gg]|(?<=[a-z])G$|(?<=mag)g$", found.core)
    if band is None:
        return POSSIBLE, ""
    capital = band[0] == "G" and found.core not in ("GMAG", "G_MAG", "MAG_G")
    if key(found.core) == "fluxg" and not (capital and "MAIN_ID" in map(str.upper, columns)):
        return NOT_GAIAS, "is a flux, or SIMBAD's name for another band"
    at = field.name.find(found.core) + band.start() if found.core in field.name else -1
    beside = {key(column) for column in columns}
    others = [b for b in "urizy" if at >= 0 and key(field.name[:at] + b + field.name[at + 1 :]) in beside]
    if capital:
        return LIKELY if len(others) < 4 or any("bp" in name for name in beside) else POSSIBLE, ""
    if len(others) > 1 or "r" in others or "em.opt.b" in ucd:
        return NOT_GAIAS, "stands among another survey's bands"
    return POSSIBLE, ""
