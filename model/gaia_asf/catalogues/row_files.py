"""`predict` and `mock`: a catalogue file in, and a file with a row for each of its rows out."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from gaia_asf._support import stamped_files
from gaia_asf._support.progress import log, progress
from gaia_asf.asf import ASF
from gaia_asf.catalogues.simulation.mock_catalogue import write_mock
from gaia_asf.errors import warn
from gaia_asf.io import table_writer
from gaia_asf.io.folders import as_paths, check_output
from gaia_asf.io.reader import Catalogue, ReadOptions, assumed_note, open_catalogue
from gaia_asf.prediction.predictor import predictor_of


class Written(NamedTuple):
    rows: int
    asf: ASF  # the model that was used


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
    with _opened(stars, output, ReadOptions(release, columns or {}, accept="earlier"), model) as (catalogue, asf):
        return Written(asf.predict(catalogue, output=output), asf)


def mock(
    stars: Any,
    output: str | os.PathLike,
    release: str | None = None,
    *,
    seed: int = 0,
    cuts: bool = False,
    realistic: bool = False,
    columns: Mapping[str, str] | None = None,
    **model: Any,
) -> Written:
    """Write the catalogue that Gaia would publish for stars whose true astrometry is given. Rows are streamed.

    Parameters
    ----------
    stars : path, astropy Table or pandas DataFrame
        With G and all five true parameters, which the output keeps as ``true_ra`` and so on.
    output : path
        Ending in .csv, .csv.gz, .ecsv, .parquet, .fits or .vot.
    release : str, optional
        To simulate. By default that of the rows, or else the calibration's, or else DR2.
    seed, cuts, realistic
        As for `ASF.sample`.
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
    >>> gaia_asf.mock("stars.csv", "mock.parquet", "dr3", seed=1).rows
    1500
    """
    with (
        _opened(stars, output, ReadOptions(release, columns or {}, accept="any"), model) as (catalogue, asf),
        progress("Drawing", counts_rows=True) as report,
    ):
        counts = write_mock(catalogue, predictor_of(asf), output, seed, cuts, realistic, report)
    warn(*catalogue.notes)
    log.info(", ".join(f"{count:,} {outcome}" for outcome, count in counts.items() if count))
    return Written(sum(counts.values()), asf)


@contextmanager
def _opened(
    stars: Any, output: str | os.PathLike, options: ReadOptions, model: Mapping[str, Any]
) -> Iterator[tuple[Catalogue, ASF]]:
    """The catalogue, and the model of the release that the options or else its rows tell."""
    stamped_files.format_of(output, table_writer.TABLE_FORMATS)
    check_output(Path(output), as_paths(stars) or [])
    with open_catalogue(stars, options) as catalogue:
        asf = ASF(options.release or (None if catalogue.release == "dr1" else catalogue.release), **model)
        if assumptions := asf.provenance.get("assumptions"):
            log.info(assumptions)
        if not catalogue.release:
            warn(assumed_note(predictor_of(asf).release))
        yield catalogue, asf
