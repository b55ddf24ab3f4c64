"""What the person who starts the server chooses. Only here can a file or a host be named."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

from gaia_asf.calibration.calibration import Calibration
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import get_release
from gaia_asf.scanning.weights import Interval

if TYPE_CHECKING:
    from gaia_asf.catalogues.comparison.summary import Summary


@dataclass(frozen=True, eq=False)
class Settings:
    defaults: Mapping[str, str] = field(default_factory=dict)  # of the state, before the address is read
    weights_file: str | None = None  # offered as the weights "own"
    calibration: Calibration | None = None
    catalogue: "Summary | None" = None
    service: str | None = None
    crowding: bool | float | None = None

    def calibration_for(self, release: str) -> Calibration | None:
        suits = self.calibration and get_release(release).takes_calibration_of(self.calibration.release)
        return self.calibration if suits else None

    def model(self, release: str, weights: str, edits: tuple[Interval, ...] = ()) -> Predictor:
        return _model(self, release, weights, edits)


@lru_cache(maxsize=64)
def _model(settings: Settings, release: str, weights: str, edits: tuple[Interval, ...]) -> Predictor:
    if edits:
        return _model(settings, release, weights, ()).with_edits(edits)
    return Predictor(
        release,
        settings.weights_file if weights == "own" else weights,
        (),
        settings.calibration_for(release),
        None,
        settings.crowding,
    )
