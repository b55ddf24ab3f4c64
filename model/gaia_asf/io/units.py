"""Units as archives and people spell them."""

import re
from functools import lru_cache

from astropy import units as u

_SPELLINGS = {
    r"^.*\[(.*)\]$": r"\1",  # the archive's Angle[mas]
    r"\bdeg(ree)?s?\b|°": "deg",
    r"\brad(ian)?s?\b": "rad",
    r"^\W*(h|hrs?|hours?|h+\W*m+\W*s+)\W*$": "hourangle",
    r"^\W*d+\W*m+\W*s+\W*$": "deg",
    r"\b(micro-?|[uµμ])(as|arc-?sec(ond)?s?)\b": "uas",
    r"\b(mas|milli-?arc-?sec(ond)?s?)\b": "mas",
    r"\barc-?sec(ond)?s?\b": "arcsec",
    r"\b(yrs?|years?)\b": "yr",
}
_NO_UNIT = re.compile(r"-*|icrs|(ep(och)?[ =]?)?[jb]?\d{4}(\.\d+)?", re.I)  # what else stands in brackets after a name


@lru_cache(maxsize=256)
def factor(stated: str, wanted: str) -> float | None:
    """What turns values in the stated unit into the wanted one; None if that cannot be told."""
    stated = stated.strip()[:80]
    if _NO_UNIT.fullmatch(stated):
        return 1.0
    for pattern, spelling in _SPELLINGS.items():
        stated = re.sub(pattern, spelling, stated, flags=re.I)
    try:
        return float(u.Unit(stated.replace(".yr", " yr"), parse_strict="silent").to(wanted))
    except ValueError:
        return None
