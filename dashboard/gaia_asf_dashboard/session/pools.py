"""The threads that all visitors share. Each kind of work has its own queue, so an upload never holds up a click."""

import asyncio
import os
import sys
import threading
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager

_BREATH_SECONDS = 0.03
_BUILDING = asyncio.Lock()


@asynccontextmanager
async def turn_to_build() -> AsyncIterator[None]:
    """Making a page's models holds the event loop. Done in turn and with pauses, it lets those already in carry on."""
    await _BUILDING.acquire()
    try:
        yield
    finally:
        asyncio.get_running_loop().call_later(_BREATH_SECONDS, _BUILDING.release)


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
