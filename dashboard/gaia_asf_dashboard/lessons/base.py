"""What every lesson provides."""

from abc import ABC, abstractmethod
from functools import cache
from typing import Any, ClassVar, NamedTuple

from astropy.coordinates import SkyCoord

from gaia_asf import ASF, Star
from gaia_asf_dashboard.session.state import EXAMPLE_STAR

# The paper's example, with 15 scans in DR2; and a place at ecliptic latitude -44°, with 71.
BADLY_SCANNED, WELL_SCANNED = EXAMPLE_STAR, (20.0, -40.0)


class Scene(NamedTuple):
    drawing: Any  # for the lesson's own `draw`
    readouts: dict[str, str]
    onward_words: str
    onward: dict[str, Any]  # the state that shows the same situation in another view


class Lesson(ABC):
    slider: ClassVar[dict[str, Any]]
    layout: Any

    @classmethod
    def value(cls, step: tuple[float] | None) -> float:
        """The slider's value, from the state's `step`."""
        start, end, size = cls.slider["start"], cls.slider["end"], cls.slider["step"]
        wanted = min(max(step[0], start), end) if step else cls.slider["value"]
        return round(start + round((wanted - start) / size) * size, 6)

    @classmethod
    @abstractmethod
    def compute(cls, value: float) -> Scene:
        """Runs on a worker, and touches no figure."""

    @abstractmethod
    def draw(self, drawing: Any) -> None: ...


@cache
def model(release: str = "dr2") -> ASF:
    """With ESA's gaps only: every scan then counts fully or not at all, which is easier to teach."""
    return ASF(release, weights="gaps")


def star(position: tuple[float, float], g: float, release: str = "dr2") -> Star:
    return model(release).star(SkyCoord(*position, unit="deg"), g)


def sky_state(of: Star, **more: Any) -> dict[str, Any]:
    return {"view": "sky", "ra": of.ra_deg, "dec": of.dec_deg, "g": of.g, "quantity": "parallax_error"} | more
