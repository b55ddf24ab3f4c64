"""The web server: sockets, routes, start-up and a clean stop."""

import asyncio
import ctypes
import errno
import gc
import logging
import os
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from tornado import httputil, netutil, routing, web
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop

import gaia_asf_assets
from gaia_asf import __version__
from gaia_asf.catalogue.limits import UPLOAD_BYTES
from gaia_asf.errors import InputError
from gaia_asf_dashboard import transfers, warm_up
from gaia_asf_dashboard.commands.shared import say
from gaia_asf_dashboard.settings import Settings

ORIGINS_VARIABLE = "GAIA_ASF_ORIGINS"


@contextmanager
def listening(address: str, port: int) -> Iterator[list[socket.socket]]:
    """Take the port before anything slow is done."""
    if not 0 <= port <= 65535:
        raise InputError(f"A port is a number from 0 to 65535, not {port}.")
    try:
        sockets = netutil.bind_sockets(port, address)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"Port {port} is already in use: stop what is using it, or choose another with --port."
            ) from error
        raise InputError(
            f"Cannot listen on {address} port {port}: {(error.strerror or str(error)).lower()}."
        ) from error
    # An update is several small frames, and each would otherwise wait 40 ms for an acknowledgement.
    for each in sockets:
        each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    try:
        yield sockets
    finally:
        for each in sockets:
            each.close()


class _Health(web.RequestHandler):
    def initialize(self, ready: threading.Event) -> None:
        self._ready = ready

    def get(self) -> None:
        self.set_status(200 if self._ready.is_set() else 503)
        self.write({"status": "ok" if self._ready.is_set() else "starting", "version": __version__})


class _Starting(_Health):
    async def get(self) -> None:  # type: ignore[override]
        """Hold the request through an ordinary start; show progress through a long one."""
        for _ in range(100):
            if self._ready.is_set():
                return self.redirect(self.request.uri or "/")
            await asyncio.sleep(0.02)
        self.set_header("Cache-Control", "no-store")
        self.write(gaia_asf_assets.path("web", "starting.html").read_bytes())


class _Gate(routing.Router):
    """Answers with a page of progress until the dashboard proper is ready."""

    def __init__(self, application: web.Application) -> None:
        self.application = application

    def find_handler(self, request: httputil.HTTPServerRequest, **options: Any) -> Any:
        return self.application.find_handler(request, **options)


def _origins() -> list[str]:
    """Tornado lets a page open a websocket to its own host. Behind a proxy that rewrites the host, more are needed."""
    listed = (origin.strip().split("://")[-1].rstrip("/") for origin in os.environ.get(ORIGINS_VARIABLE, "").split(","))
    return [origin for origin in listed if origin] or ["none.invalid"]  # with none, Bokeh would allow localhost


def _dashboard(settings: Settings, routes: list[Any]) -> Any:
    """The Bokeh application, with the first map already computed. Compiling and importing run side by side."""
    with ThreadPoolExecutor(1) as pool:
        first_map = pool.submit(warm_up.kernels, settings)
        from bokeh.server.tornado import BokehTornado
        from panel.io.application import build_applications

        from gaia_asf_dashboard.app import App

        first_map.result()
    warm_up.first_map(settings)

    return BokehTornado(
        build_applications({"/": lambda: App(settings).attach()}, title="Gaia ASF", location=False),
        extra_patterns=[*routes, *transfers.routes(UPLOAD_BYTES)],
        extra_websocket_origins=_origins(),
        secret_key=secrets.token_bytes(32),
        sign_sessions=True,
        include_headers=[],
        include_cookies=[],
        unused_session_lifetime_milliseconds=25_000,
        check_unused_sessions_milliseconds=5_000,
    )


async def _serve(sockets: list[socket.socket], address: str, settings: Settings, open_browser: bool) -> None:
    loop, stop, ready = asyncio.get_running_loop(), asyncio.Event(), threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    routes: list[Any] = [
        (r"/health", _Health, {"ready": ready}),
        (r"/assets/([\w-]+\.(?:css|svg))", web.StaticFileHandler, {"path": str(gaia_asf_assets.path("web"))}),
    ]
    gate = _Gate(web.Application([*routes, (r"/", _Starting, {"ready": ready})]))
    http = HTTPServer(gate, max_body_size=1 << 20)
    http.add_sockets(sockets)
    port = sockets[0].getsockname()[1]
    host = "localhost" if address in ("0.0.0.0", "::", "::1", "") else address
    print(f"Gaia ASF is at http://{host}:{port}/ (Ctrl+C stops it)", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[f"http://{host}:{port}/"], daemon=True).start()

    building = loop.run_in_executor(None, _dashboard, settings, routes)
    await asyncio.wait([building, stopping := asyncio.ensure_future(stop.wait())], return_when=asyncio.FIRST_COMPLETED)
    if building.done():
        gate.application = application = building.result()
        application.initialize(IOLoop.current())
        application.start()
        gc.freeze()  # all that exists now lives for good, and need not be searched whenever a visitor leaves
        ready.set()
        threading.Thread(target=warm_up.the_rest, args=[settings], daemon=True).start()
        await stopping
        application.stop(wait=False)
    http.stop()
    transfers.remove_all()
    say("Stopped.")
    os._exit(0)  # work for visitors who are now gone is not worth waiting for


def _limit_heaps() -> None:
    """glibc gives each thread a heap that keeps what it once held, which doubles the server's memory."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").mallopt(-8, 1)  # M_ARENA_MAX


def run(sockets: list[socket.socket], address: str, settings: Settings, open_browser: bool) -> None:
    """Serve until SIGTERM or Ctrl+C, which end the process."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(name)s: %(message)s")
    logging.getLogger("tornado.access").setLevel(logging.CRITICAL)
    _limit_heaps()
    for name in ("bokeh.server.views.ws", "panel.io.document"):  # they warn whenever a visitor leaves mid-update
        logging.getLogger(name).setLevel(logging.ERROR)
    logging.getLogger("asyncio").addFilter(lambda record: "WebSocketClosedError" not in record.getMessage())
    sys.setswitchinterval(0.001)  # the event loop gets its turn sooner while a worker runs Python
    asyncio.run(_serve(sockets, address, settings, open_browser))
