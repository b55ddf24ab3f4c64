"""Options and terminal output that the commands share."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError, quoted

if TYPE_CHECKING:
    from gaia_asf.prediction.calibration import Calibration
    from gaia_asf.prediction.predictor import Predictor

Output = Annotated[Path, Parameter(name=["--output", "-o"])]
Json = Annotated[bool, Parameter(name="--json", help="Print JSON.")]
ReleaseName = Annotated[
    str | None, Parameter(help="dr2, dr3, or the forecasts dr4 and dr5. By default a catalogue's own, or else dr2.")
]
ColumnChoices = Annotated[
    list[str] | None, Parameter(name="--column", help="Which column gives an archive column, as in --column ra=ra_2.")
]


@Parameter(name="*")
@dataclass(frozen=True)
class ModelOptions:
    release: ReleaseName = None
    weights: Annotated[
        str | None,
        Parameter(
            name=["--weights", "--gaps"],
            help="Scan weights: fitted (the default), gaps, persistent, paper, none, "
            "a scan-edits file, or the f(t) file of Paper III.",
        ),
    ] = None
    calibration: Annotated[Path | None, Parameter(help="A file from gaia-asf calibrate.")] = None

    @cached_property
    def _calibration(self) -> Calibration | None:
        from gaia_asf.prediction.calibration import Calibration

        return Calibration.read(self.calibration) if self.calibration else None

    @property
    def assumed_release(self) -> str:
        """For when neither --release nor a catalogue tells it."""
        return self._calibration.release if self._calibration else "dr2"

    def model(self, release: str | None = None) -> Predictor:
        from gaia_asf.prediction.predictor import Predictor

        model = Predictor(release or self.release or self.assumed_release, self.weights, calibration=self._calibration)
        if model.release.forecast:
            say(model.assumptions)
        return model


DEFAULT_MODEL = ModelOptions()


def column_choices(choices: Iterable[str] | None) -> dict[str, str]:
    for choice in choices or ():
        if "=" not in choice:
            raise InputError(f"--column takes an archive name and a column, as in ra=ra_2, not {quoted(choice)}.")
    return dict(choice.split("=", 1) for choice in choices or ())


def check_output(output: Path, inputs: Sequence[Path]) -> None:
    """Refuse an output that would replace an input. An earlier result inside an input folder is no input."""
    from gaia_asf.io.folders import list_files

    if output.is_file():
        named = [path for path in inputs if path.is_file()] if stamped_files.is_result(output) else list_files(inputs)
        if any(map(output.samefile, named)):
            raise InputError(f"{output} is also an input: choose another name for the output.")
    stamped_files.check_writable(output)


def printable(line: str) -> str:
    """Control characters, which may come from a file, never reach the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", line)


def say(*lines: str) -> None:
    """Progress and warnings."""
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)


@contextmanager
def progress(description: str, total: float | None = 1.0) -> Iterator[Callable[[float], object]]:
    """A bar on a terminal, and a line every tenth elsewhere. With no total, the callback takes a number of rows."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task, tenths = bar.add_task(description, total=total), [0]

        def report(done: float) -> None:
            if total is None:
                bar.advance(task, done)
                bar.update(task, description=f"{description}: {bar.tasks[0].completed:,.0f} rows")
                return
            bar.update(task, completed=done)
            if not console.is_terminal and int(done * 10) > tenths[0]:
                tenths[0] = int(done * 10)
                say(f"{description}: {done:.0%}")

        yield report
