"""A guard round numba's disk cache, which by itself raises on a truncated file and runs damaged machine code.

numba has no public way to check an entry, so this reaches for private names. Each use is guarded: if one has moved,
kernels are compiled in every process.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

import numba

# A missing symbol would abort the process, which no guard can catch, so the short cut is for known versions only.
_SHORT_CUT_UP_TO = (0, 68)


def guard_cache(dispatcher: Any) -> None:
    """For a function compiled with `cache=True`. If this raises, the function is not to be used."""
    cache = dispatcher._cache
    cache._cache_file = _CheckedFile(cache._cache_file)
    dispatcher._cache = _ForgivingCache(cache)


class _CheckedFile:
    """Entries with a checksum."""

    def __init__(self, file: Any) -> None:
        self._file, self.flush = file, file.flush

    def save(self, key: Any, data: Any) -> None:
        blob = pickle.dumps((key, data))
        self._file.save(key, (hashlib.sha256(blob).digest(), blob))

    def load(self, key: Any) -> Any:
        entry = self._file.load(key)
        if entry is None or hashlib.sha256(entry[1]).digest() != entry[0]:
            return None
        # Two processes that save at once can leave the index pointing at the other's entry.
        saved_key, data = pickle.loads(entry[1])
        return data if saved_key == key else None


class _ForgivingCache:
    """Whatever goes wrong is a miss, and so is whatever else numba asks of it."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Callable[..., None]:
        return lambda *arguments, **keywords: None

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            if numba.version_info.short > _SHORT_CUT_UP_TO:
                return self._cache.load_overload(*arguments, **keywords)
            from numba.core.runtime import rtsys

            # numba would first import all that its compiler needs, which is a quarter of a short command's time.
            rtsys.initialize(arguments[1])
            return self._cache._load_overload(*arguments, **keywords)
        except Exception:
            with contextlib.suppress(Exception):
                self._cache.flush()  # a damaged index would otherwise refuse the new entry
            return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with contextlib.suppress(Exception):
            self._cache.save_overload(*arguments, **keywords)
