"""`gaia-asf mock`: a simulated Gaia catalogue from true astrometry."""

from pathlib import Path

import gaia_asf
from gaia_asf_dashboard.cli.options import DEFAULT_MODEL, ColumnChoices, ModelOptions, Output, column_choices


def mock(
    file: Path,
    /,
    *,
    output: Output,
    seed: int = 0,
    cuts: bool = False,
    realistic: bool = False,
    columns: ColumnChoices = None,
    options: ModelOptions = DEFAULT_MODEL,
) -> None:
    """Turn true astrometry into a catalogue such as Gaia would publish.

    Parameters
    ----------
    file
        A table of the true ra, dec, parallax, pmra, pmdec and phot_g_mean_mag.
    output
        The file to write, ending in .csv, .csv.gz, .ecsv, .parquet, .fits or .vot.
    seed
        The seed of the random noise.
    cuts
        Apply the release's selection cuts: a source that fails keeps its position only.
    realistic
        Scatter the size of each star's errors as those of real stars scatter, including the tail of large errors.
    """
    count, asf = gaia_asf.mock(
        file,
        output,
        options.release,
        seed=seed,
        cuts=cuts,
        realistic=realistic,
        columns=column_choices(columns),
        **options.keywords,
    )
    print(f"Wrote {count:,} simulated {asf.label} rows to {output}")
