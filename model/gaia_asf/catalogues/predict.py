"""`predict` and `ASF.predict`: every row of a catalogue, with the model's predictions beside it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from astropy.table import Table

from gaia_asf._support import stamped_files
from gaia_asf._support.progress import log, progress
from gaia_asf.asf import ASF
from gaia_asf.catalogues.file_to_file import Written, open_with_model
from gaia_asf.catalogues.notebook_tables import as_table
from gaia_asf.catalogues.predictions import Predictions
from gaia_asf.errors import warn
from gaia_asf.io import table_writer
from gaia_asf.io.folders import as_paths, check_output
from gaia_asf.io.reader import ReadOptions, open_catalogue
from gaia_asf.io.rows import describe_counts
from gaia_asf.io.whole_table import read_whole
from gaia_asf.prediction.predictor import predictor_of


def predict(
    stars: Any,
    output: str | os.PathLike,
    release: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    **model: Any,
) -> Written:
    """Write a catalogue with the columns of `ASF.predict`, using the model of the release that its rows are from.

    Parameters
    ----------
    stars : path, astropy Table or pandas DataFrame
    output : path
        Ending in .csv, .csv.gz, .ecsv, .parquet, .fits or .vot.
    release : str, optional
        To predict for. By default that of the rows, or else the calibration's, or else DR2.
    columns : dict, optional
        Which column gives an archive column, as in ``{"ra": "ra_2"}``; ``""`` for none.
    **model
        The keywords of `ASF`.

    Returns
    -------
    rows : int
        The number written.
    asf : ASF
        The model that was used.

    Examples
    --------
    >>> import gaia_asf
    >>> gaia_asf.predict("stars.csv", "predicted.parquet")
    Written(rows=1500, asf=<ASF DR2, weights: fitted>)
    """
    options = ReadOptions(release, columns or {}, accept="earlier")
    with open_with_model(as_table(stars), output, options, model) as (catalogue, asf):
        return Written(asf.predict(catalogue, output=output), asf)


def predict_catalogue(
    asf: ASF, stars: Any, columns: Mapping[str, str] | None, output: str | os.PathLike | None
) -> Table | int:
    """The work of `ASF.predict`, which describes the arguments and the result."""
    stars = as_table(stars)
    paths = as_paths(stars)
    if output is not None:
        stamped_files.format_of(output, table_writer.TABLE_FORMATS)
        check_output(Path(output), paths or [])

    if paths is not None and (len(paths) != 1 or paths[0].is_dir()):
        # Several files may differ in their columns, so they are first joined under the archive's names.
        stars, notes = read_whole(paths, ReadOptions(columns=columns or {}, accept="any"))
        warn(*notes)
        columns = None
    elif paths:
        stars = paths[0]

    options = ReadOptions(asf.release, columns or {}, accept="earlier")
    with open_catalogue(stars, options) as catalogue, progress("Predicting", counts_rows=True) as report:
        predictions = Predictions(catalogue, predictor_of(asf), report)
        result = predictions.table(stars) if output is None else predictions.write(output)
    warn(*catalogue.notes)
    log.info(describe_counts(predictions.counts))
    return result


def predict_upload(asf: ASF, path: Path, name: str, options: ReadOptions, output: Path) -> None:
    """Write what `ASF.predict` would, for one file on a server: nothing is printed, and errors call the file `name`."""
    with open_catalogue(path, options, name) as catalogue:
        Predictions(catalogue, predictor_of(asf)).write(output)
