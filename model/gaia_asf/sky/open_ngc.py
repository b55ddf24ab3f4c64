"""Clusters, nebulae and galaxies by name, from the OpenNGC catalogue that `pyongc` holds."""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

# Everyday short forms, and how OpenNGC spells them.
_SHORT = {"lmc": "large magellanic cloud", "smc": "small magellanic cloud", "omega cen": "omega centauri"}
_CATALOGUES = {"messier": "m", "melotte": "mel", "caldwell": "c", "collinder": "cl"}
_KIND = re.compile(r" (star cluster|cluster|galaxy|nebula)$")


class Entry(NamedTuple):
    ra: float
    dec: float
    description: str


def entry(name: str) -> Entry | None:
    """The object with this designation or common name."""
    from pyongc import ongc

    key = _key(name)
    designation = re.sub("^[a-z]+", lambda word: _CATALOGUES.get(word[0], word[0]), name.lower())
    found = ongc.get(designation) or _common_names().get(_SHORT.get(key, key))
    if found is None or found.rad_coords is None:
        return None
    messier, _, _, common, _ = found.identifiers
    names = [_spaced(each) for each in (messier, found.name) if each] + (common or [])[:1]
    ra, dec = np.degrees(found.rad_coords)
    return Entry(float(ra), float(dec), f"{' = '.join(dict.fromkeys(names))} ({found.type.lower()})")


def _key(name: str) -> str:
    return re.sub("['’]", "", name.lower().replace("ω", "omega")).removeprefix("the ")


def _spaced(designation: str) -> str:
    """NGC0104 as NGC 104."""
    return re.sub(r"^([A-Za-z]+)0*(?=\d)", r"\1 ", designation)


@cache
def _common_names() -> dict[str, Any]:
    """A name may lose its last word, as in "47 Tuc Cluster", where that leaves only one object."""
    from pyongc import ongc

    named = [(_key(name), each) for each in ongc.listObjects(withname=True) for name in each.identifiers[3]]
    short: dict[str, list] = {}
    for name, each in named:
        short.setdefault(_KIND.sub("", name), []).append(each)
    return {name: found[0] for name, found in short.items() if len(found) == 1} | dict(named)
