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
    """The options of `gaia-asf serve`, checked and read. All visitors share one instance."""

    defaults: Mapping[str, str] = field(default_factory=dict)  # values of the state that an address may override
    weights_file: str | None = None  # offered in the header as the weights named "own"
    calibration: Calibration | None = None
    catalogue: "CatalogueSummary | None" = None
    service: str | None = None  # the address of a TAP service that replaces the public archives
    crowding: bool | float | None = None

    def calibration_for(self, release: str) -> Calibration | None:
        """The server's own calibration if it applies to this release. None means the shipped one."""
        if self.calibration and get_release(release).takes_calibration_of(self.calibration.release):
            return self.calibration
        return None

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
