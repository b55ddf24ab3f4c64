"""`gaia-asf fetch`: a sample of sources from a Gaia archive."""

import getpass
import os
import sys

import gaia_asf
from gaia_asf_dashboard.cli.options import Output


def fetch(
    *,
    rows: int,
    output: Output,
    service: str = "ESA",
    release: str = "dr2",
    user: str | None = None,
    timeout: float = 90,
) -> None:
    """Download an even all-sky sample from a Gaia archive. Run it again to resume, or to add rows.

    Parameters
    ----------
    rows
        The number of sources to download.
    output
        The folder in which to save the sample, as one file for each chunk.
    service
        ESA, ARI, AIP, or the address of a TAP service.
    release
        dr2, dr3, or dr4 if the service has it.
    user
        Log in, with the password in GAIA_ASF_PASSWORD or typed at a prompt. For a token, set GAIA_ASF_TOKEN,
        and name its service in GAIA_ASF_TOKEN_SERVICE.
    timeout
        Seconds of silence after which a chunk is split. An asynchronous job may take ten times as long.
    """
    password = None
    if user and not os.environ.get("GAIA_ASF_PASSWORD") and sys.stdin.isatty():
        password = getpass.getpass(f"Password for {user}: ")
    gaia_asf.fetch(rows, release, output, service=service, user=user, password=password, timeout=timeout)
    print(f"Next: gaia-asf compare {output} -o summary.npz")
