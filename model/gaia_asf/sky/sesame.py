"""The position of a named object, from CDS's Sesame service. Nothing calls this unless the user asks."""

import os
import re
from urllib.parse import quote

from gaia_asf._support.imports import import_late
from gaia_asf.errors import InputError, quoted

_SERVICE = "https://cds.unistra.fr/cgi-bin/nph-sesame"  # the environment's GAIA_ASF_SESAME names a mirror
_TIMEOUT_SECONDS = 15
# The line of Sesame's reply that gives the right ascension and declination in degrees.
_POSITION = re.compile(r"^%J +(\d+(?:\.\d*)?) +([+-]?\d+(?:\.\d*)?)", re.MULTILINE)
# Sesame's own remarks start with "#!". A line such as "#=S=Simbad" starts the entry of a database that knows the name.
_NO_POSITION = re.compile(r"^#!.*(nothing found|not found|no known catalog)|^#=\w", re.MULTILINE | re.IGNORECASE)
_DATABASE_DOWN = re.compile(
    r"^#!.*(timed? ?out|connect|unavailable|not (available|responding)|unreachable|maintenance|overload|server error)",
    re.MULTILINE | re.IGNORECASE,
)


def resolve(name: str) -> tuple[float, float]:
    """ICRS (ra, dec) in degrees, from the first of SIMBAD, NED and VizieR that knows the name."""
    requests = import_late("requests")
    service = (os.environ.get("GAIA_ASF_SESAME") or _SERVICE).rstrip("/")
    outage = InputError(f"Sesame did not answer properly: try again later, or give the angles of {quoted(name)}.")
    try:
        reply = requests.get(f"{service}/SNV?{quote(name, safe='')}", timeout=_TIMEOUT_SECONDS)
        reply.raise_for_status()
    except requests.RequestException:
        raise outage from None
    found = _POSITION.search(reply.text)
    if found and float(found[1]) <= 360 and abs(float(found[2])) <= 90:
        return float(found[1]), float(found[2])
    # A maintenance page or a proxy's login page also comes with HTTP 200, so the name is blamed only if Sesame says so.
    if _NO_POSITION.search(reply.text) and not _DATABASE_DOWN.search(reply.text):
        raise InputError(f"Sesame knows no position for {quoted(name)}: check the spelling, or give two angles.")
    raise outage
