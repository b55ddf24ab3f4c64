"""Compiling kernels, and running them on every core.

Kernels release the GIL and run on ordinary threads. numba's own `parallel=True` is avoided: its default
threading layer aborts the process when two visitors call it at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
from numba.extending import register_jitable

from gaia_asf._numerics.jit_cache import guard_cache

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function, and cache it on disk where that is possible.

    The cache notices changes to the function's own file only, so a kernel takes constants from other
    modules as arguments and calls only kernels and parts of its own file.
    """
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        guard_cache(compiled)
    except Exception:  # no writable folder anywhere, or a numba whose internals have moved
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    return compiled


def part(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It needs no wrapper for Python, and so compiles faster."""
    return register_jitable(**_OPTIONS)(function)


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
