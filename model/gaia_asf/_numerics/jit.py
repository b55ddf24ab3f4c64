"""Compiling kernels, and running them on every core.

Kernels release the GIL and run on ordinary threads. numba's own `parallel=True` is avoided: its default
threading layer aborts the process when two visitors call it at once.
"""

import contextlib
import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
from numba.extending import overload, register_jitable

# Division by zero gives inf or NaN, as in NumPy. Sums may be reordered and fused, but NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}


def kernel(function: Callable[..., Any]) -> Any:
    """Decorate a function so that it is compiled on its first call, and cached on disk where that is possible.

    If the cache cannot be read or written, the function is compiled for this process alone.

    The cache notices changes only to the function's own file. A kernel must therefore take constants from other
    modules as arguments, and call only the kernels and parts of its own file.
    """
    with_cache = numba.njit(cache=True, nogil=True, **_OPTIONS)
    uncached = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        cached = with_cache(function)
    except RuntimeError:  # numba found no folder that it can write to
        cached = None

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        nonlocal cached
        if (compiled := cached) is not None:
            try:
                return compiled(*arguments, **keywords)
            except MemoryError:
                raise  # the kernel may have written part of its output, so it must not run again
            except Exception:
                # A full disk or a damaged file can raise almost anything. A fault in the kernel is raised again below.
                cached = None
                # On a fresh copy, `recompile` only empties the cache, which the next process then fills again.
                with contextlib.suppress(Exception):
                    with_cache(function).recompile()
        return uncached(*arguments, **keywords)

    # This lets one kernel call another: compiled code calls the function itself in place of the wrapper.
    overload(call, jit_options=_OPTIONS, strict=False)(lambda *arguments, **keywords: function)
    return call


def part(function: Callable[..., Any]) -> Any:
    """Decorate a function that only kernels call. It needs no wrapper for Python, and so compiles faster."""
    return register_jitable(**_OPTIONS)(function)


def core_count() -> int:
    """The number of processor cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def for_blocks(work: Callable[[slice], object], count: int, block: int | None = None) -> None:
    """Cut `range(count)` into slices of `block` items, and call `work` on each slice, on all cores."""
    if block is None:
        # Larger blocks lose less time to Python, but there must be enough of them to share out evenly.
        block = 16_384 if count >= 4 * 16_384 * core_count() else 8192
    blocks = [slice(start, min(start + block, count)) for start in range(0, count, block)]
    if len(blocks) == 1:
        work(blocks[0])
    elif blocks:
        with ThreadPoolExecutor(min(core_count(), len(blocks))) as pool:
            list(pool.map(work, blocks))  # taking the results raises any error from the threads
