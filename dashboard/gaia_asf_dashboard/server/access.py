"""Who may connect: pages of which origins, and how many visitors at once."""

import os
import re
from urllib.parse import urlsplit

from gaia_asf import InputError
from gaia_asf_dashboard.wording import quoted

ORIGINS_VARIABLE = "GAIA_ASF_ORIGINS"
VISITORS_VARIABLE = "GAIA_ASF_MAX_VISITORS"
DEFAULT_MAX_VISITORS = 100


class ServerFull(Exception):
    """The server has as many visitors as it admits."""


def allowed_origins() -> list[str]:
    """The origins in GAIA_ASF_ORIGINS, as "host:port", whose pages may open a websocket to this server.

    A page from the server's own host always may. The variable is needed behind a proxy that rewrites the host.
    """
    found = []
    for entry in filter(None, re.split(r"[,\s]+", os.environ.get(ORIGINS_VARIABLE, ""))):
        try:
            parts = urlsplit(entry if "://" in entry else f"//{entry}")
            host, port = parts.hostname, parts.port
        except ValueError:
            host = port = None
        if not host or ":" in host:
            raise InputError(f"{ORIGINS_VARIABLE} lists host names, each perhaps with a port; not {quoted(entry)}.")
        if port in (None, 80, 443):
            # A browser leaves a default port out of an origin, and Bokeh then assumes 80 even for https.
            found += [f"{host}:80", f"{host}:443"]
        else:
            found.append(f"{host}:{port}")
    return found or ["none.invalid"]  # given an empty list, Bokeh would allow localhost


def max_visitors() -> int:
    """How many visitors are admitted at once: GAIA_ASF_MAX_VISITORS, or else 100."""
    text = os.environ.get(VISITORS_VARIABLE, "").strip() or str(DEFAULT_MAX_VISITORS)
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{VISITORS_VARIABLE} is a whole number from 1 up, not {quoted(text)}.")
    return int(text)
