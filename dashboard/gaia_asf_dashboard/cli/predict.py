"""`gaia-asf predict`: a catalogue with the model's predictions added."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import gaia_asf
from gaia_asf_dashboard.cli.options import DEFAULT_MODEL, ColumnChoices, ModelOptions, column_choices, printable, say
from gaia_asf_dashboard.wording import counted


def predict(
    file: Path,
    /,
    *,
    output: Annotated[Path | None, Parameter(name=["--output", "-o"])] = None,
    columns: ColumnChoices = None,
    options: ModelOptions = DEFAULT_MODEL,
) -> None:
    """Add the predicted errors, correlations and UWE to every row of a catalogue.

    Parameters
    ----------
    file
        A catalogue, with at least a position and G.
    output
        The file to write, ending in .csv, .csv.gz, .ecsv, .parquet, .fits or .vot. By default, CSV is printed.
    """

    def write(path: Path) -> str:
        count, asf = gaia_asf.predict(file, path, options.release, columns=column_choices(columns), **options.keywords)
        return f"Wrote {counted(count, 'row')} with {asf.label} predictions"

    if output is not None:
        print(f"{write(output)} to {output}")
        return
    # By way of a file, so that a fault late in the catalogue does not send half a table down a pipe.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "predicted.csv")
        message = write(path)
        _print_file(path)
    say(f"{message}.")


def _print_file(path: Path) -> None:
    """Copy a UTF-8 text file to standard output: byte for byte, unless that is a terminal or takes only text."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        with path.open(encoding="utf-8") as lines:
            for line in lines:
                print(printable(line.removesuffix("\n")))
    else:
        with path.open("rb") as stream:
            shutil.copyfileobj(stream, sys.stdout.buffer)
    sys.stdout.flush()
