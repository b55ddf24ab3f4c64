"""Downloading a random sample from a Gaia archive, in chunks of `random_index` so that it can be resumed."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import pyarrow as pa
import pyarrow.parquet as pq

from gaia_asf._support import stamped_files
from gaia_asf._support.progress import log, progress
from gaia_asf.errors import InputError, quoted, warn
from gaia_asf.io import arrow_tables, table_writer
from gaia_asf.io.archive import SERVICES, Archive, ArchiveError, NoSuchRelease, TooMuch
from gaia_asf.io.folders import FETCH_MARKER
from gaia_asf.releases import Release, get_release

CHUNK_ROWS = 20_000  # below the limit of 50,000 rows that is reported for anonymous queries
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
        To log in. The last two default to the environment's ``GAIA_ASF_PASSWORD`` and ``GAIA_ASF_TOKEN``. If
        ``GAIA_ASF_TOKEN_SERVICE`` names a service, the environment's token goes to that one alone.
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
    archive = Archive(_address(service), timeout)
    folder = Path(folder).expanduser()
    chosen = get_release(release)
    if token := token or _token_from_environment(archive):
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


def _address(service: str) -> str:
    """Return the URL, with no final slash, of a service that is given by its name or its URL."""
    return SERVICES.get(service.upper(), service).rstrip("/")


def _token_from_environment(archive: Archive) -> str | None:
    """Return GAIA_ASF_TOKEN if it is meant for this archive, and otherwise None.

    The variable outlives the command for which it was set, so GAIA_ASF_TOKEN_SERVICE says whose token it is. Without
    that, it goes to AIP or to an address that the user has typed. It is kept from ESA and ARI, because it is sent in
    the form that AIP takes, and ESA is contacted whenever the user leaves the service out.
    """
    if not (token := os.environ.get("GAIA_ASF_TOKEN")):
        return None
    if owner := os.environ.get("GAIA_ASF_TOKEN_SERVICE", "").strip():
        is_meant = _address(owner) == archive.url
    else:
        is_meant = archive.host.lower() not in (urlsplit(SERVICES[name]).netloc for name in ("ESA", "ARI"))
    if not is_meant:
        log.warning(
            "GAIA_ASF_TOKEN is not sent to %s. If it is that service's token, set GAIA_ASF_TOKEN_SERVICE=%s.",
            archive.host,
            archive.url,
        )
        return None
    if not owner:
        log.info("GAIA_ASF_TOKEN is sent to %s. Set GAIA_ASF_TOKEN_SERVICE to keep it to one service.", archive.host)
    return token


class FetchedTable(NamedTuple):
    path: Path  # of a Parquet file
    release: Release  # of its rows
    rows: int


class FetchFailed(ArchiveError):
    """The archive did not give the sample. `query` is ADQL with which the user can fetch it elsewhere."""

    def __init__(self, message: str, query: str) -> None:
        super().__init__(message)
        self.query = query


def fetch_table(url: str, release: Release, rows: int, folder: Path, report: Callable[[float], object]) -> FetchedTable:
    """Download a random sample as one Parquet file under `folder`, for a user who is waiting at the dashboard.

    It gives up on a failing archive sooner than `fetch` does, by raising `FetchFailed`. Calling it again resumes. If
    `release` is a forecast that the archive lacks, it fetches the release on which the forecast is based. `report` is
    called with the fraction done. It never logs in: a token in the server's environment is not the visitor's.
    """
    archive = Archive(url, timeout=30, tries=2, longest_wait=30, can_log_in=False)
    try:
        try:
            archive.look_up(release)
        except NoSuchRelease:
            if release.measured == release.name:
                raise
            release = get_release(release.measured)
        chunks = folder / f"{release.name}-{rows}" / "rows"
        count = save_sample(archive, release, rows, chunks, report)
    except ArchiveError as error:
        raise FetchFailed(str(error), archive.adql(get_release(release.measured), 0, rows)) from error
    path = chunks.with_name("sample.parquet")
    join_chunks(chunks, path)
    return FetchedTable(path, release, count)


def save_sample(
    archive: Archive, release: Release, rows: int, folder: Path, progress: Callable[[float], object] = float
) -> int:
    """Save the sources with `random_index` below `rows` as Parquet chunks, skipping those already in the folder.

    `progress` is called with the fraction done. Returns the number of rows in the folder's chunks.
    """
    if not (rows >= 1 and float(rows).is_integer()):
        raise InputError(f"Ask for a whole number of rows, at least one, not {rows}.")
    rows = int(rows)
    _check_release(folder, release)
    saved = _saved_chunks(folder)
    size = _ChunkSize()
    start = 0
    total = 0
    while start < rows:
        if start not in saved:
            archive.look_up(release)
            _mark_release(folder, release)
            stop = min(start + archive.chunk_rows(size.rows), rows, *(first for first in saved if first > start))
            try:
                table = archive.leading_rows(release, start, stop)
            except TooMuch:
                size.failed(stop - start)
                continue
            if not len(table):
                _check_end(archive, release, start, stop, rows, total)
                break
            size.succeeded()
            # The file is named after the range that arrived, so rows that a short reply left out are asked for next.
            stop = int(table["random_index"][-1]) + 1
            header = stamped_files.stamp(
                "archive rows", release=release.name, service=archive.url, query=archive.adql(release, start, stop)
            )
            path = folder / f"rows_{start:010d}_{stop:010d}.parquet"
            table_writer.write_table(path, [arrow_tables.from_astropy(table)], header)
            saved[start] = _Chunk(stop, len(table))
        total += saved[start].rows
        start = saved[start].stop
        progress(min(start / rows, 1.0))
    return total


class _Chunk(NamedTuple):
    stop: int  # the first random_index after the chunk
    rows: int


class _ChunkSize:
    """The number of rows to ask for next. It halves after a failure, and doubles again after successes.

    Each time that a doubled size fails, twice as many successes are needed before the next doubling. A service with a
    fixed limit is therefore not sent too many requests that are bound to fail.
    """

    def __init__(self) -> None:
        self.rows = CHUNK_ROWS
        self._successes = 0  # since the size last changed
        self._successes_needed = 1  # the successes needed before the size is doubled
        self._just_doubled = False  # the size has just been doubled, and has not yet succeeded

    def failed(self, rows: int) -> None:
        if self._just_doubled:
            self._successes_needed = min(2 * self._successes_needed, 16)
        self.rows = max(rows // 2, 1)
        self._successes = 0
        self._just_doubled = False

    def succeeded(self) -> None:
        if self._just_doubled:
            self._successes_needed = 1
        self._successes += 1
        self._just_doubled = self._successes >= self._successes_needed and self.rows < CHUNK_ROWS
        if self._just_doubled:
            self.rows = min(2 * self.rows, CHUNK_ROWS)
            self._successes = 0


def _saved_chunks(folder: Path) -> dict[int, _Chunk]:
    """Return the chunks in a folder, by the start of their range. Empty and damaged ones are deleted."""
    saved = {}
    for path in sorted(folder.glob("rows_*")):
        if name := _CHUNK_NAME.fullmatch(path.name):
            start, stop = map(int, name.groups())
            if stop > start and (count := table_writer.parquet_rows(path)):
                saved[start] = _Chunk(stop, count)
            else:
                path.unlink()
    return saved


def _check_end(archive: Archive, release: Release, start: int, stop: int, rows: int, total: int) -> None:
    """Decide what an empty reply means: warn if the archive's table has ended, and otherwise raise an error.

    The table has ended only if some rows came before `start` (`total` counts them) and none follows it.
    """
    if not total or archive.has_rows(release, start, rows):
        raise ArchiveError(
            f"{archive.host} keeps sending no rows for random_index {start:,} to {stop:,}: "
            "try again later, or try another service."
        )
    warn(f"{archive.host} has no rows from random_index {start:,} on, so the sample has {total:,}, not {rows:,}.")


def _check_release(folder: Path, release: Release) -> None:
    """Refuse a folder that already holds a sample of another release."""
    marker = folder / FETCH_MARKER
    if marker.exists() and (held := stamped_files.read_json(marker, "fetch").get("release")) != release.name:
        raise InputError(
            f"{folder} holds a sample of {str(held).upper()}: choose another folder for {release.name.upper()}."
        )


def _mark_release(folder: Path, release: Release) -> None:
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
    """Write the chunks that `save_sample` left in `folder` to `path`, as one table."""
    chunks = [pq.read_table(chunk) for chunk in sorted(folder.iterdir()) if _CHUNK_NAME.fullmatch(chunk.name)]
    header = stamped_files.stamp(
        "archive rows", release=stamped_files.read_json(folder / FETCH_MARKER, "fetch")["release"]
    )
    table_writer.write_table(path, [pa.concat_tables(chunks, promote_options="permissive")], header)
