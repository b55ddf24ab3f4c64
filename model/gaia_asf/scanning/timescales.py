"""Conversions between Gaia's clocks.

OBMT, the on-board mission timeline, counts revolutions of six hours. "Days" are days of TCB (Barycentric Coordinate
Time) from JD 2455197.5, the start of 2010.
"""

from typing import Any, TypeVar

import numpy as np

T = TypeVar("T", float, np.ndarray)

JD_2010 = 2455197.5
JD_J2000 = 2451545.0
DAYS_PER_YEAR = 365.25
REVOLUTIONS_PER_DAY = 4.0
REVOLUTIONS_PER_YEAR = REVOLUTIONS_PER_DAY * DAYS_PER_YEAR
MISSION_OBMT = (1078.4, 16385.7)  # the start and the end of science observations
# One moment, J2015.0, on both clocks.
_ANCHOR_DAYS = 1826.25
_ANCHOR_OBMT = 1717.6256


def obmt_to_days(obmt: T) -> T:
    """TCB days from JD 2455197.5, from OBMT revolutions."""
    return _ANCHOR_DAYS + (obmt - _ANCHOR_OBMT) / REVOLUTIONS_PER_DAY


def days_to_obmt(days: T) -> T:
    """OBMT revolutions, from TCB days from JD 2455197.5."""
    return _ANCHOR_OBMT + (days - _ANCHOR_DAYS) * REVOLUTIONS_PER_DAY


def obmt_to_year(obmt: T) -> T:
    """The Julian year, such as 2015.5, from OBMT revolutions."""
    return 2000.0 + (obmt_to_days(obmt) + (JD_2010 - JD_J2000)) / DAYS_PER_YEAR


def year_to_obmt(year: T) -> T:
    """OBMT revolutions, from a Julian year."""
    return days_to_obmt((year - 2000.0) * DAYS_PER_YEAR - (JD_2010 - JD_J2000))


def obmt_to_datetime(obmt: np.ndarray | float) -> np.ndarray:
    """Calendar dates as `datetime64`, from OBMT revolutions. They are in TCB, about 90 s ahead of UTC."""
    seconds = np.round(obmt_to_days(np.asarray(obmt, dtype=float)) * 86400.0)
    return np.asarray(np.datetime64("2010-01-01") + seconds.astype("timedelta64[s]"))


def date_to_obmt(iso_date: str) -> float:
    """OBMT revolutions, from a date in TCB such as "2016-05-23"."""
    return days_to_obmt(float((np.datetime64(iso_date) - np.datetime64("2010-01-01")) / np.timedelta64(1, "D")))


def time_to_obmt(time: Any) -> np.ndarray:
    """OBMT revolutions, from an astropy Time in any scale."""
    from astropy.utils import iers

    with iers.conf.set_temp("auto_download", False):  # the mission's leap seconds are all known
        tcb = time.tcb
    return days_to_obmt(np.asarray(tcb.jd1 - JD_2010 + tcb.jd2))
