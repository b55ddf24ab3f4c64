"""The command that downloads a sample."""

import getpass
import os
import sys

from gaia_asf.errors import InputError
from gaia_asf_dashboard.cli.options import Output, progress, say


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
        How many sources.
    output
        A folder for the chunks.
    service
        ESA, ARI, AIP, or the address of a TAP service.
    release
        dr2 or dr3.
    user
        Log in, with the password in GAIA_ASF_PASSWORD or typed at a prompt. For a token, set GAIA_ASF_TOKEN.
    timeout
        Seconds of silence after which a chunk is split.
    """
    from gaia_asf.io import archive, fetching
    from gaia_asf.prediction.releases import get_release

    if not 0 < timeout < 1e6:
        raise InputError(f"--timeout is a positive number of seconds, not {timeout:g}.")
    source = archive.Archive(archive.SERVICES.get(service.upper(), service), timeout)
    if token := os.environ.get("GAIA_ASF_TOKEN"):
        source.use_token(token)
    if user:
        password = os.environ.get("GAIA_ASF_PASSWORD")
        if not (password or sys.stdin.isatty()):
            raise InputError("There is no terminal to ask for the password at: set GAIA_ASF_PASSWORD.")
        source.log_in(user, password or getpass.getpass(f"Password for {user}: "))
    try:
        with progress("Fetching") as report:
            count = fetching.fetch(source, get_release(release), rows, output, report)
    except (archive.ArchiveError, KeyboardInterrupt):
        say(f"Finished chunks are kept in {output}, and the same command resumes.")
        raise
    print(f"{output} holds {count:,} rows. Next: gaia-asf compare {output} -o summary.npz")
