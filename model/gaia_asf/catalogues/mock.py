"""`mock`: a catalogue of true astrometry in, the catalogue that Gaia would publish out."""

import os
from collections.abc import Mapping
from typing import Any

from gaia_asf._support.progress import log, progress
from gaia_asf.catalogues.file_to_file import Written, open_with_model
from gaia_asf.catalogues.simulation.mock_catalogue import write_mock
from gaia_asf.errors import warn
from gaia_asf.io.reader import ReadOptions
from gaia_asf.prediction import seeds
from gaia_asf.prediction.predictor import predictor_of


def mock(
    stars: Any,
    output: str | os.PathLike,
    release: str | None = None,
    *,
    seed: seeds.Seed = 0,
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
        As for `ASF.sample`, but the default seed gives no warning.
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
    options = ReadOptions(release, columns or {}, accept="any")
    with (
        open_with_model(stars, output, options, model) as (catalogue, asf),
        progress("Drawing", counts_rows=True) as report,
    ):
        counts = write_mock(catalogue, predictor_of(asf), output, seeds.as_number(seed), cuts, realistic, report)
    warn(*catalogue.notes)
    log.info(", ".join(f"{count:,} {outcome}" for outcome, count in counts.items() if count))
    return Written(sum(counts.values()), asf)
