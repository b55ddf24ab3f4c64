"""The commands that write a row for each row of a catalogue."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from gaia_asf._support import stamped_files
from gaia_asf_dashboard.cli.options import (
    DEFAULT_MODEL,
    ColumnChoices,
    ModelOptions,
    Output,
    check_output,
    column_choices,
    progress,
    say,
)

if TYPE_CHECKING:
    from gaia_asf.io.reader import Catalogue
    from gaia_asf.prediction.predictor import Predictor


@contextmanager
def _opened(
    file: Path, output: Path, options: ModelOptions, columns: list[str] | None, detect: bool
) -> Iterator[tuple[Catalogue, Predictor]]:
    from gaia_asf.io import table_writer
    from gaia_asf.io.reader import ReadOptions, assumed_note, open_catalogue

    stamped_files.format_of(output, table_writer.TABLE_FORMATS)
    check_output(output, [file])
    with open_catalogue(file, ReadOptions(options.release if detect else None, column_choices(columns))) as catalogue:
        model = options.model(catalogue.detected if detect or not options.release else None)
        if not (catalogue.detected or options.release):
            say(assumed_note(model.release))
        yield catalogue, model
        say(*catalogue.notes)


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
    from gaia_asf.io.rows import describe_counts
    from gaia_asf.sources.predictions import write_predictions

    with (
        _opened(file, output, options, columns, detect=True) as (catalogue, model),
        progress("Predicting", None) as report,
    ):
        counts = write_predictions(catalogue, model, output, report)
    say(describe_counts(counts))
    print(f"Wrote {counts.sum():,} rows with {model.release.label} predictions to {output}")


def mock(
    file: Path,
    /,
    *,
    output: Output,
    seed: int = 0,
    cuts: bool = False,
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
    """
    from gaia_asf.simulate.mock_catalogue import write_mock

    with (
        _opened(file, output, options, columns, detect=False) as (catalogue, model),
        progress("Drawing", None) as report,
    ):
        counts = write_mock(catalogue, model, output, seed, cuts, report)
    say(", ".join(f"{count:,} {outcome}" for outcome, count in counts.items() if count))
    print(f"Wrote {sum(counts.values()):,} simulated {model.release.label} rows to {output}")
