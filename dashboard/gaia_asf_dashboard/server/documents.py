"""Bokeh's side of the server: visitors' documents, and the websocket that keeps each in step with its page."""

import asyncio
import os
import secrets

from bokeh.server.session import ServerSession
from bokeh.server.tornado import BokehTornado
from bokeh.util.token import generate_jwt_token, generate_session_id
from panel.io.application import build_applications
from tornado.httputil import HTTPServerRequest, RequestStartLine

from gaia_asf_dashboard.server.app import App
from gaia_asf_dashboard.session.settings import Settings

ORIGINS_VARIABLE = "GAIA_ASF_ORIGINS"
_UNCLAIMED_SECONDS = 25  # for which a document outlives, or waits for, its page
_BREATH_SECONDS = 0.4  # between builds, which hold the event loop: when a class arrives, those already in carry on
_QUIET_SECONDS = 3  # after the last arrival, whose page is by then complete


def _origins() -> list[str]:
    """Tornado lets a page open a websocket to its own host. Behind a proxy that rewrites the host, more are needed."""
    listed = (origin.strip().split("://")[-1].rstrip("/") for origin in os.environ.get(ORIGINS_VARIABLE, "").split(","))
    return [origin for origin in listed if origin] or ["none.invalid"]  # with none, Bokeh would allow localhost


class Documents(BokehTornado):
    """Building a document takes longer than loading the page's scripts, so one for the plain address is kept ready."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(
            build_applications({"/": lambda: App(settings).attach()}, location=False),
            extra_websocket_origins=_origins(),
            secret_key=secrets.token_bytes(32),
            sign_sessions=True,
            unused_session_lifetime_milliseconds=1000 * _UNCLAIMED_SECONDS,
            check_unused_sessions_milliseconds=5_000,
        )
        self._spare: ServerSession | None = None
        self._refill: object = None
        self._turn = asyncio.Lock()

    def start(self) -> None:
        super().start()
        self._refill_when_quiet()

    async def open(self, request: HTTPServerRequest) -> str:
        """The token that connects a page to a document of its own, in the state that the request's query describes."""
        if self._spare and not request.query_arguments:
            session, self._spare = self._spare, None
            self.io_loop.call_later(_UNCLAIMED_SECONDS, session.unblock_expiration)
        else:
            session = await self._build(request)
        self._refill_when_quiet()
        return self._token(session.id, request)  # not the one it was built with, which a spare outlives

    def _token(self, name: str, request: HTTPServerRequest) -> str:
        payload = {"arguments": request.query_arguments}
        return generate_jwt_token(name, self.secret_key, signed=True, extra_payload=payload)

    async def _build(self, request: HTTPServerRequest) -> ServerSession:
        name = generate_session_id(self.secret_key, signed=True)
        await self._turn.acquire()
        try:
            return await self.applications["/"].create_session_if_needed(name, request, self._token(name, request))
        finally:
            self.io_loop.call_later(_BREATH_SECONDS, self._turn.release)

    def _refill_when_quiet(self) -> None:
        async def refill() -> None:
            if not self._spare:
                self._spare = await self._build(
                    HTTPServerRequest(start_line=RequestStartLine("POST", "/session", "HTTP/1.0"))
                )
                self._spare.block_expiration()

        if self._refill:
            self.io_loop.remove_timeout(self._refill)
        self._refill = self.io_loop.call_later(_QUIET_SECONDS, refill)
