"""A client that asks a Gaia archive's TAP service for the sources in a range of `random_index`."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit

from astropy.table import Table

from gaia_asf._support.imports import import_late
from gaia_asf._support.progress import log
from gaia_asf.errors import InputError
from gaia_asf.io.archive import jobs, tables
from gaia_asf.io.archive.failures import ArchiveError, Failure, Kind, Retries, TooMuch, as_failures, kind_of
from gaia_asf.releases import Release

if TYPE_CHECKING:
    import pyvo

SERVICES = {
    "ESA": "https://gea.esac.esa.int/tap-server/tap",
    "ARI": "https://gaia.ari.uni-heidelberg.de/tap",
    "AIP": "https://gaia.aip.de/tap",
}
DIRECT_ROWS = 2_000  # more are asked for as a job, since a synchronous query may get only 10 s
_ROWS_WITHOUT_JOBS = DIRECT_ROWS
_SMALLEST_SLOW_CHUNK = 200  # if even this times out, size is not the trouble
_MAX_LISTING_ROWS = 10_000  # rows in a listing of tables or columns


class _Reply(NamedTuple):
    table: Table
    truncated: bool  # the service says that it left rows out


class Archive:
    """The Gaia archive whose TAP service is at `url`.

    `timeout` is the number of seconds to wait for a reply. `tries`, `pause` and `longest_wait` are as in `Retries`.
    `can_log_in` says whether the user has a way to log in, so that messages may suggest it.
    Every range of `random_index` includes its `start` and excludes its `stop`.
    """

    def __init__(
        self,
        url: str,
        timeout: float = 90,
        tries: int = 5,
        pause: float = 1.0,
        longest_wait: float = 900,
        can_log_in: bool = True,
    ) -> None:
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and not parts.username and parts.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise InputError(
                f"A service is {', '.join(SERVICES)}, or the http(s) address of a TAP service, with no login in it."
            )
        self.url = url.rstrip("/")
        self.host = parts.netloc
        # The module is imported here because it needs `requests`, which most commands can do without.
        self._session = import_late("gaia_asf.io.archive.session").Session(self.url, timeout)
        self._retries = Retries(self.host, tries, pause, longest_wait)
        self._sources: dict[str, tables.Source] = {}
        self._has_jobs = True  # until the service refuses asynchronous jobs, or they keep failing
        self._suggest_login = can_log_in  # until the user has logged in
        self._was_slow = False  # after one time-out, every query is sent as a job

    def log_in(self, user: str, password: str) -> None:
        self._session.log_in(user, password, self._retries)
        self._suggest_login = False

    def use_token(self, token: str) -> None:
        self._session.use_token(token)
        self._suggest_login = False

    def chunk_rows(self, wanted: int) -> int:
        """Return how many rows to ask for at once: `wanted`, or fewer if they must come by a synchronous query."""
        return wanted if self._has_jobs else min(wanted, _ROWS_WITHOUT_JOBS)

    def adql(self, release: Release, start: int, stop: int) -> str:
        """Return the query for a range. It uses ESA's names until `look_up` has found the service's own."""
        return (self._sources.get(release.name) or tables.assumed(release)).adql(start, stop)

    def look_up(self, release: Release) -> tables.Source:
        """Find the tables and columns that hold a release's sources. Raise `NoSuchRelease` if there are none."""
        if release.name not in self._sources:
            source = tables.look_up(release, self.host, self._listing)
            if not source.listed and release.measured != release.name:
                try:
                    self._ask(source.any_row(0, 1), 1)
                except Failure as failure:
                    refused = failure.kind == "refused"
                    raise tables.absent(release, self.host) if refused else self._error(failure) from failure
            self._sources[release.name] = source
        return self._sources[release.name]

    def leading_rows(self, release: Release, start: int, stop: int) -> Table:
        """Return the first rows of a range, sorted by `random_index`.

        The table may end before `stop`, but no row before its last one is missing. `TooMuch` is raised if the caller
        should ask for a smaller range.
        """
        table = self._rows(release, start, stop)
        if not len(table):  # an overloaded service may send an empty table
            self._retries.rest()
            table = self._rows(release, start, stop)
        if len(table) and table["random_index"][-1] - start >= len(table):
            # Some values of random_index are missing. Either the archive lacks them, or it truncated its reply without
            # saying so. In the second case, asking for the two halves of the range gives more rows.
            middle = int(table["random_index"][len(table) // 2])
            if len(self._rows(release, start, middle)) + len(self._rows(release, middle, stop)) != len(table):
                raise TooMuch
        return table

    def has_rows(self, release: Release, start: int, stop: int) -> bool:
        """Whether the archive has any source in this range."""
        try:
            return len(self._ask(self.look_up(release).any_row(start, stop), 1).table) > 0
        except Failure as failure:
            raise self._error(failure) from failure

    def _rows(self, release: Release, start: int, stop: int) -> Table:
        """Query a range, check that the rows belong to it, and return them sorted, with lower-case column names."""
        size = stop - start
        final: tuple[Kind, ...] = ("slow",) if size > _SMALLEST_SLOW_CHUNK else ()
        try:
            table, truncated = self._ask(self.look_up(release).adql(start, stop), size, final)
        except Failure as failure:
            raise TooMuch if failure.kind in final else self._error(failure) from failure
        table.rename_columns(table.colnames, [name.lower() for name in table.colnames])
        if len(table):
            index = table["random_index"].tolist() if "random_index" in table.colnames else [None]
            if len(set(index)) < len(table) or not all(isinstance(i, int) and start <= i < stop for i in index):
                raise ArchiveError(f"{self.host} sent rows that were not asked for, so its random_index is not Gaia's.")
            table = table[table.argsort("random_index")]
        if truncated and len(table) < size:
            raise TooMuch if size > 1 else ArchiveError(f"{self.host} cuts short even a query for one row.")
        return table

    def _listing(self, query: str) -> Table | None:
        """Run a query on TAP_SCHEMA, and return None if the service cannot answer it in full.

        That is no error, because a service that cannot list its tables may still have them.
        """
        try:
            table, truncated = self._ask(query, _MAX_LISTING_ROWS, direct=True)
        except Failure as failure:
            if failure.kind in ("busy", "unreachable") or failure.wait:
                raise self._error(failure) from failure
            return None
        return None if truncated else table

    def _ask(self, query: str, max_rows: int, final: tuple[Kind, ...] = (), direct: bool = False) -> _Reply:
        """Run a query that can give at most `max_rows` rows, and repeat it if it fails.

        The kinds of failure in `final` are not repeated. `direct` prefers a synchronous query whatever the number of
        rows, and makes fewer attempts. If jobs keep failing they are given up, and the query is sent synchronously, or
        `TooMuch` is raised if it is too large for that.
        """
        as_job = False  # how the latest attempt was sent

        def attempt() -> _Reply:
            nonlocal as_job
            as_job = self._has_jobs and (self._was_slow or (max_rows > DIRECT_ROWS and not direct))
            try:
                # Allow one row more than can exist, since pyvo does not report an overflow at exactly `maxrec`.
                return _checked_reply(self._run(query, max_rows + 1, as_job))
            except Failure as failure:
                self._was_slow |= failure.kind == "slow"
                raise

        retries = replace(self._retries, tries=min(self._retries.tries, 3)) if direct else self._retries
        try:
            return retries.run(attempt, final)
        except Failure as failure:
            query_is_at_fault = failure.kind in ("refused", *final) and not isinstance(failure, jobs.NoJob)
            if query_is_at_fault or not as_job:
                raise
            self._give_up_jobs(failure)
        if max_rows > _ROWS_WITHOUT_JOBS and not direct:
            raise TooMuch
        return retries.run(attempt, final)

    def _run(self, query: str, maxrec: int, as_job: bool) -> "pyvo.dal.TAPResults":
        """Send a query once, as an asynchronous job or synchronously."""
        with as_failures():
            if as_job:
                return jobs.run_job(self._session, self._retries, query, maxrec)
            service = import_late("pyvo").dal.TAPService(self.url, session=self._session)
            return service.run_sync(query, maxrec=maxrec)

    def _give_up_jobs(self, failure: Failure) -> None:
        """Send every later query synchronously, and tell the user why."""
        self._has_jobs = False
        message = f"Jobs fail at {self.host} ({failure.reason}), so the rows are fetched by small synchronous queries."
        if self._suggest_login:
            message += " Logging in with --user may help, since anonymous users share one quota."
        log.warning("%s", message)

    def _error(self, failure: Failure) -> ArchiveError:
        """Return the error that tells the user of a failure that no retry has cured."""
        return failure.for_user(self.host, self._suggest_login)


def _checked_reply(result: "pyvo.dal.TAPResults") -> _Reply:
    """Return a result's table and whether it is truncated. Raise a `Failure` if the result reports an error.

    pyvo reads only one QUERY_STATUS, but a reply may have several, before and after its table.
    """
    resources = result.votable.resources
    places = [result.votable, *resources, *(table for resource in resources for table in resource.tables)]
    infos = [info for place in places for info in place.infos if info.name == "QUERY_STATUS"]
    states = {info.value.upper(): info.content or "" for info in infos}
    if "ERROR" in states:
        raise Failure(kind_of(states["ERROR"], "broken"), states["ERROR"] or "an error after the table")
    return _Reply(result.to_table(), truncated=bool(states.keys() - {"OK"}))
