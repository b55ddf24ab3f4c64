"""The HTTP connection to one TAP service: its time limits, its errors and the login."""

from typing import Any
from urllib.parse import urljoin, urlsplit

import requests
from requests.auth import HTTPBasicAuth

from gaia_asf.errors import InputError, quoted
from gaia_asf.io.archive.failures import ArchiveError, Failure, Retries, failure_of

_NO_FORM = (404, 405, 501)  # the HTTP statuses of a service that has no login form
_PROBE = {"REQUEST": "doQuery", "LANG": "ADQL", "QUERY": "SELECT TOP 1 table_name FROM TAP_SCHEMA.tables"}


class Session(requests.Session):
    """A connection to the service at `url`, which waits at most `timeout` seconds for a reply.

    It raises a `Failure` for an HTTP error, because pyvo would discard the body and headers that explain the error.
    """

    def __init__(self, url: str, timeout: float) -> None:
        super().__init__()
        self.url = url
        self.timeout = timeout
        self.new_job: str | None = None  # the latest job's URL, kept in case pyvo fails to read the job
        self.hooks["response"].append(self._note_job)

    def _note_job(self, reply: requests.Response, **_: Any) -> None:
        """Remember the URL of a new job, which the service gives as a redirect, so that the job can be deleted."""
        if reply.request.method == "POST" and reply.url.endswith("/async") and reply.status_code in (302, 303):
            job = urljoin(reply.url, reply.headers.get("Location", ""))
            self.new_job = job if "/async/" in job else None

    def request(self, method: Any, url: Any, *args: Any, **options: Any) -> requests.Response:
        options["timeout"] = min(self.timeout, 10), self.timeout
        reply = super().request(method, url, *args, **options)
        # Services built on the VOLLT library send HTTP 202 when a synchronous query times out.
        if reply.status_code >= 400 or (reply.status_code == 202 and url.endswith("/sync")):
            raise failure_of(reply)
        return reply

    def send(self, request: requests.PreparedRequest, **options: Any) -> requests.Response:
        """Send one request, without the login unless it goes to the service's own scheme, host and port.

        Every request passes through here, including each step of a redirect. A job or its result may be elsewhere, and
        `requests` by itself would send a cookie to any port of the host, or to any host of the cookie's domain.
        """
        if self.should_strip_auth(self.url, request.url or ""):
            request.headers.pop("Authorization", None)
            request.headers.pop("Cookie", None)
        return super().send(request, **options)

    def use_token(self, token: str) -> None:
        """Send this access token with every request to the service."""
        if not (token.isascii() and token.strip().isprintable()):
            raise InputError("The token holds a line break or another character that no token has: copy it again.")
        self.headers["Authorization"] = f"Token {token.strip()}"

    def log_in(self, user: str, password: str, retries: Retries) -> None:
        """Log in through ESA's login form if the service has one, and otherwise by HTTP basic authentication."""
        parent = self.url.rpartition("/")[0] if urlsplit(self.url).path else self.url
        address = f"{parent}/login"
        form = {"username": user, "password": password}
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
        """Turn on basic authentication, and return whether the service shows that it accepted the login.

        It shows that by naming the user in a header, or by answering a query that it refused without the password.
        """

        def probe() -> bool:
            """Send a trivial query, and return whether the reply names an authenticated user."""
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
