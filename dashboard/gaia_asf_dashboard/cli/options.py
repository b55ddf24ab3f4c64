"""Options and terminal output that the commands share."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

import gaia_asf
from gaia_asf import InputError
from gaia_asf_dashboard.wording import quoted

if TYPE_CHECKING:
    from gaia_asf import ASF

Output = Annotated[Path, Parameter(name=["--output", "-o"])]
Json = Annotated[bool, Parameter(name="--json", help="Print JSON.")]
ReleaseName = Annotated[
    str | None, Parameter(help="dr2, dr3, or the forecasts dr4 and dr5. By default a catalogue's own, or else dr2.")
]
Paths = Annotated[Path, Parameter(name="PATH", help="Catalogue files, or folders of them.", required=True)]
Scheduler = Annotated[str | None, Parameter(help="The address of a Dask scheduler. By default, this machine's cores.")]
ColumnChoices = Annotated[
    list[str] | None, Parameter(name="--column", help="Which column gives an archive column, as in --column ra=ra_2.")
]


@Parameter(name="*")
@dataclass(frozen=True)
class ModelOptions:
    # The options that choose the model. A docstring here would be shown in each command's help.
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
    crowding: Annotated[
        str | None,
        Parameter(
            help="off, on, or the local number of Gaia sources per square degree. By default on with fitted weights."
        ),
    ] = None

    @property
    def parsed_crowding(self) -> bool | float | None:
        """--crowding as the library takes it: None for the default, on or off, or sources per square degree."""
        if self.crowding is None:
            return None
        if self.crowding in ("off", "on"):
            return self.crowding == "on"
        try:
            return float(self.crowding)
        except ValueError:
            raise InputError(
                f"--crowding is off, on, or sources per square degree; not {quoted(self.crowding)}."
            ) from None

    @property
    def keywords(self) -> dict[str, Any]:
        """The options other than the release, as keyword arguments for `ASF` and the functions that share them."""
        return {"weights": self.weights, "calibration": self.calibration, "crowding": self.parsed_crowding}

    def asf(self) -> ASF:
        """Build the model, and print any assumptions that it rests on, as a forecast does."""
        asf = gaia_asf.ASF(self.release, **self.keywords)
        if assumptions := asf.provenance.get("assumptions"):
            say(str(assumptions))
        return asf


DEFAULT_MODEL = ModelOptions()


def column_choices(choices: Iterable[str] | None) -> dict[str, str]:
    """From the values of --column, the file's name for each archive column: "ra=ra_2" gives {"ra": "ra_2"}."""
    for choice in choices or ():
        if "=" not in choice:
            raise InputError(f"--column takes an archive name and a column, as in ra=ra_2, not {quoted(choice)}.")
    return dict(choice.split("=", 1) for choice in choices or ())


def printable(line: str) -> str:
    """Replace control characters, which may come from a user's file, so that none reaches the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", line)


def say(*lines: str) -> None:
    """Print progress or warnings on standard error."""
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)
