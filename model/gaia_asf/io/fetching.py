"""An even all-sky sample from a Gaia archive, saved in chunks of `random_index` so that it can be resumed."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from gaia_asf._support import stamped_files
from gaia_asf._support.progress import log, progress
from gaia_asf.errors import InputError, quoted
from gaia_asf.io import arrow_tables, table_writer
from gaia_asf.io.archive import SERVICES, Archive, ArchiveError, TooMuch, adql
from gaia_asf.io.folders import FETCH_MARKER
from gaia_asf.prediction.releases import Release, get_release

CHUNK_ROWS = 20_000  # under the 50,000 reported for anonymous queries
_CHUNK_NAME = re.compile(r"rows_(\d+)_(\d+)\.parquet")


def fetch(
    rows: int,
    release: str = "dr2",
    folder: str | os.PathLike = "sample",
    *,
    service: str = "ESA",
    user: str | None = None,
    password: str | None = None,
    token: str | None = None,
    timeout: float = 90,
) -> Path:
    """Download an even all-sky sample from a Gaia archive. Call it again to resume, or to add rows.

    It has been tested against a mock archive only.

    Parameters
    ----------
    rows : int
        How many sources.
    release : str
    folder : path
        For the chunks, each saved as it arrives.
    service : str
        ``"ESA"``, ``"ARI"``, ``"AIP"``, or the address of a TAP service.
    user, password, token : str, optional
        To log in. The last two default to the environment's ``GAIA_ASF_PASSWORD`` and ``GAIA_ASF_TOKEN``.
    timeout : float
        Seconds of silence after which a chunk is split.

    Returns
    -------
    pathlib.Path
        The folder, for `read`, `compare`, `diagnose` or `calibrate`.

    Examples
    --------
    >>> import gaia_asf
    >>> folder = gaia_asf.fetch(rows=100_000, release="dr3", folder="sample")  # doctest: +SKIP
    >>> stars = gaia_asf.read(folder)  # doctest: +SKIP
    """
    if not 0 < timeout < 1e6:
        raise InputError(f"The timeout is a positive number of seconds, not {timeout:g}.")
    archive, folder = Archive(SERVICES.get(service.upper(), service), timeout), Path(folder).expanduser()
    if token := token or os.environ.get("GAIA_ASF_TOKEN"):
        archive.use_token(token)
    if user:
        if not (password := password or os.environ.get("GAIA_ASF_PASSWORD")):
            raise InputError(f"There is no password for {quoted(user)}: set GAIA_ASF_PASSWORD.")
        archive.log_in(user, password)
    try:
        with progress("Fetching") as report:
            count = save_sample(archive, get_release(release), rows, folder, report)
    except (ArchiveError, KeyboardInterrupt):
        log.warning("Finished chunks are kept in %s, and the same request resumes.", folder)
        raise
    log.info("%s holds %s rows.", folder, f"{count:,}")
    return folder


def save_sample(
    archive: Archive, release: Release, rows: int, folder: Path, progress: Callable[[float], object] = float
) -> int:
    """Save the sources with `random_index` below `rows` as Parquet chunks, skipping those already in the folder.

    Returns the number of rows in the folder's chunks.
    """
    if not (rows >= 1 and float(rows).is_integer()):
        raise InputError(f"Ask for a whole number of rows, at least one, not {rows}.")
    rows = int(rows)
    adql(release, 0, rows)
    _claim(folder, release)
    saved = {int(m[1]): int(m[2]) for path in folder.iterdir() if (m := _CHUNK_NAME.fullmatch(path.name))}
    start, size, total = 0, CHUNK_ROWS, 0
    while start < rows:
        stop = saved.get(start) or min(start + size, rows, *(first for first in saved if first > start))
        path = folder / f"rows_{start:010d}_{stop:010d}.parquet"
        if start not in saved:
            try:
                table = archive.whole_chunk(release, start, stop)
            except TooMuch:
                size = max((stop - start) // 2, 1)
                continue
            header = stamped_files.stamp(
                "archive rows", release=release.name, service=archive.url, query=adql(release, start, stop)
            )
            table_writer.write_table(path, [arrow_tables.from_astropy(table)], header)
        count = table_writer.parquet_rows(path)
        if count is None:  # damaged since it was saved
            path.unlink()
            del saved[start]
            continue
        start, total = stop, total + count
        progress(min(start / rows, 1.0))
    return total


def _claim(folder: Path, release: Release) -> None:
    """Mark the folder as holding this release, so that a resumed fetch cannot mix two."""
    marker = folder / FETCH_MARKER
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {(error.strerror or '').lower()}.") from error
    if marker.exists() and (held := stamped_files.read_json(marker, "fetch").get("release")) != release.name:
        raise InputError(
            f"{folder} holds a sample of {str(held).upper()}: choose another folder for {release.name.upper()}."
        )
    with stamped_files.written_whole(marker) as draft:
        draft.write_text(json.dumps(stamped_files.stamp("fetch", release=release.name)), encoding="utf-8")


def join_chunks(folder: Path, path: Path) -> None:
    """Write what `fetch` saved as one table."""
    chunks = [pq.read_table(chunk) for chunk in sorted(folder.iterdir()) if _CHUNK_NAME.fullmatch(chunk.name)]
    table_writer.write_table(
        path, [pa.concat_tables(chunks, promote_options="permissive")], stamped_files.stamp("archive rows")
    )
