"""The ways in which a request fails, and how long to wait before it is sent again."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING, Literal, TypeVar

from gaia_asf._support.imports import import_late
from gaia_asf._support.progress import log
from gaia_asf.errors import InputError

if TYPE_CHECKING:
    import requests

Kind = Literal["login", "busy", "quota", "slow", "refused", "broken", "unreadable", "unreachable"]
T = TypeVar("T")

# "Timeout: Pool empty" is ESA's message when all its connections to the database are in use.
_BUSY = re.compile(
    r"too many (\w+ ){0,2}(jobs|requests|queries|connections|clients)|server (is )?(too )?busy|pool empty", re.I
)
_QUOTA = re.compile(r"quota (\w+ ){0,2}(exceeded|reached|full)|exceed\w* (\w+ ){0,2}quota|no space left", re.I)
_SLOW = re.compile(
    r"\btime ?out ?!|(read|query|job) timed? ?out|statement timeout|time ?limit|execution (time|duration)", re.I
)
# A fault in the query itself, which would be the same however often it was sent.
_BAD_QUERY = re.compile(
    r"(cannot|could not|unable to) parse (\w+ )?query|(incorrect|invalid) (adql|query)|syntax error"
    r"|unresolved identifier|(unknown|no such) (table|column|field|schema)"
    r"|\b(table|relation|column|schema) (\S+ )?(does not exist|not found|unknown)|permission denied for",
    re.I,
)
# ESA repeats the whole query before it says what is wrong with it.
_REPEATED_QUERY = re.compile(r"'\s*SELECT .*' (?=for job)", re.S)
_LONGEST_PAUSE = 60  # seconds


class ArchiveError(InputError):
    """The archive could not be reached, or refused."""


class NoSuchRelease(ArchiveError):
    """The archive has no table of this release."""


class TooMuch(Exception):
    """The range of rows was too large: the reply was cut short or timed out. Ask for a smaller range."""


class Failure(Exception):
    """One request that failed.

    `status` is the HTTP status, or 0 if there was none. `wait` is the number of seconds that the service asked us to
    wait. `kind` is one of: "login" (a login is needed), "busy" (too many requests), "quota" (no room to store a job's
    result), "slow" (a time-out), "refused" (the request is not accepted), "broken" (any other error in the server),
    "unreadable" (the reply cannot be parsed) and "unreachable" (no connection).
    """

    def __init__(self, kind: Kind, reason: str, status: int = 0, wait: float = 0) -> None:
        self.kind = kind
        self.status = status
        self.wait = wait
        # The reason is the service's own text, so it is reduced to one short line that is safe to print.
        reason = _REPEATED_QUERY.sub("", reason)
        printable = "".join(character if character.isprintable() else " " for character in reason)
        self.reason = " ".join(printable.split())[:200].rstrip(".")
        super().__init__(self.reason)

    def for_user(self, host: str, suggest_login: bool = False) -> ArchiveError:
        """Turn this failure into an error whose message says what the user can do about it."""
        if self.kind == "login":
            return ArchiveError(f"{host} asks for a login: give --user.")
        if self.kind == "refused":
            return ArchiveError(f"{host} refused the query: {self.reason}.")
        if self.kind == "unreachable":
            return ArchiveError(f"Cannot reach {host}: check the network, or try another service.")
        trouble = "stays busy" if self.kind == "busy" else "keeps failing"
        login = "log in with --user, " if suggest_login else ""
        return ArchiveError(f"{host} {trouble} ({self.reason}): {login}try again later, or try another service.")


def kind_of(words: str, otherwise: Kind) -> Kind:
    """Return the kind of failure that the service's message `words` describes, or `otherwise` if it is unfamiliar."""
    words = " ".join(words.split())
    if _QUOTA.search(words):
        return "quota"
    if _BUSY.search(words):
        return "busy"
    if _SLOW.search(words):
        return "slow"
    if otherwise == "broken" and _BAD_QUERY.search(words):
        return "refused"
    return otherwise


def failure_of(reply: "requests.Response") -> Failure:
    """Describe an HTTP error reply, whose body may be text, HTML or a VOTable, as a `Failure`."""
    status = reply.status_code
    words = re.sub(r"<!\[CDATA\[|<[^<>]*>|\]\]>", " ", reply.text[:20_000])
    known: dict[int, Kind] = {202: "slow", 401: "login", 403: "login", 408: "slow", 429: "busy", 504: "slow"}
    kind = kind_of(words, known.get(status, "refused" if status < 500 or status == 501 else "broken"))
    if status == 429:  # a limit on the rate of requests passes with time, even if the service calls it a quota
        kind = "busy"
    reason = f"HTTP {status}, {words}" if words.strip() else f"HTTP {status}"
    return Failure(kind, reason, status, seconds_to_wait(reply.headers.get("Retry-After", "")))


def seconds_to_wait(retry_after: str) -> float:
    """Read a Retry-After header, which holds seconds or a date, as seconds from now. Return 0 if it is unreadable."""
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", retry_after.strip()):
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    return max((date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0)


@contextmanager
def as_failures() -> Iterator[None]:
    """Turn any error from the enclosed calls to pyvo into a `Failure`.

    pyvo wraps some errors of the network and of its parsers in its own classes, and lets others through.
    """
    pyvo = import_late("pyvo")
    requests = import_late("requests")
    try:
        yield
    except (Failure, ArchiveError):
        raise
    except pyvo.dal.DALQueryError as error:
        raise Failure(kind_of(str(error), "broken"), str(error)) from error
    except Exception as error:
        cause = getattr(error, "cause", None) or error
        if isinstance(cause, Failure):
            raise cause from None
        unreachable = isinstance(cause, requests.ConnectionError)
        raise Failure(kind_of(str(cause), "unreachable" if unreachable else "unreadable"), str(cause)) from error


@dataclass(frozen=True)
class Retries:
    """How often a failed request is repeated, and how long to wait between attempts.

    A request is tried `tries` times, or twice as many if the service is busy. The first pause is `pause` seconds, and
    each later one is twice as long. If the service asks for more than `longest_wait` seconds, we give up.
    """

    host: str
    tries: int
    pause: float
    longest_wait: float

    def run(self, request: Callable[[], T], final: tuple[Kind, ...] = ()) -> T:
        """Call `request` until it succeeds and return its result, or raise its last `Failure`.

        A refusal, a missing login, a full quota and any kind listed in `final` are raised without another attempt.
        """
        attempt = 0
        while True:
            try:
                with as_failures():
                    return request()
            except Failure as failure:
                attempt += 1
                if failure.kind in ("login", "refused", "quota", *final):
                    self._wait(failure.wait, 0)
                    raise
                if attempt >= self.tries * (2 if failure.kind == "busy" else 1):
                    raise
                self._wait(failure.wait, min(self.pause * 2 ** (attempt - 1), _LONGEST_PAUSE))

    def rest(self) -> None:
        """Sleep for the length of the first pause."""
        time.sleep(self.pause)

    def _wait(self, asked: float, pause: float) -> None:
        """Sleep for our own `pause` or for the time that the service `asked` for, whichever is longer, in seconds."""
        if asked > self.longest_wait:
            raise ArchiveError(f"{self.host} asks for a wait of {asked:,.0f} s: try again then, or another service.")
        if (seconds := max(asked, pause)) >= 5:
            log.info("Waiting %.0f s for %s.", seconds, self.host)
        time.sleep(seconds)
