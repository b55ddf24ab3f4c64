"""Reading a position from what an astronomer types: two angles, an object's name or a Gaia source id."""

import re
from typing import NamedTuple

import numpy as np

from gaia_asf.errors import InputError, quoted
from gaia_asf.sky import frames, healpix, open_ngc, sesame

# A source_id is the index of a nested HEALPix pixel of this level, followed by this many bits.
_ID_LEVEL = 12
_ID_SHIFT = 35
_GAIA_ID = re.compile(r"(?:gaia\s*)?(?:e?dr\d\s+)?(\d{11,30})", re.IGNORECASE)
# Text may be a name if it starts with a letter, or has any letter but the h, m, s and d of sexagesimal angles.
_LOOKS_LIKE_A_NAME = re.compile(r"^[^\W\d_]|[^\W\d_hmsd]")
# The names of each frame's longitude and latitude, as in `l=30 b=10`.
_LABELS = {
    "galactic": ("l|glon", "b|glat"),
    "icrs": ("ra|α", "dec|de|δ"),
    "ecliptic": ("elon|lambda|λ", "elat|beta|β"),
}
_FRAME_WORDS = {"galactic": "Galactic coordinates", "icrs": "ICRS coordinates", "ecliptic": "ecliptic coordinates"}


class Place(NamedTuple):
    """A position in ICRS, in degrees, and a sentence that says how the text was read."""

    ra: float
    dec: float
    reading: str


class UnknownName(InputError):
    """Text that may be a name, but none that is known offline."""


def find_place(text: str, frame: str = "icrs") -> Place:
    """The position that the text gives, found without the network.

    Angles are taken to be in `frame`, unless labels or hours show another. A name that is not in OpenNGC raises
    `UnknownName`, and any other text that cannot be read raises an `InputError`.
    """
    text = " ".join(text.split())
    frame = frames.get_frame(frame)
    if gaia_id := _GAIA_ID.fullmatch(text):
        return _from_source_id(int(gaia_id[1]))
    if labelled := _without_labels(text[: frames.LONGEST_POSITION_TEXT + 1]):
        return _from_angles(labelled.text, labelled.frame)
    try:
        return _from_angles(text, frames.frame_of(text, frame))
    except frames.Unreadable:
        may_be_name = len(text) <= frames.LONGEST_POSITION_TEXT and "=" not in text and _LOOKS_LIKE_A_NAME.search(text)
        if not may_be_name:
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
        The frame of angles that are given in degrees. Hours are always a right ascension.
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
    if not isinstance(text, str | int | np.integer):
        raise InputError(f'Give one position as text, such as "M67", not as {type(text).__name__}.')
    text = str(text)  # a source id often comes as a number
    try:
        return find_place(text, frame)
    except UnknownName as unknown:
        if online:
            return find_place_online(text)
        raise UnknownName(f"{unknown} Add --online (in Python, online=True) to look it up with Sesame.") from None


def find_place_online(name: str) -> Place:
    """The position of a named object, from CDS's Sesame service."""
    name = " ".join(name.split())
    ra, dec = sesame.resolve(name)
    return _place(ra, dec, "icrs", f"the name {quoted(name)}, from Sesame")


class _Angles(NamedTuple):
    text: str  # the longitude, then the latitude
    frame: str


def _without_labels(text: str) -> _Angles | None:
    """The angles of text such as "l=30 b=10" or "Dec=-29, RA=266", and their frame. None if it has no such labels."""
    for frame, (lon_labels, lat_labels) in _LABELS.items():
        lon = rf"(?:{lon_labels}) ?[=:](?P<lon>[^=]+?)"
        lat = rf"(?:{lat_labels}) ?[=:](?P<lat>[^=]+?)"
        for pattern in (f"{lon}[ ,;]+{lat}", f"{lat}[ ,;]+{lon}"):
            if found := re.fullmatch(pattern, text, re.IGNORECASE):
                lon_text, lat_text = found["lon"].strip(), found["lat"].strip()
                if lat_text[:1].isdigit():
                    lat_text = f"+{lat_text}"  # the sign shows where the latitude begins
                return _Angles(f"{lon_text} {lat_text}", frame)
    return None


def _from_angles(text: str, frame: str) -> Place:
    ra, dec = frames.parse_position(text, frame)
    return _place(ra, dec, frame, _FRAME_WORDS[frame])


def _from_source_id(source_id: int) -> Place:
    """The centre of the HEALPix pixel that a Gaia source id encodes."""
    pixel = source_id >> _ID_SHIFT
    if pixel >= healpix.pixel_count(_ID_LEVEL):
        raise InputError(
            f"{source_id} is too large for a Gaia source id, which has at most 19 digits and is below 7e18."
        )
    (ra,), (dec,) = frames.to_lonlat(healpix.vectors_of(_ID_LEVEL, np.array([pixel])))
    return _place(ra, dec, "icrs", "a Gaia source id, which holds the position to about 1′ and no magnitude")


def _place(ra: float, dec: float, frame: str, read_as: str) -> Place:
    """A place whose sentence says what the text was `read_as`, and gives its angles in `frame` and in one other."""
    other_frame = "galactic" if frame == "icrs" else "icrs"
    reading = f"Read as {read_as}: {_angles_text(ra, dec, frame)} ({_angles_text(ra, dec, other_frame)})."
    return Place(float(ra), float(dec), reading)


def _angles_text(ra: float, dec: float, frame: str) -> str:
    """An ICRS position written in a frame, such as "l = 30.0000°, b = +10.0000°"."""
    (lon,), (lat,) = frames.to_lonlat(frames.to_vectors(ra, dec), frame)
    lon_name, lat_name = frames.AXIS_NAMES[frame]
    # Rounding first avoids a longitude of 360.0000, and adding zero avoids a latitude of -0.0000.
    return f"{lon_name} = {round(lon, 4) % 360:.4f}°, {lat_name} = {round(lat, 4) + 0.0:+.4f}°"
