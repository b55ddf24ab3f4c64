"""The one catalogue schema, and how the names in a file map onto it."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gaia_asf._numerics.matrices import COLUMN_UNITS, COMPONENTS
from gaia_asf.errors import InputError, quoted

_VIZIER_COMPONENTS = (
    "e_RA_ICRS e_RAdeg|e_DE_ICRS e_DEdeg|e_Plx|e_pmRA|e_pmDE|RADEcor|RAPlxcor|RApmRAcor|RApmDEcor|DEPlxcor|"
    "DEpmRAcor|DEpmDEcor|PlxpmRAcor|PlxpmDEcor|pmRApmDEcor"
)
# Each archive name, with the other names that it goes by.
ALIASES = {
    name: others.split()
    for name, others in {
        "ra": "RA_ICRS RAdeg RA_deg RAJ2000",
        "dec": "DE_ICRS DEdeg Dec_deg DEJ2000 DE Dec_ICRS DecJ2000",
        "phot_g_mean_mag": "Gmag g_mag G",
        "source_id": "Source GaiaDR2 GaiaDR3 GaiaEDR3",
        "ref_epoch": "Epoch",
        "designation": "DR2Name DR3Name EDR3Name",
        "parallax": "Plx",
        "pmra": "",
        "pmdec": "pmDE",
        **dict(zip(COMPONENTS, _VIZIER_COMPONENTS.split("|"), strict=True)),
        "astrometric_n_obs_al": "NAL",
        "astrometric_n_obs_ac": "NAC",
        "astrometric_n_good_obs_al": "NgAL",
        "astrometric_chi2_al": "chi2AL",
        "visibility_periods_used": "Nper",
        "astrometric_sigma5d_max": "amax",
        "astrometric_params_solved": "Solved",
        "population": "",
    }.items()
}
UNITS = {
    **COLUMN_UNITS,
    "astrometric_sigma5d_max": "mas",
    "phot_g_mean_mag": "mag",
    "ref_epoch": "yr",
}
REQUIRED = {"ra": "right ascension", "dec": "declination", "phot_g_mean_mag": "G magnitude"}
NUMERIC = tuple(name for name in ALIASES if name not in ("source_id", "designation", "population"))
# Names that serve only when no other does: not at Gaia's epoch, or not certainly Gaia's.
_LAST_RESORT = {"raj2000", "dej2000", "decj2000", "g", "de"}
_SPELLINGS = {spelling.lower(): name for name, others in ALIASES.items() for spelling in (name, *others)}
# What cross-matches and joins add to a name: ra_2, ra_x, gaia_ra, gaia_source.ra.
_AFFIXED = re.compile(r"((?:gaia_?)?(?:e?dr\d)?[_.]|\w+\.)?(.+?)([_.](?:\d|[xy]|(?:gaia_?)?(?:e?dr\d)?))?")
_UNIT_IN_NAME = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


class Match(NamedTuple):
    name: str  # in the schema
    affix: str
    last_resort: bool


class Columns(NamedTuple):
    """Which column of a file gives each column of the schema."""

    source: dict[str, str]
    positions: list[tuple[str, str]]  # every pair that could be the position, the one used first


def unit_in_name(column: str) -> str:
    found = _UNIT_IN_NAME.search(column)
    return found[1] if found else ""


def match(column: str) -> Match | None:
    plain = re.sub(r"[\s-]+", "_", _UNIT_IN_NAME.sub("", column).strip().lower().replace("*", ""))
    spelling, affix = plain, ""
    if plain not in _SPELLINGS and len(plain) < 80 and (parts := _AFFIXED.fullmatch(plain)):
        spelling, affix = parts[2], (parts[1] or "") + (parts[3] or "")
    return Match(_SPELLINGS[spelling], affix, spelling in _LAST_RESORT) if spelling in _SPELLINGS else None


def find_columns(columns: Sequence[str], chosen: Mapping[str, str], file_name: str) -> Columns:
    """Map a file's columns onto the schema. `chosen` overrides the choice for any name of the schema."""
    matches = {column: found for column in columns if (found := match(column))}
    options = {name: [column for column, found in matches.items() if found.name == name] for name in ALIASES}
    for name, column in chosen.items():
        if name not in ALIASES:
            raise InputError(f"Cannot choose a column for {quoted(name)}: use an archive name, such as ra or dec.")
        exact = [c for c in columns if c == column] or [c for c in columns if c.lower() == column.lower()]
        if not exact:
            raise InputError(f"No column {quoted(column)} in {file_name}; found {_listed(columns)}.")
        matches.setdefault(exact[0], Match(name, "", False))
        options[name] = [exact[0], *(c for c in options[name] if c != exact[0])]
    if missing := [name for name in REQUIRED if not options[name]]:
        raise InputError(
            f"No {' or '.join(REQUIRED[name] for name in missing)} in {file_name}: expected "
            f"{', and '.join(f'{name} or {ALIASES[name][0]}' for name in missing)}; found {_listed(columns)}."
        )

    def best(name: str, near: str, affix: str | None) -> list[str]:
        def rank(column: str) -> tuple:
            found = matches[column]
            distance = columns.index(near) - columns.index(column)
            odd_one = found.last_resort != (name == "dec" and matches[near].last_resort)
            return affix is not None and found.affix != affix, odd_one, abs(distance - 0.25)

        return options[name] if name in chosen else sorted(options[name], key=rank)

    # In a cross-match, Gaia's position is the one beside Gaia's errors.
    anchor = next(options[name][0] for name in (*COMPONENTS[:3], "phot_g_mean_mag") if options[name])
    anchor_affix = matches[anchor].affix or None
    positions = [(ra, best("dec", ra, matches[ra].affix)[0]) for ra in best("ra", anchor, anchor_affix)]
    ra, dec = positions[0]
    source = {name: best(name, ra, matches[ra].affix)[0] for name in ALIASES if options[name]}
    return Columns(source | {"ra": ra, "dec": dec}, positions)


def _listed(columns: Sequence[str], most: int = 14) -> str:
    shown = ", ".join(quoted(column, 30)[1:-1] for column in columns[:most]) or "no columns"
    return shown + (f" and {len(columns) - most} more" if len(columns) > most else "")
