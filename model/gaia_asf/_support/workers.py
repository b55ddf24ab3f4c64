"""Mapping a function through Dask, on local threads or on a cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import dask

from gaia_asf._numerics.jit import core_count
from gaia_asf.errors import InputError, quoted

_TASKS_PER_THREAD = 3  # in one wave; the results of a wave are merged before the next starts
_WAIT_SECONDS = 600  # for a cluster's first worker, which may be in a batch queue


class Workers(NamedTuple):
    scheduler: Any = "threads"
    threads: int = core_count()

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        """`map`, in waves, so that only a few results are held at once."""
        wave = self.threads * _TASKS_PER_THREAD
        for start in range(0, len(items), wave):
            tasks = [dask.delayed(_Call(function, item))() for item in items[start : start + wave]]
            results = list(dask.compute(*tasks, scheduler=self.scheduler, num_workers=self.threads))
            while results:
                yield results.pop(0)


class _Call:
    """Hides its argument from Dask, which would otherwise search it for graphs."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self._function, self._item = function, item

    def __call__(self) -> Any:
        return self._function(self._item)


@contextmanager
def workers(address: str | None) -> Iterator[Workers]:
    """Local threads, or the cluster of the scheduler at `address`, whose workers must see the same files."""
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
        yield Workers(client.get, max(sum(client.nthreads().values()), 1))
