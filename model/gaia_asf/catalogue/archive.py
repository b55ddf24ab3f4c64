"""An even all-sky sample from a Gaia archive, in chunks of `random_index`."""

import json
import re
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pyarrow as pa
import pyarrow.parquet as pq
import pyvo
import requests
from astropy.table import Table

from gaia_asf import files, tables
from gaia_asf.catalogue.schema import NUMERIC
from gaia_asf.errors import InputError, quoted
from gaia_asf.releases import Release

SERVICES = {
    "ESA": "https://gea.esac.esa.int/tap-server/tap",
    "ARI": "https://gaia.ari.uni-heidelberg.de/tap",
    "AIP": "https://gaia.aip.de/tap",
}
CHUNK_ROWS = 20_000  # under the 50,000 reported for anonymous queries
_SMALLEST_SLOW_CHUNK = 200  # if even this times out, size is not the trouble
_CHUNK_NAME = re.compile(r"rows_(\d+)_(\d+)\.parquet")


class ArchiveError(InputError):
    """The archive could not be reached, or refused."""


class _TooMuch(Exception):
    """The chunk overflowed or timed out, and should be split."""


def adql(release: Release, start: int, stop: int) -> str:
    if release.forecast:
        raise InputError(f"{release.name.upper()} is a forecast, and in no archive: fetch dr2 or dr3.")
    columns = ", ".join(("source_id", "random_index", *NUMERIC))
    return (
        f"SELECT {columns} FROM gaia{release.name}.gaia_source WHERE random_index >= {start} AND random_index < {stop}"
    )


class _Session(requests.Session):
    """pyvo sets no time limit of its own."""

    def __init__(self, timeout: float) -> None:
        super().__init__()
        self._timeout = timeout

    def request(self, *args: Any, **options: Any) -> requests.Response:
        options["timeout"] = min(self._timeout, 10), self._timeout
        response = super().request(*args, **options)
        self.last_status = response.status_code
        return response


class Archive:
    """A TAP service. A failed query is tried `tries` times, with pauses that double from `pause` seconds."""

    def __init__(self, url: str, timeout: float = 90, tries: int = 5, pause: float = 1.0) -> None:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
            raise InputError(
                f"A service is {', '.join(SERVICES)}, or the http(s) address of a TAP service, with no login in it."
            )
        self.url, self._host = url.rstrip("/"), parts.netloc
        self._session, self._tries, self._pause = _Session(timeout), tries, pause
        self._service = pyvo.dal.TAPService(self.url, session=self._session)

    def log_in(self, user: str, password: str) -> None:
        """By ESA's login form where the service has one, and otherwise by HTTP basic authentication."""
        try:
            reply = self._session.post(
                self.url.rpartition("/")[0] + "/login", {"username": user, "password": password}, allow_redirects=False
            )
        except requests.RequestException as error:
            raise ArchiveError(f"Cannot reach {self._host} to log in: check the network.") from error
        if reply.status_code in (401, 403):
            raise ArchiveError(f"{self._host} refused the login of {quoted(user)}.")
        if not reply.cookies:
            self._session.auth = (user, password)

    def use_token(self, token: str) -> None:
        self._session.headers["Authorization"] = f"Token {token}"

    def rows(self, release: Release, start: int, stop: int) -> Table:
        for attempt in range(self._tries):
            time.sleep(self._pause * 2 ** (attempt - 1) if attempt else 0)
            self._session.last_status = 0
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    # One more than can exist, since pyvo keeps quiet about an overflow at exactly `maxrec`.
                    result = self._service.run_sync(adql(release, start, stop), maxrec=stop - start + 1)
            except (pyvo.dal.DALAccessError, requests.RequestException) as error:
                status, reason = self._session.last_status, " ".join(str(error).split())[:200]
                if status in (401, 403):
                    raise ArchiveError(f"{self._host} asks for a login: give --user.") from error
                slow = status in (408, 504) or re.search(
                    r"read timed? ?out|query timed? ?out|statement timeout|time ?limit|execution time", reason, re.I
                )
                if slow and stop - start > _SMALLEST_SLOW_CHUNK:
                    raise _TooMuch from error
                if not slow and status < 429 and (status >= 400 or isinstance(error, pyvo.dal.DALQueryError)):
                    raise ArchiveError(f"{self._host} refused the query: {reason.rstrip('.')}.") from error
                problem = f"{self._host} keeps failing ({reason})" if status or slow else f"Cannot reach {self._host}"
                continue
            infos = [*result.votable.infos, *(info for resource in result.votable.resources for info in resource.infos)]
            states = {info.value.upper() for info in infos if info.name == "QUERY_STATUS"}
            if len(result) > stop - start:
                raise ArchiveError(
                    f"{self._host} sent more rows than were asked for, so its random_index is not Gaia's."
                )
            if states - {"OK"} and len(result) < stop - start:
                if stop - start == 1:
                    raise ArchiveError(f"{self._host} cuts short even a query for one row.")
                raise _TooMuch
            return result.to_table()
        raise ArchiveError(f"{problem}: check the network, or try another service.")

    def whole_chunk(self, release: Release, start: int, stop: int) -> Table:
        """`random_index` has no holes, so a short reply is suspect even if no overflow was flagged."""
        table = self.rows(release, start, stop)
        if 0 < len(table) < stop - start:
            middle = (start + stop) // 2
            if len(self.rows(release, start, middle)) + len(self.rows(release, middle, stop)) != len(table):
                raise _TooMuch
        return table


def fetch(
    archive: Archive, release: Release, rows: int, folder: Path, progress: Callable[[float], object] = float
) -> int:
    """Save the sources with `random_index` below `rows` as Parquet chunks, skipping those already in the folder.

    Returns the number of rows in the folder's chunks.
    """
    if rows < 1:
        raise InputError(f"Ask for at least one row, not {rows}.")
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
            except _TooMuch:
                size = max((stop - start) // 2, 1)
                continue
            header = files.stamp(
                "archive rows", release=release.name, service=archive.url, query=adql(release, start, stop)
            )
            tables.write_table(path, [tables.from_astropy(table)], header)
        count = tables.parquet_rows(path)
        if count is None:  # damaged since it was saved
            path.unlink()
            del saved[start]
            continue
        start, total = stop, total + count
        progress(min(start / rows, 1.0))
    return total


def _claim(folder: Path, release: Release) -> None:
    """Mark the folder as holding this release, so that a resumed fetch cannot mix two."""
    marker = folder / "fetch.json"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {(error.strerror or '').lower()}.") from error
    if marker.exists() and (held := files.read_json(marker, "fetch").get("release")) != release.name:
        raise InputError(
            f"{folder} holds a sample of {str(held).upper()}: choose another folder for {release.name.upper()}."
        )
    with files.written_whole(marker) as draft:
        draft.write_text(json.dumps(files.stamp("fetch", release=release.name)), encoding="utf-8")


def join_chunks(folder: Path, path: Path) -> None:
    """Write what `fetch` saved as one table."""
    chunks = [pq.read_table(chunk) for chunk in sorted(folder.iterdir()) if _CHUNK_NAME.fullmatch(chunk.name)]
    tables.write_table(path, [pa.concat_tables(chunks, promote_options="permissive")], files.stamp("archive rows"))
