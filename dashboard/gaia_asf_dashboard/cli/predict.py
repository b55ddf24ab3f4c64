"""`gaia-asf predict`: a catalogue with the model's predictions added."""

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
        The file to write, ending in .csv, .csv.gz, .ecsv, .parquet, .fits or .vot.
    """
    count, asf = gaia_asf.predict(file, output, options.release, columns=column_choices(columns), **options.keywords)
    print(f"Wrote {counted(count, 'row')} with {asf.label} predictions to {output}")
