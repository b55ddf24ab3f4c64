"""What the person who starts the server chooses. Only here can a file or a host be named."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from gaia_asf.calibration import Calibration
from gaia_asf.predictor import Predictor
from gaia_asf.releases import get_release
from gaia_asf.weight_choices import NAMED_WEIGHTS
from gaia_asf.weights import Interval
from gaia_asf_dashboard.commands.shared import ModelOptions, progress, say

if TYPE_CHECKING:
    from gaia_asf.catalogue.summary import Summary


@dataclass(frozen=True, eq=False)
class Settings:
    defaults: Mapping[str, str] = field(default_factory=dict)  # of the state, before the address is read
    weights_file: str | None = None  # offered as the weights "own"
    calibration: Calibration | None = None
    calibration_file: Path | None = None
    catalogue: "Summary | None" = None
    service: str | None = None

    def calibration_for(self, release: str) -> Calibration | None:
        suits = self.calibration and self.calibration.release in (release, get_release(release).measured)
        return self.calibration if suits else None

    def model(self, release: str, weights: str, edits: tuple[Interval, ...] = ()) -> Predictor:
        return _model(self, release, weights, edits)


@lru_cache(maxsize=64)
def _model(settings: Settings, release: str, weights: str, edits: tuple[Interval, ...]) -> Predictor:
    if edits:
        return _model(settings, release, weights, ()).with_edits(edits)
    return Predictor(
        release, settings.weights_file if weights == "own" else weights, (), settings.calibration_for(release)
    )


def configure(
    options: ModelOptions, catalogue: Path | None, columns: Mapping[str, str], service: str | None
) -> Settings:
    summary = _summary_of(catalogue, options, columns) if catalogue else None
    model = options.model(summary.release.name if summary else None)
    from_file = options.weights is not None and options.weights not in (*NAMED_WEIGHTS, "all")
    return Settings(
        {"release": model.release.name, "weights": "own" if from_file else model.choice.name}
        | ({"data": "server", "view": "compare"} if summary else {}),
        options.weights if from_file else None,
        model.calibration if options.calibration else None,
        options.calibration,
        summary,
        service,
    )


def _summary_of(path: Path, options: ModelOptions, columns: Mapping[str, str]) -> "Summary":
    from gaia_asf.catalogue import streaming
    from gaia_asf.catalogue.reader import ReadOptions

    with progress(f"Reading {path.name}") as report:
        summary = streaming.summarise(path, path.name, ReadOptions(options.release, columns), options.model, report)
    say(*summary.notes)
    return summary
