"""Telling the user how the reading of a catalogue is going."""

from collections.abc import Iterator
from contextlib import contextmanager

from gaia_asf._support.progress import Progress, log, progress
from gaia_asf.catalogues.comparison.reduction import Reduction
from gaia_asf.errors import SkippedFile, warn
from gaia_asf.io.rows import describe_counts
from gaia_asf.prediction.predictor import Predictor

_READING_SHARE = 0.7  # of the whole work, roughly; the rest is fitting


class Reporter:
    """Reports to a terminal or a notebook, with progress bars, warnings and the log."""

    def model_chosen(self, model: Predictor) -> None:
        if model.assumptions:
            log.info(model.assumptions)

    @contextmanager
    def reading(self) -> Iterator[Progress]:
        """Surrounds the reading, and gives the callback for the share of it that is done."""
        with progress("Reading") as report:
            yield report

    @contextmanager
    def fitting(self, reduction: Reduction) -> Iterator[None]:
        """Surrounds the fitting, after saying what was read."""
        warn(*reduction.notes)
        warn(*(f"Skipped: {failure}" for failure in reduction.failures), category=SkippedFile)
        log.info(describe_counts(reduction.counts))
        with progress("Fitting"):
            yield

    def warn(self, message: str) -> None:
        warn(message)


class SilentReporter(Reporter):
    """Reports only to a progress callback. A server needs no more, since the summary holds all the notes."""

    def __init__(self, on_progress: Progress) -> None:
        self._on_progress = on_progress

    def model_chosen(self, model: Predictor) -> None:
        pass

    @contextmanager
    def reading(self) -> Iterator[Progress]:
        yield lambda done: self._on_progress(_READING_SHARE * done)

    @contextmanager
    def fitting(self, reduction: Reduction) -> Iterator[None]:
        yield

    def warn(self, message: str) -> None:
        pass
