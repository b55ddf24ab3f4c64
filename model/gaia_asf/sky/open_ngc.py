"""Clusters, nebulae and galaxies by name, from the OpenNGC catalogue that `pyongc` holds."""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

# Everyday short forms, and how OpenNGC spells them.
_FULL_NAMES = {"lmc": "large magellanic cloud", "smc": "small magellanic cloud", "omega cen": "omega centauri"}
_CATALOGUE_PREFIXES = {"messier": "m", "melotte": "mel", "caldwell": "c", "collinder": "cl"}
_OBJECT_TYPE_SUFFIX = re.compile(r" (star cluster|cluster|galaxy|nebula)$")


class Entry(NamedTuple):
    """An object of the catalogue, at ICRS coordinates in degrees."""

    ra: float
    dec: float
    description: str  # such as "M 67 = NGC 2682 (open cluster)"


def entry(name: str) -> Entry | None:
    """The object with this designation ("M67") or common name ("Pleiades"), or None if there is none."""
    from pyongc import ongc

    designation = re.sub("^[a-z]+", lambda word: _CATALOGUE_PREFIXES.get(word[0], word[0]), name.lower())
    common_name = _normalised(name)
    found = ongc.get(designation) or _objects_by_common_name().get(_FULL_NAMES.get(common_name, common_name))
    if found is None or found.rad_coords is None:
        return None
    messier, _, _, common_names, _ = found.identifiers
    names = [_readable(identifier) for identifier in (messier, found.name) if identifier]
    if common_names:
        names.append(common_names[0])
    distinct_names = " = ".join(dict.fromkeys(names))
    ra, dec = np.degrees(found.rad_coords)
    return Entry(float(ra), float(dec), f"{distinct_names} ({found.type.lower()})")


def _normalised(name: str) -> str:
    """A common name in the form in which names are compared: in lower case, with no apostrophe or leading "the"."""
    return re.sub("['’]", "", name.lower().replace("ω", "omega")).removeprefix("the ")


def _readable(designation: str) -> str:
    """A designation as astronomers write it: "NGC 104" for the catalogue's "NGC0104"."""
    return re.sub(r"^([A-Za-z]+)0*(?=\d)", r"\1 ", designation)


@cache
def _objects_by_common_name() -> dict[str, Any]:
    """The catalogue's objects by their normalised common names.

    An object is also listed without its type, as "47 tuc" for "47 Tuc Cluster", where that is not ambiguous.
    """
    from pyongc import ongc

    by_full_name = {}
    by_short_name: dict[str, list] = {}
    for sky_object in ongc.listObjects(withname=True):
        _, _, _, common_names, _ = sky_object.identifiers
        for name in map(_normalised, common_names):
            by_full_name[name] = sky_object
            by_short_name.setdefault(_OBJECT_TYPE_SUFFIX.sub("", name), []).append(sky_object)
    unambiguous = {name: objects[0] for name, objects in by_short_name.items() if len(objects) == 1}
    return unambiguous | by_full_name
