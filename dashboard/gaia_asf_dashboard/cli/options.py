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
    crowding: Annotated[
        str | None,
        Parameter(
            help="off, on, or the local number of Gaia sources per square degree. By default on with fitted weights."
        ),
    ] = None

    @property
    def density(self) -> bool | float | None:
        if self.crowding is None or self.crowding in ("off", "on"):
            return None if self.crowding is None else self.crowding == "on"
        try:
            return float(self.crowding)
        except ValueError:
            raise InputError(
                f"--crowding is off, on, or sources per square degree; not {quoted(self.crowding)}."
            ) from None

    @property
    def keywords(self) -> dict[str, Any]:
        """For `ASF`, and the functions that take its keywords."""
        return {"weights": self.weights, "calibration": self.calibration, "crowding": self.density}

    def asf(self) -> ASF:
        asf = gaia_asf.ASF(self.release, **self.keywords)
        if assumptions := asf.provenance.get("assumptions"):
            say(str(assumptions))
        return asf


DEFAULT_MODEL = ModelOptions()


def column_choices(choices: Iterable[str] | None) -> dict[str, str]:
    for choice in choices or ():
        if "=" not in choice:
            raise InputError(f"--column takes an archive name and a column, as in ra=ra_2, not {quoted(choice)}.")
    return dict(choice.split("=", 1) for choice in choices or ())


def printable(line: str) -> str:
    """Control characters, which may come from a file, never reach the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", line)


def say(*lines: str) -> None:
    """Progress and warnings."""
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)
