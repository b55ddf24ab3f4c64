"""Which column of a table gives each column of the schema, by the evidence of names, metadata and values.

Names put the candidates in order. Where they leave several for G or for an error, those are tried on real rows.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gaia_asf._numerics.matrices import COLUMN_UNITS
from gaia_asf.errors import InputError, quoted
from gaia_asf.io import cell_values, g_column, position_choice, positions, schema, units
from gaia_asf.io.colour_columns import ColourColumns, ColourFinder
from gaia_asf.io.error_columns import ErrorColumn, ReleaseFit, Trial
from gaia_asf.io.formats.table import TableFile
from gaia_asf.io.populations import are_our_labels
from gaia_asf.io.positions import Position
from gaia_asf.io.release_signs import Sign, best_sign, release_at, release_in
from gaia_asf.io.schema import NAMES, Match
from gaia_asf.releases import RELEASES

G = "phot_g_mean_mag"
_NAME_G = f"--column {G}=NAME"
_SMALLER_THAN_DR3 = 0.85  # below this ratio of published to predicted errors, DR4 is tried too


class Choice(NamedTuple):
    source: dict[str, str]  # the column for each name of the schema; ra and dec only if a pair of columns gives them
    position: Position
    pairs: list[tuple[str, ...]]  # every pair that could be ra and dec, the one used first
    errors: list[ErrorColumn]
    colour: ColourColumns
    sign: Sign | None  # of the release, from names and metadata
    fit: ReleaseFit
    notes: list[str]


def choose_columns(table: TableFile, chosen: Mapping[str, str], release: str | None, file_name: str) -> Choice:
    """Decide which of a table's columns holds each quantity of the schema.

    `chosen` maps an archive name to the column that the user picked for it, or to "" to leave that quantity out.
    Columns that are named after `release` are preferred.
    """
    return _Chooser(table, chosen, release, file_name).choice()


class _Chooser:
    def __init__(self, table: TableFile, chosen: Mapping[str, str], release: str | None, file_name: str) -> None:
        self.table, self.head, self.release, self.file_name = table, table.head, release, file_name
        self.order, self.notes = list(table.fields), list[str]()
        self.matches: dict[str, Match] = {}
        for column, field in table.fields.items():
            found = schema.match(column) or schema.match_metadata(field.ucd, field.description)
            if found := found or self._holds_gaia_names(column):
                self.matches[column] = found
        named = {found.name for found in self.matches.values()} | set(chosen)
        lacks = G not in named or not named & {"ra", "l", "coordinates"}
        ras, decs, gs = (
            [cell_values.angles(self.head[c], True, 1.0, False)[0] for c, m in self.matches.items() if m.name == name]
            for name in ("ra", "dec", G)
        )
        self.stars = max(map(position_choice.count_distinct, gs), default=0)
        lacks |= any(position_choice.is_shared(ra, dec, self.stars) for ra, dec in zip(ras, decs, strict=False))
        self.guessed = schema.match_any_affix(self.order) if lacks else {}
        self.matches = self.guessed | self.matches
        self.chosen = {name: self._column_called(name, column) for name, column in chosen.items() if column}
        self.left_out = {self._known(name) for name, column in chosen.items() if not column}
        self.ours = bool(re.search(r"gaia-asf (mock )?catalogue", table.description))  # the choice is already made
        if self.ours:
            made = {name: name for name in {*schema.NUMERIC, "source_id"} - self.left_out if name in self.order}
            made.pop("bp_rp", None)
            self.chosen = made | self.chosen
            self.left_out |= set(schema.ERRORS) - set(self.chosen) if made.keys() & schema.ERRORS else set()
        # The colour follows G, so a choice of colour says nothing about which side of a cross-match is meant.
        self.chosen_colour = {name: self.chosen.pop(name, "") for name in schema.COLOUR_SOURCES if name in chosen}
        for name, column in self.chosen.items():
            known = self.matches.get(column, Match(name, unit=schema.unit_in(column)))
            self.matches[column] = known._replace(name=name, sure=True)

    def choice(self) -> Choice:
        # `home` is the prefix or suffix of Gaia's side of a cross-match. It is None while two sides are tied.
        anchors = next(filter(None, map(self._plain_errors, ("parallax_error", "pmra_error", "ra_error"))), [])
        sides = {self.matches[column].group for column in _best(anchors, self._standing)}
        home = next(iter(sides)) if len(sides) == 1 else None
        found = positions.candidates(self.table.fields, self.matches, self.head)
        self._require(found)
        magnitudes = self._magnitudes(home)

        # A first reading, from names alone, gives the positions and the releases under which the others are tried.
        source, ranked = self._by_names(magnitudes[0][0], found, home, [])
        colours = ColourFinder(self.table, self.matches, self.chosen_colour)
        trial = Trial(self.table, ranked[0], colours)
        errors = self._error_options(home or self.matches[source[G]].group)
        releases = self._releases_to_try(best_sign(self.table, source), trial, errors, source[G])
        g = self._choose_g(magnitudes, trial, errors if releases else [], releases, sides)
        if home is None:
            home = self.matches[g].group
        errors = self._choose_errors(trial, self._error_options(home), g, releases)

        source, ranked = self._by_names(g, found, home, errors)
        sign = best_sign(self.table, source)
        tried = self._releases_to_try(sign, trial, errors, g)
        fit = ReleaseFit({r: trial.odds(errors, g, r) for r in tried}, {r: trial.ratio(errors, g, r) for r in tried})
        if "source_id" in source:
            release = fit.winner or (sign.release if sign else self.release)
            source["source_id"] = self._identifier(self.matches[errors[0].column].group if errors else home, release)

        self.notes += position_choice.describe(ranked, self.table, self.matches, source.get("source_id"), self.ours)
        if guessed := [c for c in source.values() if c in self.guessed and c not in self.chosen.values()]:
            self.notes.append(f"For want of plainer names, these columns are used: {self._listed(guessed)}.")
        self.notes.append(colours.doubt(g))
        if "population" in source and self._labels(source["population"]) == {"cluster", "field"}:
            self.notes.append(
                f"The labels in {source['population']} are taken for gaia-asf's own, so a comparison or a calibration "
                "sets aside cluster stars of G ≥ 19; on the command line, --column population= overrules that."
            )
        pairs = [each.columns for each in ranked if each.kind == "ra"]
        in_order = {name: source[name] for name in NAMES if name in source}
        return Choice(in_order, ranked[0], pairs, errors, colours.beside(g), sign, fit, [*filter(None, self.notes)])

    def _by_names(
        self, g: str, found: list[Position], home: str | None, errors: list[ErrorColumn]
    ) -> tuple[dict[str, str], list[Position]]:
        """Given G and any errors, return the column for each archive name, and the positions with the best first."""
        source = {G: g} | {error.name: error.column for error in errors}
        anchor = errors[0].column if errors else g
        if errors or home is None:
            home = self.matches[anchor].group
        for name in NAMES.keys() - {"ra", "dec", G, *schema.ERRORS, *schema.OTHER_POSITIONS, *schema.COLOUR_SOURCES}:
            error = source.get(f"{name}_error")  # a value comes from the same side as its error
            side = self.matches[error].group if error else home
            if options := [column for column in self._options(name) if self._belongs(column, side)]:
                source[name] = min(options, key=lambda column: self._rank(column, side, error or anchor))
        named = {self.chosen[name] for name in ("ra", "dec", *schema.OTHER_POSITIONS) if name in self.chosen}
        clues = position_choice.Clues(named, home, anchor, source.get("source_id"), self.stars)
        ranked = position_choice.rank(self._with_named_pair(found, named), self.table, self.matches, clues)
        if ranked[0].kind == "ra":
            source |= dict(zip(("ra", "dec"), ranked[0].columns, strict=True))
        return source, ranked

    def _releases_to_try(self, sign: Sign | None, trial: Trial, errors: list[ErrorColumn], g: str) -> list[str]:
        """The releases that the rows may be from. There are none to try without errors, or for DR1."""
        if not errors:
            return []
        if sign and sign.strong and not sign.or_later:
            return [sign.release] if sign.release in RELEASES else []
        releases = {"dr3"} if sign and sign.strong else {"dr2", "dr3"}
        if trial.ratio(errors, g, "dr3") < _SMALLER_THAN_DR3:
            releases.add("dr4")
        if self.release and self.release > "dr3":
            releases.add(self.release)
        return sorted(releases)

    def _error_options(self, home: str) -> list[ErrorColumn]:
        """Every column that may give an error, in the order in which their names suggest that they are Gaia's."""
        errors = [
            error
            for name in (*schema.ERRORS[2:], *schema.ERRORS[:2])
            for column in self._options(name)
            if (self._belongs(column, home) or not self.chosen) and (error := self._as_error(column))
        ]

        def merit(error: ErrorColumn) -> tuple:
            at_home = self.matches[error.column].group == home
            return not error.vague, at_home, self._standing(error.column), not error.form, error.style

        return sorted(errors, key=merit, reverse=True)

    def _as_error(self, column: str) -> ErrorColumn | None:
        """How to read a column as an error. The result is None for a ratio that is of no use."""
        found, field = self.matches[column], self.table.fields[column]
        value_column = ""
        if found.form and any(self.matches[other].group == found.group for other in self._plain_errors(found.name)):
            return None
        if found.form == "over_error":
            values = [c for c in self._options(found.name.removesuffix("_error")) if self._belongs(c, found.group)]
            if not values or found.name in schema.ERRORS[:2]:
                return None
            value_column = min(values, key=lambda value: self._rank(value, found.group, column))
        with_unit = value_column or column
        unit = self.table.fields[with_unit].unit or self.matches[with_unit].unit
        factor = units.factor(unit, COLUMN_UNITS[found.name], -2 if found.form == "ivar" else 1) or 1.0
        vague = not (found.sure or found.says_gaia or unit == "mas")
        archive_named = schema.key(found.core) == schema.key(found.name) or f"({found.name})" in field.description
        return ErrorColumn(found.name, column, found.form, value_column, factor, vague, found.says_gaia, archive_named)

    def _plain_errors(self, name: str) -> list[str]:
        options = [column for column in self._options(name) if self.matches[column].sure]
        return [column for column in options if not self.matches[column].form]

    def _choose_errors(
        self, trial: Trial, options: list[ErrorColumn], g: str, releases: list[str]
    ) -> list[ErrorColumn]:
        """Pick at most one of `options` for each error. The first one picked is the reference for the rest."""
        if not options or options[0].vague:
            return []
        reference = options[0]
        if releases:
            # The archive's own name yields only to another copy of itself.
            serious = [error for error in options if not error.vague and error.archive_named >= reference.archive_named]
            reference = trial.first_that_fits(serious, [g], releases)
        side = self.matches[reference.column].group
        used, foreign = [reference], False
        for name in schema.ERRORS:
            rivals = [error for error in options if error.name == name != reference.name]
            rivals = [error for error in rivals if self._belongs(error.column, side)]
            if not rivals:
                continue
            fitting = trial.companion(rivals, reference, g, releases) if releases else rivals[0]
            if fitting is None and name in self.chosen and not self.ours:
                self.notes.append(f"{rivals[0].column} is used as asked, but is out of step with {reference.column}.")
            if fitting is None and (name in self.chosen or rivals[0].archive_named):
                fitting = rivals[0]
            foreign |= fitting != rivals[0] and not rivals[0].vague
            if fitting:
                used.append(fitting)

        taken = ", ".join(error.column for error in used)
        others = [error.column for error in options if error not in used and not error.vague]
        if others and (foreign or reference != options[0]):
            self.notes.append(
                f"Errors taken from {taken}, and not from {self._listed(others)}, which are so far from the predicted "
                "ones that they seem to be another catalogue's; on the command line, --column overrules that."
            )
        elif others:
            self.notes.append(f"Errors taken from {taken} (also found: {self._listed(others)}).")
        return used

    def _identifier(self, home: str, release: str | None) -> str:
        """Of several columns of ids, prefer real Gaia ids, then those beside the errors, then those of `release`."""

        def merit(column: str) -> tuple:
            found = self.matches[column]
            real = np.isfinite(positions.of_identifiers(self.head[column])[0]).any()
            return real, found.group == home, release_in(found.group) == release, found.sure, self._standing(column)

        return max(self._options("source_id"), key=merit)

    @staticmethod
    def _known(name: str) -> str:
        if name not in NAMES:
            raise InputError(f"Cannot choose a column for {quoted(name)}: use an archive name, such as ra or dec.")
        return name

    def _column_called(self, name: str, column: str) -> str:
        self._known(name)
        exact = [c for c in self.order if c == column] or [c for c in self.order if c.lower() == str(column).lower()]
        if not exact:
            raise InputError(f"No column {quoted(column)} in {self.file_name}; found {self._listed(self.order)}.")
        return exact[0]

    def _holds_gaia_names(self, column: str) -> Match | None:
        cells = self.head[column]
        if cell_values.is_text(cells) and cell_values.named_releases(cells).total() > len(cells) / 2:
            return Match("designation", sure=False)
        return None

    def _options(self, name: str) -> list[str]:
        if name in self.chosen:
            return [self.chosen[name]]
        options = [column for column, found in self.matches.items() if found.name == name not in self.left_out]
        if name == "population":
            options = [column for column in options if are_our_labels(self._labels(column))]
        if name == "source_id":  # a Source may be a reference
            options = [column for column in options if self.matches[column].sure or self._holds_numbers(column)]
        return options

    def _holds_numbers(self, column: str) -> bool:
        unreadable = cell_values.numbers(self.head[column], True)[1]
        return not unreadable.all() or bool(cell_values.named_releases(self.head[column]))

    def _labels(self, column: str) -> set[str]:
        return set(cell_values.trimmed(self.table.sample[column]).drop_null().to_pylist())

    def _standing(self, column: str) -> tuple:
        """Return a sort key for the side of a cross-match that a column belongs to. The highest is preferred.

        First comes a side that the user picked, then one of the release asked for, and then Gaia's latest release.
        """
        found = self.matches[column]
        epochs = [c for c, m in self.matches.items() if m.name == "ref_epoch" and m.group == found.group != ""]
        release = release_in(found.group) or (release_at(self.head[epochs[0]]) if epochs else None)
        # Columns with no affix are taken to be newer than those marked DR2, and no newer than those marked DR3.
        age = {None: float(found.says_gaia), "dr1": -2, "dr2": -1}.get(release, int((release or "0")[-1]))
        picked = any(
            self.matches[c].group == found.group for name, c in self.chosen.items() if name not in ("ra", "dec")
        )
        beside = any(self.matches[c].group == found.group for c in self.chosen.values())
        return picked, release is not None and release == self.release, age, beside

    def _belongs(self, column: str, home: str) -> bool:
        """Whether a column can come from the same catalogue as the columns whose prefix or suffix is `home`."""
        found = self.matches[column]
        if column in self.chosen.values() or found.name in ("source_id", "designation") or found.group in ("", home):
            return True
        return not home and release_in(found.group) not in ("dr1", "dr2")

    def _rank(self, column: str, home: str, anchor: str) -> tuple:
        found, place = self.matches[column], self.order.index(column)
        standing = tuple(-float(part) for part in self._standing(column))
        return found.group != home, not found.sure, standing, abs(self.order.index(anchor) - place - 0.25)

    def _require(self, found: list[Position]) -> None:
        has = {"ra": bool(found or self._options("ra")), "dec": bool(found or self._options("dec"))}
        words = {"ra": "right ascension", "dec": "declination", G: "G magnitude"}
        if missing := [name for name in words if not has.get(name, self._options(G))]:
            for column in self._options("source_id") if "ra" in missing else ():
                if np.any(cell_values.numbers(self.head[column], True).values > 2**53):
                    raise InputError(
                        f"No position in {self.file_name}: the identifiers in {quoted(column)} have been rounded, "
                        "perhaps by a spreadsheet, so they no longer give one. Save them as text, or add ra and dec."
                    )
            expected = ", and ".join(f"{name} or {'Gmag' if name == G else NAMES[name].split()[0]}" for name in missing)
            if sum(bool(re.fullmatch(r"[-+\d.:_]+", column)) for column in self.order) > len(self.order) / 2:
                expected += ", in a header line above the rows"
            raise InputError(
                f"No {' or '.join(words[name] for name in missing)} in {self.file_name}: expected {expected}; "
                f"found {self._listed(self.order)}."
            )

    def _magnitudes(self, home: str | None) -> list[list[str]]:
        """The columns that may be Gaia's G, in two lists: those with the best names, and their other serious rivals."""
        columns = [column for column, found in self.matches.items() if found.name == G not in self.left_out]
        judged = {c: g_column.evidence(self.table.fields[c], self.matches[c], self.order) for c in columns}
        usable = [column for column in columns if judged[column][0]]
        if G in self.chosen:
            return [[self.chosen[G]], [column for column in usable if column != self.chosen[G] and not self.ours]]
        if not usable:
            why = "; ".join(f"{self._listed([column])} {judged[column][1]}" for column in columns[:4])
            raise InputError(f"No Gaia G magnitude in {self.file_name} ({why}): if it has one, name it with {_NAME_G}.")

        def standard(column: str) -> tuple:
            filled = np.isfinite(cell_values.numbers(self.table.sample[column], self.table.decimal_comma).values).any()
            return filled, judged[column][0] >= g_column.LIKELY

        def merit(column: str) -> tuple:
            found = self.matches[column]
            return found.group == home, judged[column][0], self._standing(column), found.sure

        serious = _best(usable, standard) if len(usable) > 1 else usable
        best = _best(serious, merit)
        if len(columns) == 1 and judged[best[0]][0] == g_column.POSSIBLE:
            self.notes.append(f"G taken from {best[0]}, though nothing says that it is Gaia's G and not another g.")
        if G in best:  # the archive's own name yields only to another copy of itself
            serious = [column for column in serious if self.matches[column].core == G]
        return [best, [column for column in serious if column not in best]]

    def _choose_g(
        self, magnitudes: list[list[str]], trial: Trial, errors: list[ErrorColumn], releases: list[str], sides: set[str]
    ) -> str:
        """Choose among `_magnitudes`: by the errors if they clearly can tell, or else by name, or else refuse.

        `sides` are the affixes that have errors of their own. If each G has, the table is of pairs of stars.
        """
        best, rivals = magnitudes
        contenders = best + rivals
        errors = [error for error in errors if not error.vague]
        pairs_of_stars = len(best) > 1 and len(sides) > 1 and {self.matches[column].group for column in best} <= sides
        beaten = []
        if errors and len(contenders) > 1 and not pairs_of_stars:
            error = trial.first_that_fits(errors, contenders, releases)
            beaten = [g for g in contenders if any(trial.g_beats(other, g, error, releases) for other in contenders)]
        left = [column for column in contenders if column not in beaten] or contenders
        if G in self.chosen:
            if best[0] not in left:
                self.notes.append(f"G is taken from {best[0]} as asked, but the errors fit {left[0]} much better.")
            return best[0]

        first, *tied = [column for column in left if column in best] or left
        if any(g_column.are_of_other_stars(self.table, first, other) for other in tied):
            raise InputError(
                f"Any of {self._listed([first, *tied])} in {self.file_name} could be Gaia's G, and they differ: "
                f"choose one with {_NAME_G}."
            )
        if others := [column for column in self._options(G) if column != first]:
            why = ", which the published errors fit best" if beaten else ""
            self.notes.append(f"G taken from {first}{why} (also found: {self._listed(others)}).")
        return first

    def _with_named_pair(self, found: list[Position], named: set[str]) -> list[Position]:
        """Add a pair of columns to the candidate positions, if there are none or none has the columns `named`."""
        for lon, lat in (("ra", "dec"), ("l", "b"), ("ecl_lon", "ecl_lat")):
            if not any(named <= set(each.columns) for each in found) and self._options(lon) and self._options(lat):
                columns = self._options(lon)[0], self._options(lat)[0]
                fields, matches = [self.table.fields[c] for c in columns], [self.matches[c] for c in columns]
                found = [positions.pair(fields[0], fields[1], matches[0], matches[1], self.head), *found]
        return found

    @staticmethod
    def _listed(columns: Sequence[str], most: int = 14) -> str:
        shown = ", ".join(quoted(column, 30)[1:-1] for column in columns[:most]) or "no columns"
        return shown + (f" and {len(columns) - most} more" if len(columns) > most else "")


def _best(columns: list[str], merit: Callable[[str], tuple]) -> list[str]:
    top = max(map(merit, columns), default=None)
    return [column for column in columns if merit(column) == top]
