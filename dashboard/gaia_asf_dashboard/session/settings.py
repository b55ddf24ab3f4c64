"""What the person who starts the server chooses. Only here can a file or a host be named."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

from gaia_asf import ASF, Interval
from gaia_asf.calibration import Calibration, get_release

if TYPE_CHECKING:
    from gaia_asf import CatalogueSummary


@dataclass(frozen=True, eq=False)
class Settings:
    defaults: Mapping[str, str] = field(default_factory=dict)  # of the state, before the address is read
    weights_file: str | None = None  # offered as the weights "own"
    calibration: Calibration | None = None
    catalogue: "CatalogueSummary | None" = None
    service: str | None = None
    crowding: bool | float | None = None

    def calibration_for(self, release: str) -> Calibration | None:
        suits = self.calibration and get_release(release).takes_calibration_of(self.calibration.release)
        return self.calibration if suits else None

    def asf(self, release: str, weights: str, edits: tuple[Interval, ...] = ()) -> ASF:
        """The model for a visitor's choices. Equal choices give the same object, so it can be a cache's key."""
        return _asf(self, release, weights, edits)


@lru_cache(maxsize=64)
def _asf(settings: Settings, release: str, weights: str, edits: tuple[Interval, ...]) -> ASF:
    if edits:
        return _asf(settings, release, weights, ()).with_edits(edits)
    return ASF(
        release,
        weights=settings.weights_file if weights == "own" else weights,
        calibration=settings.calibration_for(release),
        crowding=settings.crowding,
    )
