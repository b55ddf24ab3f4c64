"""numba's disk cache, made safe against damage and races. It builds on numba's internals: see `jit.kernel`."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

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


class ForgivingCache(caching.FunctionCache):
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
