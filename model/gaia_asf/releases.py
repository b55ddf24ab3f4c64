"""Gaia's data releases, each a value: interval, epoch, gaps and cuts."""

import csv
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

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
LOST_DAY = PAPER_BAD_SCANS[2]  # the most obvious of them, which the examples use
# The share of DR3's interval that its gaps take. No later list is available, so forecasts assume the same.
FORECAST_DEAD_TIME = 0.075


class BrightStars(NamedTuple):
    """A few bright stars of a later release, whose errors are smaller than an earlier calibration predicts."""

    g: tuple[float, ...]
    sigma_al_mas: tuple[float, ...]  # each star's median error of one CCD observation
    joins_at_g: float  # from this magnitude on, the earlier calibration holds
    origin: str  # what the stars are, for a forecast's list of assumptions

    def sigma_al(self, g: np.ndarray | float, earlier: Callable[[np.ndarray | float], np.ndarray]) -> np.ndarray:
        """σ_AL in mas at any G: a curve through these stars, which joins the `earlier` curve."""
        log_sigmas = np.log([*self.sigma_al_mas, float(earlier(self.joins_at_g))])
        through_stars = np.exp(np.interp(g, [*self.g, self.joins_at_g], log_sigmas))
        earlier_sigma = earlier(g)
        # Above the brightest of the stars, saturation is taken to raise the error as it did before.
        saturation = np.where(g < self.g[0], earlier_sigma / earlier(self.g[0]), 1)
        return np.where(g < self.joins_at_g, through_stars * saturation, earlier_sigma)

    def level(self, g: np.ndarray | float, earlier: Callable[[np.ndarray | float], np.ndarray]) -> np.ndarray:
        """The level that goes with `sigma_al`: the `earlier` calibration's, held constant among the bright stars.

        There the earlier level mostly corrects the earlier curve of σ_AL, which these stars replace.
        """
        return earlier(np.maximum(g, self.joins_at_g))


# From ESA's pre-release of DR4's epoch astrometry.
DR4_BRIGHT_STARS = BrightStars(
    g=(4.69, 6.52, 7.15, 8.97, 11.23, 11.91, 12.0),
    sigma_al_mas=(0.351, 0.115, 0.125, 0.105, 0.085, 0.082, 0.100),
    joins_at_g=14.0,
    origin="pre-released DR4 stars",
)


class Scatter(NamedTuple):
    """How far random real stars typically lie from the paper's model with ESA's gaps."""

    log_error: float  # the median |ln(predicted / published σ)|
    correlation: float  # the median |predicted - published correlation|


_DR3_SCATTER = Scatter(log_error=0.081, correlation=0.075)


@dataclass(frozen=True)
class Cuts:
    """What a source needs for a five-parameter solution to be published."""

    visibility_periods: int
    relaxed_below_g: float = -np.inf  # the limit on σ5d,max also rises for stars brighter than this
    faintest_g: float = 21.0

    def sigma5d_limit(self, g: np.ndarray | float) -> np.ndarray:
        """The largest σ5d,max that is accepted, 1.2 γ(G), in mas."""
        return 1.2 * 10 ** (0.2 * np.maximum(np.maximum(g - 18.0, self.relaxed_below_g - g), 0.0))

    def passed(self, g: np.ndarray | float, periods: np.ndarray, sigma5d_max: np.ndarray) -> np.ndarray:
        """Which sources pass every cut, given their numbers of visibility periods and σ5d,max in mas."""
        return (g <= self.faintest_g) & (periods >= self.visibility_periods) & (sigma5d_max <= self.sigma5d_limit(g))


@dataclass(frozen=True)
class Release:
    """A data release. Times are on-board mission time (OBMT), in revolutions of six hours."""

    name: str
    end_obmt: float
    epoch: float  # the reference epoch, a Julian year
    measured: str  # the release whose gaps and shipped calibration it uses: itself, or the last published one
    cuts: Cuts | None = None  # None if they are not known yet
    dof_bug: bool = False  # whether its errors were multiplied by `paper.dof_factor`
    ordinary_scatter: Scatter = _DR3_SCATTER
    six_parameters: bool = True  # whether some solutions also fit a pseudocolour
    start_obmt: float = 1192.13
    calibrated: bool = field(default=False, compare=False)  # whether the calibration in use is from its own rows
    # Forecasts that are made from this release's calibration take the bright end of σ_AL from these stars.
    later_bright_stars: BrightStars | None = None

    @property
    def forecast(self) -> bool:
        """Whether its errors are predicted from the calibration of an earlier release."""
        return self.measured != self.name and not self.calibrated

    def takes_calibration_of(self, name: str) -> bool:
        """Whether a calibration of the named release suits this one: its own, or one to forecast from."""
        other = RELEASES[name]
        return other.measured == self.measured and other.end_obmt <= self.end_obmt

    @property
    def label(self) -> str:
        """The name for a title, such as "DR4 (forecast)"."""
        return self.name.upper() + (" (forecast)" if self.forecast else "")

    @property
    def years(self) -> float:
        """The length of the interval that it covers."""
        return (self.end_obmt - self.start_obmt) / REVOLUTIONS_PER_YEAR

    @property
    def scanning(self) -> ScanningLaw:
        """Where Gaia pointed during that interval."""
        return scanning_law(self.start_obmt, self.end_obmt)

    def gaps(self, persistent_only: bool = False) -> tuple[Interval, ...]:
        """ESA's list of gaps in the astrometry."""
        return tuple(gap for gap, persistent in _gap_table(self.measured) if persistent or not persistent_only)

    def dead_time(self) -> tuple[Interval, ...]:
        """An even loss of weight that stands in for the unknown gaps after ESA's list ends; empty if it is complete."""
        if self.measured == self.name:
            return ()
        start = RELEASES[self.measured].end_obmt
        return (Interval(start, self.end_obmt, 1 - FORECAST_DEAD_TIME, cause="assumed dead time"),)


_DR5_END_OBMT = date_to_obmt("2025-01-15T06:16")
_DR5_MIDDLE_YEAR = (obmt_to_year(Release.start_obmt) + obmt_to_year(_DR5_END_OBMT)) / 2
RELEASES = {
    release.name: release
    for release in [
        Release(
            "dr2",
            end_obmt=3750.56,
            epoch=2015.5,
            measured="dr2",
            cuts=Cuts(visibility_periods=6),
            dof_bug=True,
            ordinary_scatter=Scatter(log_error=0.108, correlation=0.084),
            six_parameters=False,
        ),
        Release(
            "dr3",
            end_obmt=5230.09,
            epoch=2016.0,
            measured="dr3",
            cuts=Cuts(visibility_periods=9, relaxed_below_g=6.0),
            later_bright_stars=DR4_BRIGHT_STARS,
        ),
        Release("dr4", end_obmt=date_to_obmt("2020-01-20T22:00"), epoch=2017.5, measured="dr3"),
        Release("dr5", end_obmt=_DR5_END_OBMT, epoch=_DR5_MIDDLE_YEAR, measured="dr3"),
    ]
}
LISTED_WEIGHTS = ("gaps", "persistent", "none", "paper")  # the choices of scan weights that need no fit


def get_release(name: str | Release) -> Release:
    """The release of this name, in either case. EDR3 has the astrometry of DR3."""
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
    """Each gap in ESA's list for a release, and whether it is persistent."""
    lines = gaia_asf_assets.path("tables", f"gaps_{name}.csv").read_text(encoding="utf-8").splitlines()
    return [
        (Interval(float(row["start_obmt"]), float(row["end_obmt"]), cause=row["cause"]), row["persistent"] == "1")
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
    ]
