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

_BUILD_LOCK = asyncio.Lock()
_PAUSE_BETWEEN_BUILDS_SECONDS = 0.03

# The server counts as busy while it has had this many requests in this time, as it does with about sixty visitors.
_BUSY_REQUESTS = 44
_BUSY_SECONDS = 2
_MAX_WAIT_SECONDS = 5
_REQUEST_TIMES: deque[float] = deque(maxlen=_BUSY_REQUESTS)


@asynccontextmanager
async def turn_to_build() -> AsyncIterator[None]:
    """Build one page at a time, with a pause after each.

    Building a page blocks the event loop. The pauses let it answer the visitors who already have theirs.
    """
    await _BUILD_LOCK.acquire()
    try:
        yield
    finally:
        asyncio.get_running_loop().call_later(_PAUSE_BETWEEN_BUILDS_SECONDS, _BUILD_LOCK.release)


def note_request() -> None:
    """Record that a visitor has asked for a computation."""
    _REQUEST_TIMES.append(time.monotonic())


def _is_busy() -> bool:
    """Whether visitors have asked for `_BUSY_REQUESTS` computations within the last `_BUSY_SECONDS`."""
    return len(_REQUEST_TIMES) == _BUSY_REQUESTS and time.monotonic() < _REQUEST_TIMES[0] + _BUSY_SECONDS


def wait_for_a_lull(is_wanted: Callable[[], object]) -> None:
    """Sleep while the server is busy and the caller's result is still wanted, for five seconds at most.

    A low priority is not enough for background work, because two virtual cores often share one physical core.
    """
    deadline = time.monotonic() + _MAX_WAIT_SECONDS
    while is_wanted() and _is_busy() and time.monotonic() < deadline:
        time.sleep(0.1)


def lower_thread_priority() -> None:
    """Give this thread, and those that it starts, a low priority. Only Linux can do so for a single thread."""
    if sys.platform == "linux":
        thread = threading.get_native_id()
        os.setpriority(os.PRIO_PROCESS, thread, max(os.getpriority(os.PRIO_PROCESS, thread), 10))


QUICK = ThreadPoolExecutor(2, "quick")  # work of milliseconds, such as one star
MAPS = ThreadPoolExecutor(6, "maps")  # the maps and charts that a visitor is waiting for
SHARPENING = ThreadPoolExecutor(1, "sharpening", lower_thread_priority)  # zoomed maps at full resolution
SWEEPS = ThreadPoolExecutor(1, "sweeps", lower_thread_priority)  # a map at every magnitude of the slider
FILES = ThreadPoolExecutor(1, "files", lower_thread_priority)  # reading uploads and writing slow exports
NETWORK = ThreadPoolExecutor(2, "network", lower_thread_priority)  # queries to archives and name resolvers
SIMULATION = ThreadPoolExecutor(1, "simulation", lower_thread_priority)  # the simulated survey
