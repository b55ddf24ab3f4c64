"""The commands that write a row for each row of a catalogue."""

from pathlib import Path

import gaia_asf
from gaia_asf_dashboard.cli.options import DEFAULT_MODEL, ColumnChoices, ModelOptions, Output, column_choices
from gaia_asf_dashboard.wording import counted


def predict(
    file: Path, /, *, output: Output, columns: ColumnChoices = None, options: ModelOptions = DEFAULT_MODEL
) -> None:
    """Add the predicted errors, correlations and UWE to every row of a catalogue.

    Parameters
    ----------
    file
        A catalogue, with at least a position and G.
    output
        Ending in .csv, .csv.gz, .ecsv, .parquet, .fits or .vot.
    """
    count, asf = gaia_asf.predict(file, output, options.release, columns=column_choices(columns), **options.keywords)
    print(f"Wrote {counted(count, 'row')} with {asf.label} predictions to {output}")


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
        True ra, dec, parallax, pmra, pmdec and phot_g_mean_mag.
    output
        Ending in .csv, .csv.gz, .ecsv, .parquet, .fits or .vot.
    seed
        Of the noise.
    cuts
        Apply the release's selection cuts: a source that fails keeps its position only.
    realistic
        Draw each star's errors from the spread of real stars', tail included.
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
