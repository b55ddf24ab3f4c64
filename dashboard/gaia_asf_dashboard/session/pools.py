"""The threads that all visitors share. Each kind of work has its own queue, so an upload never holds up a click."""

import asyncio
import os
import sys
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager

_BREATH_SECONDS = 0.03
_BUILDING = asyncio.Lock()
_REQUESTS: deque[float] = deque(maxlen=44)  # when the latest came: so many in two seconds are some sixty visitors'
_LONGEST_WAIT = 5


@asynccontextmanager
async def turn_to_build() -> AsyncIterator[None]:
    """Making a page's models holds the event loop. Done in turn and with pauses, it lets those already in carry on."""
    await _BUILDING.acquire()
    try:
        yield
    finally:
        asyncio.get_running_loop().call_later(_BREATH_SECONDS, _BUILDING.release)


def note_request() -> None:
    _REQUESTS.append(time.monotonic())


def wait_for_a_lull(is_wanted: Callable[[], object]) -> None:
    """While a crowd keeps the server busy, a low priority is not enough: two cores often share one's circuits."""
    give_up = time.monotonic() + _LONGEST_WAIT
    while is_wanted() and len(_REQUESTS) == _REQUESTS.maxlen and time.monotonic() < min(_REQUESTS[0] + 2, give_up):
        time.sleep(0.1)


def give_way() -> None:
    """Let this thread, and those it starts, have only what the others leave. Only Linux can say so of a thread."""
    if sys.platform == "linux":
        thread = threading.get_native_id()
        os.setpriority(os.PRIO_PROCESS, thread, max(os.getpriority(os.PRIO_PROCESS, thread), 10))


QUICK = ThreadPoolExecutor(2, "quick")
MAPS = ThreadPoolExecutor(6, "maps")
SHARPENING = ThreadPoolExecutor(1, "sharpening", give_way)
SWEEPS = ThreadPoolExecutor(1, "sweeps", give_way)
FILES = ThreadPoolExecutor(1, "files", give_way)
NETWORK = ThreadPoolExecutor(2, "network", give_way)
SIMULATION = ThreadPoolExecutor(1, "simulation", give_way)
