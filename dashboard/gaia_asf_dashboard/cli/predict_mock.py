"""The commands that write a row for each row of a catalogue."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from gaia_asf._support import stamped_files
from gaia_asf._support.progress import progress
from gaia_asf.errors import counted, warn
from gaia_asf.io.folders import check_output
from gaia_asf_dashboard.cli.options import DEFAULT_MODEL, ColumnChoices, ModelOptions, Output, column_choices, say

if TYPE_CHECKING:
    from gaia_asf import ASF
    from gaia_asf.io.reader import Catalogue


@contextmanager
def _opened(
    file: Path, output: Path, options: ModelOptions, columns: list[str] | None, any_release: bool = False
) -> Iterator[tuple[Catalogue, ASF]]:
    """The catalogue, and the model of the release that the options or else its rows tell."""
    from gaia_asf.io import table_writer
    from gaia_asf.io.reader import ReadOptions, assumed_note, open_catalogue

    stamped_files.format_of(output, table_writer.TABLE_FORMATS)
    check_output(output, [file])
    reading = ReadOptions(options.release, column_choices(columns), accept="any" if any_release else "earlier")
    with open_catalogue(file, reading) as catalogue:
        asf = options.asf(None if catalogue.release == "dr1" else catalogue.release)
        if not catalogue.release:
            warn(assumed_note(asf._model.release))
        yield catalogue, asf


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
    with _opened(file, output, options, columns) as (catalogue, asf):
        count = asf.predict(catalogue, output=output)
    print(f"Wrote {counted(count, 'row')} with {asf._model.release.label} predictions to {output}")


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
    from gaia_asf.catalogues.simulation.mock_catalogue import write_mock

    with (
        _opened(file, output, options, columns, any_release=True) as (catalogue, asf),
        progress("Drawing", counts_rows=True) as report,
    ):
        counts = write_mock(catalogue, asf._model, output, seed, cuts, realistic, report)
    warn(*catalogue.notes)
    say(", ".join(f"{count:,} {outcome}" for outcome, count in counts.items() if count))
    print(f"Wrote {sum(counts.values()):,} simulated {asf._model.release.label} rows to {output}")
