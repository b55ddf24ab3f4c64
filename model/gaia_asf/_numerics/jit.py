"""Compiling kernels, and running them on every core.

Kernels release the GIL and run on ordinary threads. numba's own `parallel=True` is avoided: its default
threading layer aborts the process when two visitors call it at once.
"""

import contextlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function, and cache it on disk where that is possible.

    The cache notices changes to the function's own file only, so a kernel takes constants from other
    modules as arguments and calls only kernels of its own file.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})(function)
    # With no writable folder anywhere, or a numba whose internals have moved, each process compiles for itself.
    with contextlib.suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        from gaia_asf._numerics.jit_cache import ForgivingCache

        compiled._cache = ForgivingCache(function)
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
