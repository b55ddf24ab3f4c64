"""Asking a Gaia archive's TAP service for ranges of `random_index`."""

from gaia_asf.io.archive.client import SERVICES, Archive
from gaia_asf.io.archive.failures import ArchiveError, NoSuchRelease, TooMuch

__all__ = ["SERVICES", "Archive", "ArchiveError", "NoSuchRelease", "TooMuch"]
