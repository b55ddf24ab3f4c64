"""A lecture hall on the Procfile's server, over loopback. Visitors speak Bokeh's protocol, and draw nothing."""

import asyncio
import json
import random
import re
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import psutil
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

from benchmarks.measuring import peak_gb, report
from gaia_asf._numerics.matrices import COMPONENTS
from support.made_up import catalogue
from support.server import procfile_server

AT_ONCE, VISITORS, SECONDS, VISITS = 30, 100, 60, 200
_ACTIONS = {"slide": 4, "pick": 3, "click": 3, "zoom": 1}  # and how often each is chosen


def _objects(tree: Any) -> Iterator[dict]:
    if isinstance(tree, dict) and tree.get("type") == "object":
        yield tree
    for child in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from _objects(child)


class Client:
    async def open(self, url: str, query: str = "") -> "Client":
        start, reply = time.perf_counter(), None
        while reply is None or reply.code == 202:
            reply = await AsyncHTTPClient().fetch(f"{url}session?{query}", method="POST", body="", request_timeout=60)
        token = json.loads(reply.body)["token"]
        self._inbox: asyncio.Queue = asyncio.Queue()
        self._socket = await websocket_connect(
            url.replace("http", "ws") + "ws",
            on_message_callback=self._received,
            subprotocols=["bokeh", token],
            max_message_size=1 << 26,
        )
        self._socket.protocol.set_nodelay(True)  # as browsers do
        await self.wait_for('"ACK"')
        self._send("PULL-DOC-REQ", {})
        self.document = await self.wait_for('{"doc"')
        self._url, self._serial, self._fetched, self._fetching = url, None, set(), set()
        self._note_sweep(self.document)
        if not query and '"serial",1' not in self.document:
            await self.wait_for('"serial",1')
        self.waited = time.perf_counter() - start
        self._objects = list(_objects(json.loads(self.document)))
        self._event("document_ready", {})
        if not query:
            await self.wait_for("visibility periods;")  # the star's panel follows the map
        return self

    def _received(self, message: str | bytes | None) -> None:
        if not isinstance(message, bytes):
            self._inbox.put_nowait(message)
            if message and hasattr(self, "_url"):
                self._note_sweep(message)

    def _note_sweep(self, message: str) -> None:
        """Fetch each sweep once, as a browser does. While it has one, the slider says that it has painted the map."""
        for serial, urls in re.findall(r'"serial",(\d+).*?"urls",(null|{.*?})', message)[-1:]:
            self._serial = None if urls == "null" else int(serial)
            for path in set(re.findall(r"blob/\w+", urls)) - self._fetched:
                self._fetched.add(path)
                self._fetching.add(task := asyncio.ensure_future(self._fetch(path)))
                task.add_done_callback(self._fetching.discard)

    async def _fetch(self, path: str) -> None:
        await AsyncHTTPClient().fetch(self._url + path, decompress_response=False, request_timeout=60)

    def close(self) -> None:
        self._socket.close()

    def _send(self, kind: str, content: dict) -> None:
        for part in ({"msgid": str(random.getrandbits(60)), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    def _event(self, name: str, values: dict) -> None:
        event = {
            "type": "event",
            "name": name,
            "values": {"type": "map", "entries": [[*item] for item in values.items()]},
        }
        self._send("PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]})

    async def wait_for(self, *words: str) -> str:
        message = await self._next()
        while not all(word in message for word in words):
            message = await self._next()
        return message

    async def _next(self) -> str:
        message = await asyncio.wait_for(self._inbox.get(), 40)
        assert message is not None, "the server hung up"
        assert '"ERROR"' not in message and "through a fault" not in message, message
        return message

    def _find(self, words: str, kind: str) -> dict:
        found = [each for each in self._objects if kind in each["name"] and words in json.dumps(each)]
        return {"id": min(found, key=lambda each: len(json.dumps(each)))["id"]}

    def find_controls(self) -> None:
        self._slider, self._picker = (
            self._find("Magnitude G", "ReactiveESM"),
            self._find("Matrix component", "ReactiveESM"),
        )
        self._map, self._view = self._find('"sky map"', "Figure"), self._find('"sky map view"', "ColumnDataSource")
        self._component, self._zoomed, self.zooms, self.sharpened = "parallax_error", False, 0, 0

    def _look(self, x: float, y: float, zoom: float) -> None:
        change = {"kind": "ModelChanged", "model": self._view, "attr": "tags", "new": [x, y, zoom, 1002, 431]}
        self._send("PATCH-DOC", {"events": [change]})

    async def act(self, rng: random.Random) -> float:
        """One action at random; the action after a zoom is to zoom out again.

        Returns the seconds until the page is updated: for a zoom, with its draft.
        """
        while not self._inbox.empty():  # what came since the last action is no answer to this one
            message = await self._next()
            self.sharpened += self._zoomed and '"shape":[431,1002]' in message
        self.zooms += self._zoomed
        (action,) = ["zoom"] if self._zoomed else rng.choices(list(_ACTIONS), list(_ACTIONS.values()))
        x, y, start = rng.uniform(-1.2, 1.2), rng.uniform(-0.6, 0.6), time.perf_counter()
        if action == "slide":
            self._event("data_event", {"model": self._slider, "data": [rng.randrange(100, 210) / 10, self._serial]})
            await self.wait_for('"drawn"')
        elif action == "pick":
            self._component = rng.choice([name for name in COMPONENTS if name != self._component])
            self._event("data_event", {"model": self._picker, "data": self._component})
            await self.wait_for("ColumnDataChanged", '"image"')
        elif action == "click":
            self._event("tap", {"model": self._map, "sx": 0, "sy": 0, "x": x, "y": y})
            await self.wait_for("visibility period")
        else:
            self._zoomed = not self._zoomed
            self._look(*((x, y, rng.uniform(4, 30)) if self._zoomed else (0, 0, 1)))
            await self.wait_for('"dw"', "ColumnDataChanged")
        return time.perf_counter() - start

    async def upload(self, url: str, body: bytes) -> None:
        address = re.search(r"upload/[0-9a-f]{32}", self.document)[0]
        await AsyncHTTPClient().fetch(url + address, method="PUT", body=body, request_timeout=60)
        report = {"type": "map", "entries": [["name", "heavy.parquet"], ["problem", None]]}
        self._event("data_event", {"model": self._find(address, "ReactiveESM"), "data": report})
        await self.wait_for("heavy.parquet, DR2")


async def _lesson(clients: list[Client], seconds: float) -> np.ndarray:
    """Each visitor acts every two to six seconds. Returns the time of every action."""

    async def attend(client: Client, rng: random.Random) -> None:
        await asyncio.sleep(rng.uniform(0, 4))
        while time.perf_counter() < end:
            waits.append(await client.act(rng))
            await asyncio.sleep(rng.uniform(2, 6))

    waits: list[float] = []
    end = time.perf_counter() + seconds
    await asyncio.gather(*(attend(client, random.Random(f"{index} {seconds}")) for index, client in enumerate(clients)))
    return np.array(waits)


def _report_sharpened(clients: list[Client]) -> None:
    zooms, sharpened = np.sum([(client.zooms, client.sharpened) for client in clients], axis=0)
    report(f"  of {zooms} zooms, sharp before the visitor's next action", 100 * sharpened / zooms, "%")
    for client in clients:
        client.zooms = client.sharpened = 0


async def _measure(url: str, process: psutil.Process) -> None:
    heavy = catalogue(300_000).to_parquet()
    AsyncHTTPClient.configure(None, max_clients=2 * VISITORS)
    clients = await asyncio.gather(*(Client().open(url) for _ in range(AT_ONCE)))
    first, middle, last = np.percentile([client.waited for client in clients], [0, 50, 100])
    for who, waited, most in (("first", first, None), ("median", middle, 4), ("last", last, 8)):
        report(f"Thirty arrive in the same instant: the {who} has the map after", waited, "s", most=most)
    while len(clients) < VISITORS:
        clients += await asyncio.gather(*(Client().open(url) for _ in range(10)))
    for client in clients:
        client.find_controls()
    report("Thirty acting: 95th percentile", np.percentile(await _lesson(clients[:AT_ONCE], SECONDS / 2), 95), "s")
    _report_sharpened(clients)
    waits = await _lesson(clients, SECONDS)
    report(f"A hundred acting: median of {len(waits)} updates", np.median(waits), "s")
    report("95th percentile", np.percentile(waits, 95), "s", most=1)
    _report_sharpened(clients)
    report("Peak memory", peak_gb(process.pid), "GB", most=2)

    loader = await Client().open(url, "view=compare")  # the first to ask for a view gets it after the page
    if "upload/" not in loader.document:
        await loader.wait_for("upload/")
    loader.close()
    uploader = await Client().open(url, "view=compare")
    waits, _ = await asyncio.gather(_lesson(clients, 15), uploader.upload(url, heavy))
    report("95th percentile while another uploads 300,000 rows", np.percentile(waits, 95), "s", most=1)
    report("  slowest update", max(waits), "s")
    report("  peak memory", peak_gb(process.pid), "GB", most=2)
    heaviest = await Client().open(url, "release=dr5&level=8&quantity=selection_probability")
    waits, _ = await asyncio.gather(_lesson(clients, 12), heaviest.wait_for("DR5 (forecast) \\u00b7"))
    report("95th percentile while another opens DR5 at level 8", np.percentile(waits, 95), "s", most=1)
    report("  peak memory", peak_gb(process.pid), "GB", most=2)
    for client in (*clients, uploader, heaviest):
        client.close()

    await asyncio.sleep(1)
    for visit in range(1, VISITS + 1):
        client = await Client().open(url)
        client.find_controls()
        await client.act(random.Random(visit))
        client.close()
        if visit % 50 == 0:
            await asyncio.sleep(35)  # until the sessions have expired
            report(f"Memory after {visit} visits opened and closed", process.memory_info().rss / 1e9, "GB")


def run() -> None:
    with procfile_server(GAIA_ASF_MAX_VISITORS=str(VISITORS + 3)) as server:
        time.sleep(25)  # until the server has finished warming up
        asyncio.run(_measure(server.url, psutil.Process(server.process.pid)))
        report("Errors in the server's log", server.log.count("Traceback"), most=0)
