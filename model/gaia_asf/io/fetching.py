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
from gaia_asf.errors import InputError, quoted, warn
from gaia_asf.io import arrow_tables, table_writer
from gaia_asf.io.archive import SERVICES, Archive, ArchiveError, TooMuch
from gaia_asf.io.folders import FETCH_MARKER
from gaia_asf.releases import Release, get_release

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
        ``"dr2"``, ``"dr3"``, or ``"dr4"`` if the service has it.
    folder : path
        For the chunks, each saved as it arrives.
    service : str
        ``"ESA"``, ``"ARI"``, ``"AIP"``, or the address of a TAP service.
    user, password, token : str, optional
        To log in. The last two default to the environment's ``GAIA_ASF_PASSWORD`` and ``GAIA_ASF_TOKEN``.
    timeout : float
        Seconds of silence after which a chunk is split. An asynchronous job may take ten times as long.

    Returns
    -------
    pathlib.Path
        The folder, for `read`, `compare`, `diagnose` or `calibrate`.

    Warns
    -----
    ASFWarning
        If the service's table ends before the rows asked for.

    Examples
    --------
    >>> import gaia_asf
    >>> folder = gaia_asf.fetch(rows=100_000, release="dr3", folder="sample")  # doctest: +SKIP
    >>> stars = gaia_asf.read(folder)  # doctest: +SKIP
    """
    if not 0 < timeout < 1e6:
        raise InputError(f"The timeout is a positive number of seconds, not {timeout:g}.")
    archive, folder = Archive(SERVICES.get(service.upper(), service), timeout), Path(folder).expanduser()
    chosen = get_release(release)
    if token := token or os.environ.get("GAIA_ASF_TOKEN"):
        archive.use_token(token)
    if user:
        if not (password := password or os.environ.get("GAIA_ASF_PASSWORD")):
            raise InputError(f"There is no password for {quoted(user)}: set GAIA_ASF_PASSWORD.")
        archive.log_in(user, password)
    try:
        with progress("Fetching") as report:
            count = save_sample(archive, chosen, rows, folder, report)
    except (ArchiveError, KeyboardInterrupt):
        if folder.is_dir() and any(map(_CHUNK_NAME.fullmatch, os.listdir(folder))):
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
    _check_release(folder, release)
    saved = _saved_chunks(folder)
    start, total, size = 0, 0, _ChunkSize()
    while start < rows:
        if start not in saved:
            archive.look_up(release)
            _claim(folder, release)
            stop = min(start + size.rows, rows, *(first for first in saved if first > start))
            try:
                table = archive.leading_rows(release, start, stop)
            except TooMuch:
                size.failed(stop - start)
                continue
            if not len(table):
                _check_end(archive, release, start, stop, rows, total)
                break
            size.succeeded()
            # The name claims only what arrived, so whatever a short reply left out is asked for next.
            stop = int(table["random_index"][-1]) + 1
            header = stamped_files.stamp(
                "archive rows", release=release.name, service=archive.url, query=archive.adql(release, start, stop)
            )
            path = folder / f"rows_{start:010d}_{stop:010d}.parquet"
            table_writer.write_table(path, [arrow_tables.from_astropy(table)], header)
            saved[start] = stop, len(table)
        start, count = saved[start]
        total += count
        progress(min(start / rows, 1.0))
    return total


class _ChunkSize:
    """Halves at a failure and doubles after a success, ever more seldom while doubling keeps failing."""

    def __init__(self) -> None:
        self.rows, self._successes, self._patience, self._on_trial = CHUNK_ROWS, 0, 1, False

    def failed(self, rows: int) -> None:
        if self._on_trial:
            self._patience = min(2 * self._patience, 16)
        self.rows, self._successes, self._on_trial = max(rows // 2, 1), 0, False

    def succeeded(self) -> None:
        if self._on_trial:
            self._patience = 1
        self._successes += 1
        self._on_trial = self._successes >= self._patience and self.rows < CHUNK_ROWS
        if self._on_trial:
            self.rows, self._successes = min(2 * self.rows, CHUNK_ROWS), 0


def _saved_chunks(folder: Path) -> dict[int, tuple[int, int]]:
    """Each chunk's end and number of rows, by its start. Empty and damaged ones are removed, to be asked for again."""
    saved = {}
    for path in sorted(folder.glob("rows_*")):
        if name := _CHUNK_NAME.fullmatch(path.name):
            if int(name[2]) > int(name[1]) and (count := table_writer.parquet_rows(path)):
                saved[int(name[1])] = int(name[2]), count
            else:
                path.unlink()
    return saved


def _check_end(archive: Archive, release: Release, start: int, stop: int, rows: int, total: int) -> None:
    """An empty range is the end of the table only if there are rows before it, and none from there on."""
    if not total or archive.has_rows(release, start, rows):
        raise ArchiveError(
            f"{archive.host} keeps sending no rows for random_index {start:,} to {stop:,}: "
            "try again later, or try another service."
        )
    warn(f"{archive.host} has no rows from random_index {start:,} on, so the sample has {total:,}, not {rows:,}.")


def _check_release(folder: Path, release: Release) -> None:
    marker = folder / FETCH_MARKER
    if marker.exists() and (held := stamped_files.read_json(marker, "fetch").get("release")) != release.name:
        raise InputError(
            f"{folder} holds a sample of {str(held).upper()}: choose another folder for {release.name.upper()}."
        )


def _claim(folder: Path, release: Release) -> None:
    """Mark the folder as holding this release, so that a resumed fetch cannot mix two."""
    if (folder / FETCH_MARKER).exists():
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {(error.strerror or '').lower()}.") from error
    with stamped_files.written_whole(folder / FETCH_MARKER) as draft:
        draft.write_text(json.dumps(stamped_files.stamp("fetch", release=release.name)), encoding="utf-8")


def join_chunks(folder: Path, path: Path) -> None:
    """Write what `fetch` saved as one table."""
    chunks = [pq.read_table(chunk) for chunk in sorted(folder.iterdir()) if _CHUNK_NAME.fullmatch(chunk.name)]
    header = stamped_files.stamp(
        "archive rows", release=stamped_files.read_json(folder / FETCH_MARKER, "fetch")["release"]
    )
    table_writer.write_table(path, [pa.concat_tables(chunks, promote_options="permissive")], header)
