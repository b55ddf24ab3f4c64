"""HTTP to one service: time limits, errors and the login."""

from typing import Any
from urllib.parse import urljoin, urlsplit

import requests
from requests.auth import HTTPBasicAuth

from gaia_asf.errors import InputError, quoted
from gaia_asf.io.archive.failures import ArchiveError, Failure, Retries, failure_of

_NO_FORM = (404, 405, 501)
_PROBE = {"REQUEST": "doQuery", "LANG": "ADQL", "QUERY": "SELECT TOP 1 table_name FROM TAP_SCHEMA.tables"}


class Session(requests.Session):
    """Raises a `Failure` for an HTTP error, whose body and headers pyvo would drop."""

    def __init__(self, url: str, timeout: float) -> None:
        super().__init__()
        self.url, self.timeout = url, timeout
        self.new_job: str | None = None  # known here even if pyvo then fails to read the job
        self.hooks["response"].append(self._note_job)

    def _note_job(self, reply: requests.Response, **_: Any) -> None:
        if reply.request.method == "POST" and reply.url.endswith("/async") and reply.status_code in (302, 303):
            job = urljoin(reply.url, reply.headers.get("Location", ""))
            self.new_job = job if "/async/" in job else None

    def request(self, method: Any, url: Any, *args: Any, **options: Any) -> requests.Response:
        options["timeout"] = min(self.timeout, 10), self.timeout
        if self.should_strip_auth(self.url, url):  # a job's result may be on another host
            options |= {"auth": lambda request: request, "headers": {"Authorization": None}}
        reply = super().request(method, url, *args, **options)
        # VOLLT answers a synchronous query that timed out with 202.
        if reply.status_code >= 400 or (reply.status_code == 202 and url.endswith("/sync")):
            raise failure_of(reply)
        return reply

    def use_token(self, token: str) -> None:
        if not (token.isascii() and token.strip().isprintable()):
            raise InputError("The token holds a line break or another character that no token has: copy it again.")
        self.headers["Authorization"] = f"Token {token.strip()}"

    def log_in(self, user: str, password: str, retries: Retries) -> None:
        """By ESA's login form where the service has one, and otherwise by HTTP basic authentication."""
        address, form = self.url.rpartition("/")[0] + "/login", {"username": user, "password": password}
        if not urlsplit(self.url).path:
            address = self.url + "/login"
        try:
            try:
                reply = retries.run(lambda: self.post(address, form, allow_redirects=False))
                if reply.cookies:
                    return
                status = reply.status_code
            except Failure as failure:
                if (status := failure.status) not in _NO_FORM:
                    raise
            if not self._basic_login_is_confirmed(user, password, retries):
                raise ArchiveError(
                    f"{retries.host} did not confirm the login of {quoted(user)} (HTTP {status} from its login page): "
                    "leave out --user, or set GAIA_ASF_TOKEN."
                )
        except Failure as failure:
            if failure.kind == "login":
                raise ArchiveError(f"{retries.host} refused the login of {quoted(user)}.") from failure
            if failure.kind == "unreachable":
                raise ArchiveError(f"Cannot reach {retries.host} to log in: check the network.") from failure
            raise ArchiveError(f"The login at {retries.host} failed ({failure.reason}): try again later.") from failure

    def _basic_login_is_confirmed(self, user: str, password: str, retries: Retries) -> bool:
        """Whether the service names the user, or answers only with the password."""

        def probe() -> bool:
            try:
                return "X-VO-Authenticated" in retries.run(lambda: self.post(f"{self.url}/sync", _PROBE)).headers
            except Failure as failure:
                if failure.kind != "refused":
                    raise
                return False

        needed = False
        try:
            probe()
        except Failure as failure:
            if not (needed := failure.kind == "login"):
                raise
        self.auth = HTTPBasicAuth(user.encode(), password.encode())
        return probe() or needed
