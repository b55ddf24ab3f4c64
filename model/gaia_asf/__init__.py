"""Gaia's Astrometry Spread Function: the covariance Gaia would publish for an ordinary star.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gaia_asf._support.stamped_files import __version__ as __version__

if TYPE_CHECKING:
    from gaia_asf.asf import ASF
    from gaia_asf.errors import ASFWarning, InputError
    from gaia_asf.scanning.weights import Interval

__all__ = ["ASF", "ASFWarning", "InputError", "Interval"]

_HOMES = {"ASF": "asf", "ASFWarning": "errors", "InputError": "errors", "Interval": "scanning.weights"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `gaia-asf --help` need not import numba and astropy.
    if name not in _HOMES:
        raise AttributeError(f"module 'gaia_asf' has no attribute {name!r}")
    return getattr(import_module(f"gaia_asf.{_HOMES[name]}"), name)
