"""Datashader, which takes two seconds to import, and so is loaded only when needed."""

import atexit
import shutil
import tempfile
from typing import Any

import numba

from gaia_asf._support.imports import import_late


def datashader() -> Any:
    """The datashader module, imported so that it also loads on a read-only file system."""
    try:
        return import_late("datashader")
    except RuntimeError:  # it insists on caching its kernels, though neither its folder nor the home may be writable
        numba.config.CACHE_DIR = folder = tempfile.mkdtemp(prefix="numba-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return import_late("datashader")
