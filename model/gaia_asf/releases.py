"""Gaia's data releases, each a value: interval, epoch, gaps and cuts."""

import csv
from dataclasses import dataclass, field
from functools import cache

import numpy as np

import gaia_asf_assets
from gaia_asf.errors import InputError, quoted
from gaia_asf.scanning.timescales import REVOLUTIONS_PER_YEAR, date_to_obmt, obmt_to_year
from gaia_asf.scanning.transits import ScanningLaw, scanning_law
from gaia_asf.scanning.weights import Interval, ScanWeights

# The paper's table of bad scans. Its last bin ends at G = 21, the limit of the catalogue.
PAPER_BAD_SCANS = tuple(
    Interval(start, end, 0.0, g_min, g_max, "bad scan (Everall et al. 2021)")
    for start, end, g_min, g_max in [
        (1447, 1449, 19.05, 19.95),
        (1453, 1457, 20.0, np.inf),
        (1556, 1560, 18.1, np.inf),
        (1730, 1732, 20.0, np.inf),
    ]
)
LOST_DAY = PAPER_BAD_SCANS[2]  # the plainest of them, which the examples use
# The share of DR3's interval that its gaps take. No later list is at hand, so forecasts assume the same.
FORECAST_DEAD_TIME = 0.075
# G and the median error of a CCD observation in mas, of the four bright stars in ESA's pre-release of DR4's epochs.
DR4_BRIGHT_STARS = ((7.15, 0.125), (8.97, 0.105), (11.23, 0.085), (11.91, 0.082))
DR4_AS_DR3_FROM_G = 14.0


@dataclass(frozen=True)
class Cuts:
    """What a source needs for a five-parameter solution to be published."""

    visibility_periods: int
    relaxed_below_g: float = -np.inf
    faintest_g: float = 21.0

    def sigma5d_limit(self, g: np.ndarray | float) -> np.ndarray:
        """1.2 γ(G), in mas."""
        return 1.2 * 10 ** (0.2 * np.maximum(np.maximum(g - 18.0, self.relaxed_below_g - g), 0.0))

    def passed(self, g: np.ndarray | float, periods: np.ndarray, sigma5d_max: np.ndarray) -> np.ndarray:
        return (g <= self.faintest_g) & (periods >= self.visibility_periods) & (sigma5d_max <= self.sigma5d_limit(g))


@dataclass(frozen=True)
class Release:
    """A data release. `measured` names the release whose gaps and shipped calibration it uses.

    A later one is a forecast until it is `calibrated` on rows of its own.
    """

    name: str
    end_obmt: float
    epoch: float
    measured: str
    cuts: Cuts | None = None
    dof_bug: bool = False
    # Of random real stars under ESA's gaps alone: the median |ln(predicted / published σ)|, and error of a correlation.
    ordinary_scatter: tuple[float, float] = (0.081, 0.075)
    six_parameters: bool = True  # whether some solutions also fit a pseudocolour
    start_obmt: float = 1192.13
    calibrated: bool = field(default=False, compare=False)

    @property
    def forecast(self) -> bool:
        return self.measured != self.name and not self.calibrated

    def takes_calibration_of(self, name: str) -> bool:
        """Its own, or that of an earlier release which it extends."""
        return RELEASES[name].measured == self.measured and RELEASES[name].end_obmt <= self.end_obmt

    @property
    def label(self) -> str:
        return self.name.upper() + (" (forecast)" if self.forecast else "")

    @property
    def years(self) -> float:
        return (self.end_obmt - self.start_obmt) / REVOLUTIONS_PER_YEAR

    @property
    def scanning(self) -> ScanningLaw:
        return scanning_law(self.start_obmt, self.end_obmt)

    def gaps(self, persistent_only: bool = False) -> tuple[Interval, ...]:
        """ESA's list of gaps in the astrometry."""
        return tuple(gap for gap, persistent in _gap_table(self.measured) if persistent or not persistent_only)

    def dead_time(self) -> tuple[Interval, ...]:
        """What stands in for the gaps of a forecast, after ESA's list ends."""
        if self.measured == self.name:
            return ()
        start = RELEASES[self.measured].end_obmt
        return (Interval(start, self.end_obmt, 1 - FORECAST_DEAD_TIME, cause="assumed dead time"),)


_START_YEAR, _DR5_END = obmt_to_year(Release.start_obmt), date_to_obmt("2025-01-15T06:16")
RELEASES = {
    release.name: release
    for release in [
        Release(
            "dr2", 3750.56, 2015.5, "dr2", Cuts(6), dof_bug=True, ordinary_scatter=(0.108, 0.084), six_parameters=False
        ),
        Release("dr3", 5230.09, 2016.0, "dr3", Cuts(9, relaxed_below_g=6.0)),
        Release("dr4", date_to_obmt("2020-01-20T22:00"), 2017.5, "dr3"),
        Release("dr5", _DR5_END, (_START_YEAR + obmt_to_year(_DR5_END)) / 2, "dr3"),
    ]
}
LISTED_WEIGHTS = ("gaps", "persistent", "none", "paper")


def get_release(name: str | Release) -> Release:
    if isinstance(name, Release):
        return name
    key = str(name).strip().lower().replace("edr3", "dr3")
    if key not in RELEASES:
        raise InputError(f"Unknown release {quoted(name)}: choose from {', '.join(RELEASES)}.")
    return RELEASES[key]


@cache
def listed_weights(release: Release, choice: str) -> ScanWeights:
    """The scan weights of one of `LISTED_WEIGHTS`: those that come from a published list."""
    intervals = {
        "gaps": release.gaps() + release.dead_time(),
        "persistent": release.gaps(persistent_only=True) + release.dead_time(),
        "none": (),
        "paper": release.gaps() + release.dead_time() + PAPER_BAD_SCANS,
    }
    return ScanWeights().with_intervals(intervals[choice])


@cache
def _gap_table(name: str) -> list[tuple[Interval, bool]]:
    lines = gaia_asf_assets.path("tables", f"gaps_{name}.csv").read_text(encoding="utf-8").splitlines()
    return [
        (Interval(float(row["start_obmt"]), float(row["end_obmt"]), cause=row["cause"]), row["persistent"] == "1")
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
    ]
