"""The ways in which a request fails, and how long to wait before it is sent again."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Literal, TypeVar

import pyvo
import requests

from gaia_asf._support.progress import log
from gaia_asf.errors import InputError

Kind = Literal["login", "busy", "slow", "refused", "broken", "unreadable", "unreachable"]
T = TypeVar("T")

_BUSY = re.compile(r"too many (\w+ ){0,2}(jobs|requests|queries|connections)|server (is )?(too )?busy", re.I)
_SLOW = re.compile(
    r"\btime ?out ?!|(read|query|job) timed? ?out|statement timeout|time ?limit|execution (time|duration)", re.I
)
_LONGEST_PAUSE = 60


class ArchiveError(InputError):
    """The archive could not be reached, or refused."""


class NoSuchRelease(ArchiveError):
    """The archive has no table of this release."""


class TooMuch(Exception):
    """The chunk overflowed or timed out, and should be split."""


class Failure(Exception):
    """One request that failed. `wait` is the seconds that the service asked for."""

    def __init__(self, kind: Kind, reason: str, status: int = 0, wait: float = 0) -> None:
        self.kind, self.status, self.wait = kind, status, wait
        self.reason = " ".join("".join(c if c.isprintable() else " " for c in reason).split())[:200].rstrip(".")
        super().__init__(self.reason)

    def for_user(self, host: str) -> ArchiveError:
        if self.kind == "login":
            return ArchiveError(f"{host} asks for a login: give --user.")
        if self.kind == "refused":
            return ArchiveError(f"{host} refused the query: {self.reason}.")
        if self.kind == "unreachable":
            return ArchiveError(f"Cannot reach {host}: check the network, or try another service.")
        trouble = "stays busy" if self.kind == "busy" else "keeps failing"
        return ArchiveError(f"{host} {trouble} ({self.reason}): try again later, or try another service.")


def kind_of(words: str, otherwise: Kind) -> Kind:
    return "busy" if _BUSY.search(words) else "slow" if _SLOW.search(words) else otherwise


def failure_of(reply: requests.Response) -> Failure:
    """From an HTTP error, whose body may be text, HTML or a VOTable."""
    status, words = reply.status_code, re.sub(r"<!\[CDATA\[|<[^<>]*>|\]\]>", " ", reply.text[:20_000])
    known: dict[int, Kind] = {202: "slow", 401: "login", 403: "login", 408: "slow", 429: "busy", 504: "slow"}
    kind = kind_of(words, known.get(status, "refused" if status < 500 or status == 501 else "broken"))
    reason = f"HTTP {status}, {words}" if words.strip() else f"HTTP {status}"
    return Failure(kind, reason, status, seconds_to_wait(reply.headers.get("Retry-After", "")))


def seconds_to_wait(retry_after: str) -> float:
    """From a Retry-After header: a number of seconds, or a date."""
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", retry_after.strip()):
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    return max((date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0)


@contextmanager
def as_failures() -> Iterator[None]:
    """Round calls to pyvo, which wraps some errors of the network and of its parsers, and lets others through."""
    try:
        yield
    except (Failure, ArchiveError):
        raise
    except pyvo.dal.DALQueryError as error:
        raise Failure(kind_of(str(error), "refused"), str(error)) from error
    except Exception as error:
        cause = getattr(error, "cause", None) or error
        if isinstance(cause, Failure):
            raise cause from None
        unreachable = isinstance(cause, requests.ConnectionError)
        raise Failure(kind_of(str(cause), "unreachable" if unreachable else "unreadable"), str(cause)) from error


@dataclass(frozen=True)
class Retries:
    """A request is tried `tries` times, or twice as often at a busy service, with pauses that double from `pause`."""

    host: str
    tries: int
    pause: float
    longest_wait: float

    def run(self, request: Callable[[], T], final: tuple[Kind, ...] = ()) -> T:
        """Raises the last failure, or at once a refusal or one of the `final` kinds."""
        attempt = 0
        while True:
            try:
                with as_failures():
                    return request()
            except Failure as failure:
                attempt += 1
                if failure.kind in ("login", "refused", *final):
                    self._honour(failure.wait, 0)
                    raise
                if attempt >= self.tries * (2 if failure.kind == "busy" else 1):
                    raise
                self._honour(failure.wait, min(self.pause * 2 ** (attempt - 1), _LONGEST_PAUSE))

    def rest(self) -> None:
        time.sleep(self.pause)

    def _honour(self, asked: float, pause: float) -> None:
        if asked > self.longest_wait:
            raise ArchiveError(f"{self.host} asks for a wait of {asked:,.0f} s: try again then, or another service.")
        if (seconds := max(asked, pause)) >= 5:
            log.info("Waiting %.0f s for %s.", seconds, self.host)
        time.sleep(seconds)
