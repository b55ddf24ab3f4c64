"""The web server: its socket, start-up and a clean stop."""

import asyncio
import errno
import gc
import logging
import os
import signal
import socket
import sys
import threading
import warnings
import webbrowser
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tornado import netutil, web
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop, PeriodicCallback

from gaia_asf import ASFWarning, InputError
from gaia_asf_dashboard.server import access, memory, routes, warm_up
from gaia_asf_dashboard.session import transfers
from gaia_asf_dashboard.session.pools import give_way
from gaia_asf_dashboard.session.settings import Settings

if TYPE_CHECKING:
    from gaia_asf_dashboard.server.documents import Documents


@contextmanager
def listening(address: str, port: int) -> Iterator[list[socket.socket]]:
    """Check what the environment sets and take the port, before anything slow is done."""
    access.origins()
    access.most_visitors()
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


def _documents(settings: Settings) -> "Documents":
    """With the first map already computed. Compiling and importing run side by side."""
    with ThreadPoolExecutor(1, initializer=give_way) as pool:
        kernels = pool.submit(warm_up.kernels, settings)
        from gaia_asf_dashboard.server.documents import Documents

        kernels.result()
    warm_up.first_map(settings)
    gc.collect()
    memory.give_back()
    return Documents(settings)


async def _serve(sockets: list[socket.socket], address: str, settings: Settings, open_browser: bool) -> None:
    loop, stop, opening = asyncio.get_running_loop(), asyncio.Event(), routes.Opening()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    application = web.Application(routes.routes(opening))
    http = HTTPServer(application, max_body_size=1 << 20)
    http.add_sockets(sockets)
    port = sockets[0].getsockname()[1]
    host = "localhost" if address in ("0.0.0.0", "::", "::1", "") else address
    print(f"Gaia ASF is at http://{host}:{port}/ (Ctrl+C stops it)", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[f"http://{host}:{port}/"], daemon=True).start()

    gc.set_threshold(20_000, 3, 3)  # imports and pages make many objects and little garbage; compiling makes much
    building = loop.run_in_executor(None, _documents, settings)
    stopping: asyncio.Future = asyncio.ensure_future(stop.wait())
    await asyncio.wait([building, stopping], return_when=asyncio.FIRST_COMPLETED)
    if building.done():
        documents = building.result()
        documents.initialize(IOLoop.current())
        documents.start()
        application.add_handlers(".*", [(r"/ws", documents), (r"/static/extensions/panel/.*", documents)])
        gc.freeze()  # all that exists now lives for good, and need not be searched whenever a visitor leaves
        gc.set_threshold(20_000, 10, 10)
        opening.set_result(documents.open)
        threading.Thread(target=warm_up.the_rest, args=[settings], daemon=True).start()
        PeriodicCallback(lambda: loop.run_in_executor(None, memory.give_back), 20_000).start()
        await stopping
        documents.stop(wait=False)
    http.stop()
    transfers.remove_all()
    print("Stopped.", file=sys.stderr, flush=True)
    os._exit(0)  # work for visitors who are now gone is not worth waiting for


def run(sockets: list[socket.socket], address: str, settings: Settings, open_browser: bool) -> None:
    """Serve until SIGTERM or Ctrl+C, which end the process."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(name)s: %(message)s")
    logging.getLogger("tornado.access").setLevel(logging.CRITICAL)
    for name in ("bokeh.server.views.ws", "panel.io.document"):  # they warn whenever a visitor leaves mid-update
        logging.getLogger(name).setLevel(logging.ERROR)
    logging.getLogger("asyncio").addFilter(lambda record: "WebSocketClosedError" not in record.getMessage())
    warnings.simplefilter("ignore", ASFWarning)  # the page has its own words for what visitors should know
    sys.setswitchinterval(0.001)  # the event loop gets its turn sooner while a worker runs Python
    asyncio.run(_serve(sockets, address, settings, open_browser))
