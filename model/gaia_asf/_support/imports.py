"""Importing slow libraries only when they are needed, safely from any thread.

Python locks each module while it is imported, but not its package. Two threads that enter a package by different
modules can each meet the other's half-imported ones, which leaves pandas broken until the process ends. These imports
therefore share one lock.
"""

import threading
from functools import cache
from importlib import import_module
from typing import Any

LOCK = threading.RLock()


@cache
def import_late(name: str) -> Any:
    """Import the module of this name and return it. Once it is loaded, later calls do not wait for the lock."""
    with LOCK:
        return import_module(name)
