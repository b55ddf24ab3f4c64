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
LONGEST_POSITION_TEXT = 100  # characters


class Unreadable(InputError):
    """Text that is not two angles."""


def get_frame(name: str) -> str:
    """The key of `FRAMES` for a name that a user gave, in any case. "equatorial" means ICRS."""
    key = str(name).strip().lower().replace("equatorial", "icrs")
    if key not in FRAMES:
        raise InputError(f"Unknown frame {quoted(name)}: choose from {', '.join(FRAMES)}.")
    return key


@cache
def axes(frame: str) -> np.ndarray:
    """The frame's x, y and z axes in ICRS, as the rows of a 3×3 matrix."""
    if frame == "icrs":
        return np.eye(3)
    return SkyCoord([0, 90, 0] * u.deg, [0, 0, 90] * u.deg, frame=FRAMES[frame]).icrs.cartesian.xyz.value.T


def to_vectors(lon_deg: np.ndarray | float, lat_deg: np.ndarray | float, frame: str = "icrs") -> np.ndarray:
    """ICRS unit vectors (n, 3), from longitudes and latitudes in the given frame."""
    lon, lat = np.radians(np.atleast_1d(lon_deg)), np.radians(np.atleast_1d(lat_deg))
    cos_lat = np.cos(lat)
    # cos = (1 - t²) / (1 + t²) and sin = 2t / (1 + t²): one tangent takes much less time than a sine and a cosine.
    t = np.tan(lon / 2)
    scale = cos_lat / (1 + t * t)
    vectors = np.stack([scale * (1 - t * t), scale * 2 * t, np.sin(lat)], axis=-1)
    return vectors if frame == "icrs" else np.einsum("...i,ij->...j", vectors, axes(frame))


def to_lonlat(vectors: np.ndarray, frame: str = "icrs") -> tuple[np.ndarray, np.ndarray]:
    """Longitude (0 to 360) and latitude in degrees in the given frame, from ICRS unit vectors (..., 3)."""
    x, y, z = np.einsum("...j,ij->i...", vectors, axes(frame))
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def local_axes(ra_deg: np.ndarray | float, dec_deg: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The unit vectors towards east and towards north at each position, each of shape (n, 3)."""
    return to_vectors(ra_deg + 90.0, dec_deg * 0.0), to_vectors(ra_deg, dec_deg + 90.0)


def in_unit(values: Any, unit: str) -> np.ndarray:
    """A plain array in `unit`, from numbers, a Quantity or a table's column; NaN where a value is masked or missing.

    Values that carry no unit are taken to be in `unit` already.
    """
    if hasattr(values, "isna"):  # pandas
        values = values.to_numpy(dtype=float, na_value=np.nan)
    elif isinstance(values, list | tuple) and any(x is None or x is np.ma.masked for x in values):
        values = [np.nan if x is None or x is np.ma.masked else x for x in values]
    mask = getattr(values, "mask", False)
    numbers = np.asarray(u.Quantity(getattr(values, "unmasked", values), unit, copy=None).value)
    return np.where(mask, np.nan, numbers) if isinstance(mask, np.ndarray | np.bool_) else numbers


def _two_angles(text: str) -> tuple[str, str]:
    """Split text into its two angles: before a sign if the second has one, and otherwise at the middle word."""
    cleaned = text.translate(str.maketrans("−–′″’”", "--'\"'\""))
    if re.fullmatch(r"\s*[+-]?\d+,\d+[\s;]+[+-]?\d+,\d+\s*", cleaned):  # decimal commas, as in "343,7 -51,2"
        cleaned = cleaned.replace(",", ".")
    cleaned = re.sub(r"[,;]", " ", cleaned)
    # A sign may follow the first angle with no space, as in "22h54m51s-51d11m44s".
    words = re.sub(r"(?<=[\ds\"])([+-])", r" \1", cleaned).split()
    signed_words = [index for index, word in enumerate(words) if index > 0 and word[0] in "+-"]
    if len(text) > LONGEST_POSITION_TEXT or len(signed_words) > 1:
        raise _unreadable(text)
    if signed_words:
        split = signed_words[0]
    elif len(words) in (2, 4, 6):
        split = len(words) // 2
    else:
        raise _unreadable(text)
    return " ".join(words[:split]), " ".join(words[split:])


def _unreadable(text: str) -> Unreadable:
    example = "such as '343.715 -51.196' or '22h54m51.68s -51d11m44.19s'"
    return Unreadable(f"Cannot read {quoted(text)} as a position: give two angles, {example}.")


def frame_of(text: str, otherwise: str) -> str:
    """The frame of two angles as text: ICRS if the first looks like a right ascension in hours, or else `otherwise`."""
    first, _ = _two_angles(text)
    if re.match(r"[+-]?[\d.]+ ?[hʰ]", first):
        return "icrs"
    sexagesimal = re.fullmatch(r"\+?(\d+)[ :][\d :.]+", first)  # with no unit, as in "17:45:40"
    if sexagesimal and int(sexagesimal[1]) < 24:
        return "icrs"
    return otherwise


def parse_position(text: str, frame: str = "icrs") -> tuple[float, float]:
    """ICRS (ra, dec) in degrees, from decimal degrees or sexagesimal text in the given frame.

    A sexagesimal right ascension is in hours unless it is marked as degrees.
    """
    frame = get_frame(frame)
    first, second = _two_angles(text)
    in_hours = frame == "icrs" and bool(re.search("[ :]", first))
    try:
        lon = _degrees(first, u.hourangle if in_hours else u.deg)
        lat = _degrees(second, u.deg)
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
    """One angle in degrees. A plain number is in degrees; sexagesimal text is in `unit` unless it gives its own."""
    try:
        return float(text)
    except ValueError:
        return float(Angle(text, unit=unit).deg)
