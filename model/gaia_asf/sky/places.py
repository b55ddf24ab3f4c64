"""From what an astronomer types, angles, a name or a Gaia id, to a position and the words for how it was read."""

import re
from typing import NamedTuple

import numpy as np

from gaia_asf.errors import InputError, quoted
from gaia_asf.sky import frames, healpix, open_ngc, sesame

_ID_LEVEL, _ID_SHIFT = 12, 35  # a source_id is a nested HEALPix pixel, followed by this many bits
_GAIA_ID = re.compile(r"(?:gaia\s*)?(?:e?dr\d\s+)?(\d{11,30})", re.IGNORECASE)
_LONGEST = 100
# The names of each frame's longitude and latitude, as in `l=30 b=10`.
_LABELS = {
    "galactic": ("l|glon", "b|glat"),
    "icrs": ("ra|α", "dec|de|δ"),
    "ecliptic": ("elon|lambda|λ", "elat|beta|β"),
}
_FRAME_WORDS = {"galactic": "Galactic coordinates", "icrs": "ICRS coordinates", "ecliptic": "ecliptic coordinates"}


class Place(NamedTuple):
    ra: float
    dec: float
    reading: str


class UnknownName(InputError):
    """Text that may be a name, but none that is known offline."""


def find_place(text: str, frame: str = "icrs") -> Place:
    """Where the text points, with no network. `frame` is that of angles which do not tell their own."""
    text, frame = " ".join(text.split()), frames.get_frame(frame)
    if found := _GAIA_ID.fullmatch(text):
        return _from_source_id(int(found[1]))
    if labelled := _labelled(text[: _LONGEST + 1]):
        return _from_angles(*labelled)
    try:
        return _from_angles(text, frames.frame_of(text, frame))
    except frames.Unreadable:
        if len(text) > _LONGEST or not re.search(r"^[^\W\d_]|[^\W\d_hmsd]", text) or "=" in text:
            raise
    if entry := open_ngc.entry(text):
        return _place(entry.ra, entry.dec, "icrs", f"{entry.description}, from OpenNGC")
    raise UnknownName(f"Cannot read {quoted(text)} as two angles, a Gaia id, or a name known offline.")


def locate(text: str, frame: str = "icrs", *, online: bool = False) -> Place:
    """Read a position as the dashboard's *Go to* does.

    Parameters
    ----------
    text : str
        Two angles, in decimal degrees or sexagesimal; ``l=30 b=10``; a Gaia source id; or a name such as M67.
    frame : {"icrs", "galactic", "ecliptic"}
        That of angles in degrees. Hours are always a right ascension.
    online : bool
        Ask CDS's Sesame service for a name that is not known offline.

    Returns
    -------
    ra, dec : float
        ICRS, in degrees.
    reading : str
        A sentence that says how the text was read.

    Examples
    --------
    >>> import gaia_asf
    >>> round(gaia_asf.locate("M67").dec, 1)
    11.8
    """
    try:
        return find_place(text, frame)
    except UnknownName as unknown:
        if online:
            return find_place_online(text)
        raise UnknownName(f"{unknown} Add --online (in Python, online=True) to look it up with Sesame.") from None


def find_place_online(name: str) -> Place:
    name = " ".join(name.split())
    return _place(*sesame.resolve(name), "icrs", f"the name {quoted(name)}, from Sesame")


def _labelled(text: str) -> tuple[str, str] | None:
    """The two angles without their labels, and the frame that these name."""
    for frame, names in _LABELS.items():
        for order in (1, -1):
            first, second = names[::order]
            if found := re.fullmatch(rf"(?:{first}) ?[=:]([^=]+?)[ ,;]+(?:{second}) ?[=:]([^=]+)", text, re.IGNORECASE):
                lon, lat = (angle.strip() for angle in found.groups()[::order])
                return f"{lon} {'+' * lat[:1].isdigit()}{lat}", frame
    return None


def _from_angles(text: str, frame: str) -> Place:
    return _place(*frames.parse_position(text, frame), frame, _FRAME_WORDS[frame])


def _from_source_id(source_id: int) -> Place:
    if (pixel := source_id >> _ID_SHIFT) >= healpix.pixel_count(_ID_LEVEL):
        raise InputError(
            f"{source_id} is too large for a Gaia source id, which has at most 19 digits and is below 7e18."
        )
    (ra,), (dec,) = frames.to_lonlat(healpix.vectors_of(_ID_LEVEL, np.array([pixel])))
    return _place(ra, dec, "icrs", "a Gaia source id, which holds the position to about 1′ and no magnitude")


def _place(ra: float, dec: float, frame: str, what: str) -> Place:
    def angles(axes: str) -> str:
        (lon,), (lat,) = frames.to_lonlat(frames.to_vectors(ra, dec), axes)
        names = frames.AXIS_NAMES[axes]
        return f"{names[0]} = {round(lon, 4) % 360:.4f}°, {names[1]} = {round(lat, 4) + 0.0:+.4f}°"

    other = "galactic" if frame == "icrs" else "icrs"
    return Place(float(ra), float(dec), f"Read as {what}: {angles(frame)} ({angles(other)}).")
