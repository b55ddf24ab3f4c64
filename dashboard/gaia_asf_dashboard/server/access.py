"""Who may connect: pages of which origins, and how many visitors at once."""

import os
import re
from urllib.parse import urlsplit

from gaia_asf import InputError
from gaia_asf_dashboard.wording import quoted

ORIGINS_VARIABLE, VISITORS_VARIABLE = "GAIA_ASF_ORIGINS", "GAIA_ASF_MAX_VISITORS"
MOST_VISITORS = 100


class Full(Exception):
    """The server has as many visitors as it admits."""


def origins() -> list[str]:
    """Tornado lets a page open a websocket to its own host. Behind a proxy that rewrites the host, more are needed."""
    found = []
    for entry in filter(None, re.split(r"[,\s]+", os.environ.get(ORIGINS_VARIABLE, ""))):
        try:
            parts = urlsplit(entry if "://" in entry else f"//{entry}")
            host, port = parts.hostname, parts.port
        except ValueError:
            host = port = None
        if not host or ":" in host:
            raise InputError(f"{ORIGINS_VARIABLE} lists host names, each perhaps with a port; not {quoted(entry)}.")
        # A browser leaves a default port out of an origin, and Bokeh then reads 80.
        found += [f"{host}:{each}" for each in ((80, 443) if port in (None, 80, 443) else (port,))]
    return found or ["none.invalid"]  # with none, Bokeh would allow localhost


def most_visitors() -> int:
    text = os.environ.get(VISITORS_VARIABLE, "").strip() or str(MOST_VISITORS)
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{VISITORS_VARIABLE} is a whole number from 1 up, not {quoted(text)}.")
    return int(text)
