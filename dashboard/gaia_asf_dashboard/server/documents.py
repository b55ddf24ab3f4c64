"""Bokeh's side of the server: visitors' documents, and the websocket that keeps each in step with its page."""

import secrets
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from bokeh.server.session import ServerSession
from bokeh.server.tornado import BokehTornado
from bokeh.util.token import generate_jwt_token, generate_session_id
from panel.io.application import build_applications
from panel.io.state import set_curdoc
from tornado.httputil import HTTPServerRequest, RequestStartLine

from gaia_asf_dashboard.server import access
from gaia_asf_dashboard.server.app import App
from gaia_asf_dashboard.session.pools import turn_to_build
from gaia_asf_dashboard.session.settings import Settings

_UNCLAIMED_SECONDS = 25  # for which a document outlives, or waits for, its page
_SPARES = 12  # about 2 MB each
_QUIET_SECONDS = 3  # after the last arrival, whose page is by then complete


class _Visit(NamedTuple):
    session: ServerSession
    app: App


class Documents(BokehTornado):
    """Building a document takes longer than loading the page's scripts, so a few of the opening view are kept ready."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(
            build_applications({"/": lambda: None}, location=False),
            extra_websocket_origins=access.origins(),
            secret_key=secrets.token_bytes(32),
            sign_sessions=True,
            unused_session_lifetime_milliseconds=1000 * _UNCLAIMED_SECONDS,
            check_unused_sessions_milliseconds=5_000,
        )
        self._settings, self._most = settings, access.most_visitors()
        self._spares: list[_Visit] = []
        self._admitted: dict[_Visit, float] = {}  # and when
        self._queued = 0
        self._refill: object = None

    def start(self) -> None:
        super().start()
        self._refill_in(_QUIET_SECONDS)

    async def open(self, query: Mapping[str, str]) -> str:
        """The token that connects a page to a document of its own, in the state that the query describes."""
        if self._visitors() >= self._most:
            raise access.Full
        self._queued += 1
        try:
            self._refill_in(_QUIET_SECONDS)
            is_spare = bool(self._spares) and self._spares[-1].app.can_serve(query)
            visit = self._spares.pop() if is_spare else await self._build(query)
            self.io_loop.call_later(_UNCLAIMED_SECONDS, visit.session.unblock_expiration)
            await _locked(visit.session, lambda: visit.app.begin(query if is_spare else None))
        finally:
            self._queued -= 1
        self._admitted[visit] = time.monotonic()
        return self._token(visit.session.id)  # not the one it was built with, which a spare outlives

    def _visitors(self) -> int:
        """Those with a page open, and those whose page is on its way."""
        self._admitted = {
            visit: when
            for visit, when in self._admitted.items()
            if visit.session.connection_count
            or (not visit.app.session.shown and time.monotonic() < when + _UNCLAIMED_SECONDS)
        }
        return len(self._admitted) + self._queued

    def _token(self, name: str) -> str:
        return generate_jwt_token(name, self.secret_key, signed=True)

    async def _build(self, query: Mapping[str, str]) -> _Visit:
        """Into an empty document and on the event loop, which only some versions of Bokeh would choose."""
        name = generate_session_id(self.secret_key, signed=True)
        request = HTTPServerRequest(start_line=RequestStartLine("POST", "/session", "HTTP/1.0"))
        apps: list[App] = []
        async with turn_to_build():
            session = await self.applications["/"].create_session_if_needed(name, request, self._token(name))
            await _locked(session, lambda: apps.append(App(session.document, self._settings, query)))
        session.block_expiration()
        return _Visit(session, apps[0])

    def _refill_in(self, seconds: float) -> None:
        async def refill() -> None:
            if len(self._spares) < min(_SPARES, self._most - self._visitors()) and not self._queued:
                self._spares.append(await self._build({}))
            self._refill_in(1)

        if self._refill:
            self.io_loop.remove_timeout(self._refill)
        self._refill = self.io_loop.call_later(seconds, refill)


async def _locked(session: ServerSession, action: Callable[[], object]) -> None:
    async def on_the_loop() -> None:
        with set_curdoc(session.document):
            action()

    await session.with_document_locked(on_the_loop)
