"""A TAP service, asked for ranges of `random_index`."""

from dataclasses import replace
from urllib.parse import urlsplit

import pyvo
from astropy.table import Table

from gaia_asf.errors import InputError
from gaia_asf.io.archive import jobs, tables
from gaia_asf.io.archive.failures import ArchiveError, Failure, Kind, Retries, TooMuch, as_failures, kind_of
from gaia_asf.io.archive.session import Session
from gaia_asf.releases import Release

SERVICES = {
    "ESA": "https://gea.esac.esa.int/tap-server/tap",
    "ARI": "https://gaia.ari.uni-heidelberg.de/tap",
    "AIP": "https://gaia.aip.de/tap",
}
DIRECT_ROWS = 2_000  # more are asked for as a job, since a synchronous query may get only 10 s
_SMALLEST_SLOW_CHUNK = 200  # if even this times out, size is not the trouble
_MOST_LISTED = 10_000


class Archive:
    """`tries`, `pause` and `longest_wait` are those of `Retries`; the last limits what a Retry-After may ask for."""

    def __init__(
        self, url: str, timeout: float = 90, tries: int = 5, pause: float = 1.0, longest_wait: float = 900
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
        self.url, self.host = url.rstrip("/"), parts.netloc
        self._session, self._retries = Session(self.url, timeout), Retries(self.host, tries, pause, longest_wait)
        self._sources: dict[str, tables.Source] = {}
        self._has_jobs, self._was_slow = True, False

    def log_in(self, user: str, password: str) -> None:
        self._session.log_in(user, password, self._retries)

    def use_token(self, token: str) -> None:
        self._session.use_token(token)

    def adql(self, release: Release, start: int, stop: int) -> str:
        """The query for a range, with ESA's names until the service's own have been looked up."""
        return (self._sources.get(release.name) or tables.assumed(release)).adql(start, stop)

    def look_up(self, release: Release) -> tables.Source:
        """Raises `NoSuchRelease` if the service does not have it."""
        if release.name not in self._sources:
            source = tables.look_up(release, self.host, self._listing)
            if not source.listed and release.measured != release.name:
                try:
                    self._ask(source.any_row(0, 1), 1)
                except Failure as failure:
                    refused = failure.kind == "refused"
                    raise tables.absent(release, self.host) if refused else failure.for_user(self.host) from failure
            self._sources[release.name] = source
        return self._sources[release.name]

    def leading_rows(self, release: Release, start: int, stop: int) -> Table:
        """The rows of a range, in order, with none missing before the last. Raises `TooMuch` for a smaller range."""
        table = self._rows(release, start, stop)
        if not len(table):  # an overloaded service may send an empty table
            self._retries.rest()
            table = self._rows(release, start, stop)
        if len(table) and table["random_index"][-1] - start >= len(table):
            # Holes are the table's own only if the two halves have no more rows: a cut is not always flagged.
            middle = int(table["random_index"][len(table) // 2])
            if len(self._rows(release, start, middle)) + len(self._rows(release, middle, stop)) != len(table):
                raise TooMuch
        return table

    def has_rows(self, release: Release, start: int, stop: int) -> bool:
        try:
            return len(self._ask(self.look_up(release).any_row(start, stop), 1)[0]) > 0
        except Failure as failure:
            raise failure.for_user(self.host) from failure

    def _rows(self, release: Release, start: int, stop: int) -> Table:
        size = stop - start
        final: tuple[Kind, ...] = ("slow",) if size > _SMALLEST_SLOW_CHUNK else ()
        try:
            table, cut = self._ask(self.look_up(release).adql(start, stop), size, final)
        except Failure as failure:
            raise TooMuch if failure.kind in final else failure.for_user(self.host) from failure
        table.rename_columns(table.colnames, [name.lower() for name in table.colnames])
        if len(table):
            index = table["random_index"].tolist() if "random_index" in table.colnames else [None]
            if len(set(index)) < len(table) or not all(isinstance(i, int) and start <= i < stop for i in index):
                raise ArchiveError(f"{self.host} sent rows that were not asked for, so its random_index is not Gaia's.")
            table = table[table.argsort("random_index")]
        if cut and len(table) < size:
            raise TooMuch if size > 1 else ArchiveError(f"{self.host} cuts short even a query for one row.")
        return table

    def _listing(self, query: str) -> Table | None:
        """A service that cannot list its tables may still have them, so it is not pressed."""
        try:
            table, cut = self._ask(query, _MOST_LISTED, direct=True)
        except Failure as failure:
            if failure.kind in ("busy", "unreachable") or failure.wait:
                raise failure.for_user(self.host) from failure
            return None
        return None if cut else table

    def _ask(self, query: str, most: int, final: tuple[Kind, ...] = (), direct: bool = False) -> tuple[Table, bool]:
        """A query's rows, and whether they are flagged as cut short."""

        def attempt() -> tuple[Table, bool]:
            try:
                # One more than can exist, since pyvo keeps quiet about an overflow at exactly `maxrec`.
                return _checked(self._run(query, most + 1, self._was_slow or (most > DIRECT_ROWS and not direct)))
            except Failure as failure:
                self._was_slow |= failure.kind == "slow"
                raise

        retries = replace(self._retries, tries=min(self._retries.tries, 3)) if direct else self._retries
        return retries.run(attempt, final)

    def _run(self, query: str, maxrec: int, as_job: bool) -> pyvo.dal.TAPResults:
        if as_job and self._has_jobs:
            try:
                return jobs.run_job(self._session, self._retries, query, maxrec)
            except jobs.NoJob as failure:
                self._has_jobs = failure.kind in ("broken", "unreachable")  # these may pass
        with as_failures():
            return pyvo.dal.TAPService(self.url, session=self._session).run_sync(query, maxrec=maxrec)


def _checked(result: pyvo.dal.TAPResults) -> tuple[Table, bool]:
    """pyvo reads one status, but a reply may have several, before and after its table."""
    resources = result.votable.resources
    places = [result.votable, *resources, *(table for resource in resources for table in resource.tables)]
    states = {i.value.upper(): i.content or "" for place in places for i in place.infos if i.name == "QUERY_STATUS"}
    if "ERROR" in states:
        raise Failure(kind_of(states["ERROR"], "broken"), states["ERROR"] or "an error after the table")
    return result.to_table(), bool(states.keys() - {"OK"})
