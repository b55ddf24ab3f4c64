"""Dates in words."""

from gaia_asf.scanning.timescales import obmt_to_datetime


def date(obmt: float) -> str:
    """The calendar date, as YYYY-MM-DD, of a time in OBMT revolutions."""
    return str(obmt_to_datetime(obmt))[:10]
