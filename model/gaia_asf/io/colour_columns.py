"""Finding the colour BP−RP of the star whose G was chosen, and reading it from whichever columns give it."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gaia_asf.io import cell_values, g_column
from gaia_asf.io.formats.table import Field, TableFile
from gaia_asf.io.schema import COLOUR_SOURCES, G, Match
from gaia_asf.prediction.arguments import ACCEPTED_BP_RP

_POSSIBLE_MAGNITUDES = (0.0, 30.0)
_NOT_OBSERVED = re.compile(r"excess|reddening|intrinsic|\bcorrected for")


def colour_from_wavenumber(nu_eff: np.ndarray) -> np.ndarray:
    """BP−RP in magnitudes, from the effective wavenumber in µm⁻¹. It is NaN where no colour has that wavenumber.

    This inverts ν_eff = 1.76 − (1.61 / π) atan(0.531 (BP−RP)), the mean relation for Gaia's third release.
    """
    angle = (1.76 - nu_eff) * np.pi / 1.61
    return np.tan(np.where(np.abs(angle) < np.pi / 2, angle, np.nan)) / 0.531


class Colours(NamedTuple):
    bp_rp: np.ndarray  # (n,), in magnitudes; NaN if it is not known
    rejected: np.ndarray  # (n,), true where it is not known because the cells hold text or impossible values


class ColourColumns(NamedTuple):
    """The columns that give BP−RP, in the order of `COLOUR_SOURCES`. Each is "" if there is none."""

    bp_rp: str = ""
    bp: str = ""
    rp: str = ""
    nu_eff: str = ""
    zero_is_blank: bool = False  # whether a `bp_rp` of exactly 0 stands for a missing value

    @property
    def needed(self) -> list[str]:
        return [column for column in (self.bp_rp, self.bp, self.rp, self.nu_eff) if column]

    def read(self, batch: pa.Table, decimal_comma: bool) -> Colours:
        """Give each row its colour from the first source that has a possible one: BP−RP, BP and RP, or ν_eff."""
        colour = np.full(len(batch), np.nan)
        filled = np.zeros(len(batch), bool)
        if self.bp_rp:
            colour, unreadable = cell_values.numbers(batch[self.bp_rp], decimal_comma)
            filled = unreadable | ~np.isnan(colour)
            colour = _within(colour, ACCEPTED_BP_RP)
            if self.zero_is_blank:
                colour[colour == 0] = np.nan
        if self.bp and self.rp:
            bp, rp = (cell_values.numbers(batch[column], decimal_comma).values for column in (self.bp, self.rp))
            has_both = ~np.isnan(bp) & ~np.isnan(rp)
            difference = _within(bp, _POSSIBLE_MAGNITUDES) - _within(rp, _POSSIBLE_MAGNITUDES)
            is_of_placeholders = (colour == 0) & has_both & np.isnan(difference)  # as 99.99 - 99.99 is
            colour = np.where(np.isnan(colour) | is_of_placeholders, _within(difference, ACCEPTED_BP_RP), colour)
            filled |= has_both
        if self.nu_eff:
            nu_eff = cell_values.numbers(batch[self.nu_eff], decimal_comma).values
            colour = np.where(np.isnan(colour), _within(colour_from_wavenumber(nu_eff), ACCEPTED_BP_RP), colour)
            filled |= ~np.isnan(nu_eff)
        return Colours(colour, filled & np.isnan(colour))


def _within(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return np.where((values > limits[0]) & (values < limits[1]), values, np.nan)


class ColourFinder:
    """The columns of a table that may give a colour, and the G that each of them goes with.

    `matches` says what the columns' names mean. `chosen` has the user's column for any of `COLOUR_SOURCES`, or "".
    """

    def __init__(self, table: TableFile, matches: Mapping[str, Match], chosen: Mapping[str, str]) -> None:
        self._table = table
        self._matches = matches
        self._gs = [
            column
            for column, found in matches.items()
            if found.name == G and g_column.evidence(table.fields[column], found, table.fields).level >= g_column.LIKELY
        ]
        self._chosen = chosen
        self._order = list(table.fields)
        self._candidates = [
            column
            for column, found in matches.items()
            if found.name in COLOUR_SOURCES and _is_as_observed(table.fields[column], found)
        ]

    def beside(self, g: str) -> ColourColumns:
        """The columns that give the colour of the stars whose magnitude is in the column `g`."""
        # What the user names is the only source, though one band still needs the other. `bp_rp=` leaves out all.
        if self._chosen.get("phot_bp_mean_mag") or self._chosen.get("phot_rp_mean_mag"):
            sought: Sequence[str] = ("phot_bp_mean_mag", "phot_rp_mean_mag")
        elif "bp_rp" in self._chosen or any(self._chosen.values()):
            sought = ()
        else:
            sought = COLOUR_SOURCES
        columns = {name: self._best(name, g) for name in sought} | dict(self._chosen)
        bp_rp, bp, rp, nu_eff = (columns.get(name, "") for name in COLOUR_SOURCES)
        if bp and "phot_rp_mean_mag" not in self._chosen:
            # Rp is also a planet's radius, so RP has to be spelt as BP is, unless it has a name that leaves no doubt.
            twin = bp.replace("BP", "RP").replace("Bp", "Rp").replace("bp", "rp")
            if twin != bp and twin in self._candidates:
                rp = twin
            elif rp and not self._matches[rp].sure:
                rp = ""
        if not (bp and rp):
            bp = rp = ""
        return ColourColumns(bp_rp, bp, rp, nu_eff, bool(bp_rp) and self._zero_is_blank(bp_rp))

    def doubts(self, g: str) -> list[str]:
        """A note if the table's only colours may be another star's."""
        colours = [column for column in self._candidates if self._matches[column].name == "bp_rp"]
        if not colours or self._chosen or self.beside(g).needed:
            return []
        return [
            f"No colour is used, because {colours[0]} may be of another star than {g}; "
            "on the command line, --column bp_rp=NAME overrules that."
        ]

    def _best(self, name: str, g: str) -> str:
        options = [c for c in self._candidates if self._matches[c].name == name and self._goes_with(c, g)]
        return min(options, key=lambda column: self._remoteness(column, g), default="")

    def _goes_with(self, column: str, g: str) -> bool:
        """Whether `column` is of the same stars as `g`, going by the G on its own side of a cross-match."""
        found = self._matches[column]
        if same_side := [other for other in self._gs if self._matches[other].group == found.group]:
            owners = [min(same_side, key=lambda other: self._remoteness(column, other))]
        elif found.group == self._matches[g].group:
            return True
        elif found.says_gaia or found.group in ("", "x", "y"):  # pandas marks a repeated name with _x and _y
            owners = self._gs
        else:
            return False
        return not any(g_column.are_of_other_stars(self._table, g, owner) for owner in owners)

    def _remoteness(self, column: str, g: str) -> tuple:
        """A sort key that is lowest for a colour and a G that are named alike, and then for neighbours."""
        of_colour, of_g = self._matches[column], self._matches[g]
        return (
            of_colour.group != of_g.group,
            of_colour.is_archive_name != of_g.is_archive_name,
            not of_colour.sure,
            abs(self._order.index(column) - self._order.index(g) - 1),
        )

    def _zero_is_blank(self, column: str) -> bool:
        """Whether a colour of exactly 0 in this column stands for a missing value.

        It does if 0 occurs more than once, while most other colours are distinct and have four or more decimals.
        """
        values = cell_values.numbers(self._table.sample[column], self._table.decimal_comma).values
        others = _within(values[values != 0], ACCEPTED_BP_RP)
        measured = np.unique(others[np.abs(others - others.round(3)) > 1e-6])
        return bool(np.sum(values == 0) > 1 and len(measured) > np.isfinite(others).sum() / 2)


def _is_as_observed(field: Field, found: Match) -> bool:
    """Whether a column can be the observed colour or magnitude: not dereddened, absolute or an excess."""
    if found.name == "nu_eff_used_in_astrometry":
        return True
    words = g_column.without_denials(field.description)
    is_absolute = re.fullmatch(r"[BR]P_?Mag", found.core)
    is_ratio = "/" in field.name  # BP/RP is the flux excess factor
    return not (is_absolute or is_ratio or _NOT_OBSERVED.search(words) or g_column.why_no_magnitude(field, found))
