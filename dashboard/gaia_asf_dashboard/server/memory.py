"""How a `gaia-asf` process takes and returns memory. The library leaves its caller's process alone."""

import ctypes
import os
from contextlib import suppress

_M_ARENA_MAX = -8  # the option of glibc's mallopt that limits the number of heaps


def configure() -> None:
    """Set how memory is allocated. Call this before NumPy is imported or a thread is started."""
    # NumPy asks for huge pages, which on some virtual machines make each new array twenty times slower to fill.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    # glibc gives each thread a heap that keeps what it once held, which doubles the server's memory.
    _call_glibc("mallopt", _M_ARENA_MAX, 1)


def release_free_memory() -> None:
    """Return to the system the heap memory that a finished upload or departed visitors no longer use."""
    _call_glibc("malloc_trim", 0)


def _call_glibc(name: str, *arguments: int) -> None:
    with suppress(OSError, AttributeError):  # another C library
        getattr(ctypes.CDLL("libc.so.6"), name)(*arguments)
