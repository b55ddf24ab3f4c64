"""Slow imports that wait until they are needed, and so happen on any thread.

Python locks each module, not its package. Two threads that enter a package by different modules can each meet the
other's half-made ones, and pandas is then broken until the process ends. So these imports take turns.
"""

import threading
from functools import cache
from importlib import import_module
from typing import Any

LOCK = threading.RLock()


@cache
def import_late(name: str) -> Any:
    """The module of this name. Only the first call can have to wait."""
    with LOCK:
        return import_module(name)
