"""Dates in words."""

from gaia_asf.scanning.timescales import obmt_to_datetime


def date(obmt: float) -> str:
    return str(obmt_to_datetime(obmt))[:10]
