"""Asking a Gaia archive's TAP service for a range of `random_index`."""

import re
import time
from typing import Any
from urllib.parse import urlsplit

import pyvo
import requests
from astropy.table import Table

from gaia_asf.errors import InputError, quoted
from gaia_asf.io.schema import NUMERIC
from gaia_asf.prediction.releases import Release

SERVICES = {
    "ESA": "https://gea.esac.esa.int/tap-server/tap",
    "ARI": "https://gaia.ari.uni-heidelberg.de/tap",
    "AIP": "https://gaia.aip.de/tap",
}
_SMALLEST_SLOW_CHUNK = 200  # if even this times out, size is not the trouble


class ArchiveError(InputError):
    """The archive could not be reached, or refused."""


class TooMuch(Exception):
    """The chunk overflowed or timed out, and should be split."""


def adql(release: Release, start: int, stop: int) -> str:
    if release.forecast:
        raise InputError(f"{release.name.upper()} is a forecast, and in no archive: fetch {release.measured}.")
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
        try:
            parts = urlsplit(url)
        except ValueError:
            parts = urlsplit("")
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
                    raise TooMuch from error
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
                raise TooMuch
            return result.to_table()
        raise ArchiveError(f"{problem}: check the network, or try another service.")

    def whole_chunk(self, release: Release, start: int, stop: int) -> Table:
        """`random_index` has no holes, so a short reply is suspect even if no overflow was flagged."""
        table = self.rows(release, start, stop)
        if 0 < len(table) < stop - start:
            middle = (start + stop) // 2
            if len(self.rows(release, start, middle)) + len(self.rows(release, middle, stop)) != len(table):
                raise TooMuch
        return table
