"""Directions as ICRS unit vectors, and the three frames that users see."""

import re
from functools import cache
from typing import Any

import numpy as np
from astropy import units as u
from astropy.coordinates import Angle, SkyCoord

from gaia_asf.errors import InputError, quoted

# Our name for each frame, and astropy's.
FRAMES = {"galactic": "galactic", "icrs": "icrs", "ecliptic": "barycentricmeanecliptic"}
AXIS_NAMES = {"galactic": ("l", "b"), "icrs": ("α", "δ"), "ecliptic": ("λ", "β")}


class Unreadable(InputError):
    """Text that is not two angles."""


def get_frame(name: str) -> str:
    key = str(name).strip().lower().replace("equatorial", "icrs")
    if key not in FRAMES:
        raise InputError(f"Unknown frame {quoted(name)}: choose from {', '.join(FRAMES)}.")
    return key


@cache
def axes(frame: str) -> np.ndarray:
    """The frame's x, y and z axes in ICRS, as rows."""
    if frame == "icrs":
        return np.eye(3)
    return SkyCoord([0, 90, 0] * u.deg, [0, 0, 90] * u.deg, frame=FRAMES[frame]).icrs.cartesian.xyz.value.T


def to_vectors(lon_deg: np.ndarray | float, lat_deg: np.ndarray | float, frame: str = "icrs") -> np.ndarray:
    """ICRS unit vectors of shape (n, 3)."""
    lon, lat = np.radians(np.atleast_1d(lon_deg)), np.radians(np.atleast_1d(lat_deg))
    cos_lat = np.cos(lat)
    vectors = np.stack([cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)], axis=-1)
    return vectors if frame == "icrs" else np.einsum("...i,ij->...j", vectors, axes(frame))


def to_lonlat(vectors: np.ndarray, frame: str = "icrs") -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude in degrees."""
    x, y, z = np.einsum("...j,ij->i...", vectors, axes(frame))
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def local_axes(ra_deg: np.ndarray | float, dec_deg: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The unit vectors towards east and north."""
    return to_vectors(ra_deg + 90.0, dec_deg * 0.0), to_vectors(ra_deg, dec_deg + 90.0)


def in_unit(values: Any, unit: str) -> np.ndarray:
    """Plain numbers from a caller's, which may carry a unit of their own; NaN where they are masked or missing."""
    if hasattr(values, "isna"):  # pandas
        values = values.to_numpy(dtype=float, na_value=np.nan)
    elif isinstance(values, list | tuple) and any(x is None or x is np.ma.masked for x in values):
        values = [np.nan if x is None or x is np.ma.masked else x for x in values]
    mask = getattr(values, "mask", False)
    numbers = np.asarray(u.Quantity(getattr(values, "unmasked", values), unit, copy=None).value)
    return np.where(mask, np.nan, numbers) if isinstance(mask, np.ndarray | np.bool_) else numbers


def _two_angles(text: str) -> tuple[str, str]:
    cleaned = text.translate(str.maketrans("−–′″’”", "--'\"'\""))
    if re.fullmatch(r"\s*[+-]?\d+,\d+[\s;]+[+-]?\d+,\d+\s*", cleaned):  # decimal commas
        cleaned = cleaned.replace(",", ".")
    cleaned = re.sub(r"[,;]", " ", cleaned)
    words = re.sub(r"(?<=[\ds\"])([+-])", r" \1", cleaned).split()
    signed = [index for index, word in enumerate(words) if index and word[0] in "+-"]
    if len(text) > 100 or len(signed) > 1 or (not signed and len(words) not in (2, 4, 6)):
        raise _unreadable(text)
    split = signed[0] if signed else len(words) // 2
    return " ".join(words[:split]), " ".join(words[split:])


def _unreadable(text: str) -> Unreadable:
    example = "such as '343.715 -51.196' or '22h54m51.68s -51d11m44.19s'"
    return Unreadable(f"Cannot read {quoted(text)} as a position: give two angles, {example}.")


def frame_of(text: str, otherwise: str) -> str:
    """ICRS if the first of two angles is in hours, or is sexagesimal with no unit and could be."""
    first, _ = _two_angles(text)
    bare = re.fullmatch(r"\+?(\d+)[ :][\d :.]+", first)
    return "icrs" if re.match(r"[+-]?[\d.]+ ?[hʰ]", first) or (bare and int(bare[1]) < 24) else otherwise


def parse_position(text: str, frame: str = "icrs") -> tuple[float, float]:
    """ICRS (ra, dec) in degrees, from decimal degrees or sexagesimal text in the given frame.

    A sexagesimal right ascension is in hours unless it is marked as degrees.
    """
    frame, (first, second) = get_frame(frame), _two_angles(text)
    in_hours = frame == "icrs" and bool(re.search("[ :]", first))
    try:
        lon, lat = _degrees(first, u.hourangle if in_hours else u.deg), _degrees(second, u.deg)
    except (ValueError, u.UnitsError):
        raise _unreadable(text) from None
    if not np.isfinite(lon + lat):
        raise _unreadable(text)
    lon_name, lat_name = ("Right ascension", "Declination") if frame == "icrs" else ("Longitude", "Latitude")
    if abs(lat) > 90:
        raise InputError(f"{lat_name} {lat:g}° is outside -90° to +90°.")
    if abs(lon) > 360:
        raise InputError(f"{lon_name} {lon:g}° is outside -360° to 360°.")
    if frame == "icrs":
        return lon % 360, lat
    ra, dec = to_lonlat(to_vectors(lon, lat, frame))
    return float(ra[0]), float(dec[0])


def _degrees(text: str, unit: u.Unit) -> float:
    try:
        return float(text)
    except ValueError:
        return float(Angle(text, unit=unit).deg)
