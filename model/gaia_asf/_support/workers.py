"""Mapping a function over threads of this machine, or over a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, NamedTuple

from gaia_asf._numerics.jit import core_count
from gaia_asf.errors import InputError, quoted

_TASKS_PER_THREAD = 2
_WAIT_SECONDS = 600  # for a cluster's first worker, which may be in a batch queue


class Workers(NamedTuple):
    """Where tasks run: on a Dask cluster if there is a `client`, and otherwise on threads of this process."""

    client: Any = None  # a `distributed.Client`
    threads: int = core_count()  # how many tasks can run at once

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        """Yield `function(item)` for each item, in order.

        Only a few tasks for each thread are under way at a time, so that only a few results are held in memory.
        """
        with nullcontext() if self.client else ThreadPoolExecutor(self.threads) as local_pool:
            submit = local_pool.submit if local_pool else partial(self.client.submit, pure=False)
            running: deque = deque()
            try:
                for item in items:
                    running.append(submit(_Call(function, item)))
                    if len(running) > self.threads * _TASKS_PER_THREAD:
                        yield running.popleft().result()
                while running:
                    yield running.popleft().result()
            finally:
                for future in running:
                    future.cancel()


class _Call:
    """A function with its argument. This hides the argument from Dask, which would search it for task graphs."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self._function = function
        self._item = item

    def __call__(self) -> Any:
        return self._function(self._item)


@contextmanager
def workers(address: str | None) -> Iterator[Workers]:
    """Yield the workers of the Dask scheduler at `address`, or local threads if that is None.

    A cluster's workers must see the same files as this process.
    """
    if address is None:
        yield Workers()
        return
    from distributed import Client

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {quoted(address)}: check that it is running.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            raise InputError(f"The Dask scheduler at {quoted(address)} has no workers: start some.") from None
        yield Workers(client, max(sum(client.nthreads().values()), 1))
