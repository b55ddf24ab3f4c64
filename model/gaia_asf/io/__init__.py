"""Any table or archive in, one schema inside, and any table out."""

from gaia_asf._support.stamped_files import stamp, written_whole
from gaia_asf.io.archive.client import SERVICES, Archive
from gaia_asf.io.archive.failures import ArchiveError, NoSuchRelease
from gaia_asf.io.exports import write_map, write_matrix, write_scans
from gaia_asf.io.fetching import join_chunks, save_sample
from gaia_asf.io.limits import UPLOAD_LIMITS
from gaia_asf.io.reader import ReadOptions, assumed_note, open_catalogue
from gaia_asf.io.rows import Rows, describe_counts
from gaia_asf.io.table_writer import write_table

__all__ = [
    "SERVICES",
    "UPLOAD_LIMITS",
    "Archive",
    "ArchiveError",
    "NoSuchRelease",
    "ReadOptions",
    "Rows",
    "assumed_note",
    "describe_counts",
    "join_chunks",
    "open_catalogue",
    "save_sample",
    "stamp",
    "write_map",
    "write_matrix",
    "write_scans",
    "write_table",
    "written_whole",
]
