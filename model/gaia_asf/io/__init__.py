"""Reading catalogues from files and archives, and writing tables, matrices and maps.

Whatever its format and column names, a catalogue becomes `Rows`: arrays under the Gaia archive's names and in its
units. Importing any module of this folder runs this file, so slow libraries are imported only where they are used.
"""

from gaia_asf._support.stamped_files import stamp, written_whole
from gaia_asf.io.archive.client import SERVICES, Archive
from gaia_asf.io.archive.failures import ArchiveError, NoSuchRelease
from gaia_asf.io.exports import write_map, write_matrix, write_scans
from gaia_asf.io.fetching import FetchFailed, fetch_table, join_chunks, save_sample
from gaia_asf.io.limits import UPLOAD_LIMITS
from gaia_asf.io.reader import ReadOptions, assumed_note, open_catalogue
from gaia_asf.io.rows import Rows, describe_counts
from gaia_asf.io.table_writer import write_table

__all__ = [
    "SERVICES",
    "UPLOAD_LIMITS",
    "Archive",
    "ArchiveError",
    "FetchFailed",
    "NoSuchRelease",
    "ReadOptions",
    "Rows",
    "assumed_note",
    "describe_counts",
    "fetch_table",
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
