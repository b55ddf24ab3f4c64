"""What `predict` and `mock` share: each reads a catalogue, and writes a file with a row for each of its rows."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from gaia_asf._support import stamped_files
from gaia_asf._support.progress import log
from gaia_asf.asf import ASF
from gaia_asf.calibration.calibration import as_calibration
from gaia_asf.errors import warn
from gaia_asf.io import table_writer
from gaia_asf.io.folders import as_paths, check_output
from gaia_asf.io.reader import Catalogue, ReadOptions, open_catalogue
from gaia_asf.io.release_choice import assume_release


class Written(NamedTuple):
    """The number of rows that were written, and the model that was used."""

    rows: int
    asf: ASF


@contextmanager
def open_with_model(
    stars: Any, output: str | os.PathLike, options: ReadOptions, asf_keywords: Mapping[str, Any]
) -> Iterator[tuple[Catalogue, ASF]]:
    """Check that `output` can be written, open the catalogue, and make the model for it.

    The model's release is that of the options, or else that of the rows, or else the default of `ASF`.
    """
    stamped_files.format_of(output, table_writer.TABLE_FORMATS)
    check_output(Path(output), as_paths(stars) or [])
    if asf_keywords.get("calibration") is not None:
        options = options._replace(calibrated=as_calibration(asf_keywords["calibration"]).release)
    with open_catalogue(stars, options) as catalogue:
        rows_release = None if catalogue.release == "dr1" else catalogue.release  # there is no model of DR1
        asf = ASF(options.release or rows_release, **asf_keywords)
        if assumptions := asf.provenance.get("assumptions"):
            log.info(assumptions)
        if not catalogue.release:
            warn(assume_release(asf.release, catalogue.choice.fit, catalogue.name))
        yield catalogue, asf
