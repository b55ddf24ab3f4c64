"""Compiling kernels, caching them safely, and running them on every core.

Kernels release the GIL and run on ordinary threads. numba's own `parallel=True` is avoided: its default
threading layer aborts the process when two visitors call it at once.
"""

import contextlib
import hashlib
import os
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys


class _CheckedFile(caching.IndexDataCacheFile):
    """A cache entry with a checksum: damaged machine code would otherwise be loaded and run."""

    def save(self, key: Any, data: Any) -> None:
        blob = serialize.dumps((key, data))
        super().save(key, (hashlib.sha256(blob).digest(), blob))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        if entry is None or hashlib.sha256(entry[1]).digest() != entry[0]:
            return None
        # Two processes that save at once can leave the index pointing at the other's entry.
        saved_key, data = pickle.loads(entry[1])
        return data if saved_key == key else None


class _ForgivingCache(caching.FunctionCache):
    """A cache that costs a recompilation, never an error, when it is corrupt or read-only."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFile(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # The parent would first import all that a compiler needs, which takes most of a second.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, data)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function, and cache it on disk where that is possible.

    The cache notices changes to the function's own file only, so a kernel takes constants from other
    modules as arguments and calls only kernels of its own file.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})(function)
    with contextlib.suppress(RuntimeError, OSError):  # no writable folder anywhere
        compiled._cache = _ForgivingCache(function)
    return compiled


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def for_blocks(work: Callable[[slice], object], count: int, block: int = 8192) -> None:
    """Call `work` on consecutive slices of `range(count)`, on all cores."""
    blocks = [slice(start, min(start + block, count)) for start in range(0, count, block)]
    if len(blocks) == 1:
        work(blocks[0])
    elif blocks:
        with ThreadPoolExecutor(min(core_count(), len(blocks))) as pool:
            list(pool.map(work, blocks))
