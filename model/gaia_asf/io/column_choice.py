"""Which column of a table gives each column of the schema, by the evidence of names, metadata and values."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gaia_asf.errors import InputError, quoted
from gaia_asf.io import cell_values, error_columns, g_column, positions, schema
from gaia_asf.io.formats.table import TableFile
from gaia_asf.io.positions import Position
from gaia_asf.io.release_signs import release_at, release_in
from gaia_asf.io.schema import NAMES, Match
from gaia_asf.sky import frames

G = "phot_g_mean_mag"
_SAME_MAG = 0.1  # between two releases' G, say: either will do
_NEAR_ITS_ID = np.cos(np.radians(0.25))
_OFTEN_NO_ANGLE = ("alpha", "Alpha", "ALPHA", "α", "L")  # an abundance, a luminosity
_KINDS = ("ra", "parts", "coordinates", "l", "ecl_lon", "source_id")


class Choice(NamedTuple):
    source: dict[str, str]  # the column for each name of the schema; ra and dec only if a pair of columns gives them
    position: Position
    pairs: list[tuple[str, ...]]  # every pair that could be ra and dec, the one used first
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
        self.stars = max(map(_distinct, gs), default=0)
        lacks |= any(map(self._is_shared, ras, decs))
        self.guessed = schema.match_any_affix(self.order) if lacks else {}
        self.matches = self.guessed | self.matches
        self.chosen = {name: self._column_called(name, column) for name, column in chosen.items() if column}
        self.left_out = {self._known(name) for name, column in chosen.items() if not column}
        self.ours = bool(re.search(r"gaia-asf (mock )?catalogue", table.description))  # the choice is already made
        if self.ours:
            made = {name: name for name in {*schema.NUMERIC, "source_id"} - self.left_out if name in self.order}
            self.chosen = made | self.chosen
            self.left_out |= set(schema.ERRORS) - set(self.chosen) if made.keys() & schema.ERRORS else set()
        for name, column in self.chosen.items():
            known = self.matches.get(column, Match(name, unit=schema.unit_in(column)))
            self.matches[column] = known._replace(name=name, sure=True)

    def choice(self) -> Choice:
        anchors = next(filter(None, map(self._options, ("parallax_error", "pmra_error", "ra_error"))), [])
        anchors.sort(key=lambda column: self.matches[column].core.lower() not in NAMES)  # e_Plx may be Hipparcos's
        best = _best(anchors, self._standing)
        home = self.matches[best[0]].group if len({self.matches[column].group for column in best}) == 1 else None
        found = positions.candidates(self.table.fields, self.matches, self.head)
        self._require(found)
        source = {G: self._magnitude(home)}
        home = self.matches[source[G]].group if home is None else home
        anchor = next((column for column in anchors if self.matches[column].group == home), source[G])
        for name in NAMES.keys() - {"ra", "dec", G, *schema.OTHER_POSITIONS}:
            options = [column for column in self._options(name) if self._belongs(column, home)]
            if options:
                source[name] = min(options, key=lambda column: self._rank(column, home, anchor))
        self._review_errors(source)
        position, *others = self._positions(found, home, anchor, source.get("source_id"))
        if position.kind == "ra":
            source |= dict(zip(("ra", "dec"), position.columns, strict=True))
        if guessed := [c for c in source.values() if c in self.guessed and c not in self.chosen.values()]:
            self.notes.append(f"For want of plainer names, these columns are used: {self._listed(guessed)}.")
        pairs = [each.columns for each in (position, *others) if each.kind == "ra"]
        return Choice({name: source[name] for name in NAMES if name in source}, position, pairs, self.notes)

    def _review_errors(self, source: dict[str, str]) -> None:
        """Remove another catalogue's error columns from `source`. If there was a choice, note which ones remain."""
        strangers = error_columns.strangers(self.table, source, self.matches)
        foreign = [source.pop(name) for name in strangers if name not in self.chosen]
        open_names = [name for name in schema.ERRORS if name not in self.chosen]
        others = [column for name in open_names for column in self._options(name) if column != source.get(name)]
        used = ", ".join(source[name] for name in schema.ERRORS if name in source)
        if foreign:
            self.notes.append(
                f"Errors taken from {used}, and not from {self._listed(others)}, "
                "which seem to be another catalogue's; on the command line, --column overrules that."
            )
        elif others:
            self.notes.append(f"Errors taken from {used} (also found: {self._listed(others)}).")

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
        if name in ("ra_error", "dec_error"):  # every survey has these, so a vague name must be backed by more
            options = [column for column in options if self.matches[column].sure or self._in_gaias_style(column)]
        if name == "source_id":  # a Source may be a reference
            options = [column for column in options if self.matches[column].sure or self._holds_numbers(column)]
        return options

    def _holds_numbers(self, column: str) -> bool:
        unreadable = cell_values.numbers(self.head[column], True)[1]
        return not unreadable.all() or bool(cell_values.named_releases(self.head[column]))

    def _in_gaias_style(self, column: str) -> bool:
        found = self.matches[column]
        rivals = any(other.name == found.name and other.sure for other in self.matches.values())
        return found.says_gaia or (not rivals and (self.table.fields[column].unit or found.unit) == "mas")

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
        elsewhere = found.group != home and not (found.name == "source_id" and not home)
        return elsewhere, not found.sure, standing, column[0] == "E", abs(self.order.index(anchor) - place - 0.25)

    def _require(self, found: list[Position]) -> None:
        has = {"ra": bool(found or self._options("ra")), "dec": bool(found or self._options("dec"))}
        words = {"ra": "right ascension", "dec": "declination", G: "G magnitude"}
        if missing := [name for name in words if not has.get(name, self._options(G))]:
            expected = ", and ".join(f"{name} or {'Gmag' if name == G else NAMES[name].split()[0]}" for name in missing)
            if sum(bool(re.fullmatch(r"[-+\d.:_]+", column)) for column in self.order) > len(self.order) / 2:
                expected += ", in a header line above the rows"
            raise InputError(
                f"No {' or '.join(words[name] for name in missing)} in {self.file_name}: expected {expected}; "
                f"found {self._listed(self.order)}."
            )

    def _magnitude(self, home: str | None) -> str:
        if G in self.chosen:
            return self.chosen[G]
        options = self._options(G)
        judged = {c: g_column.evidence(self.table.fields[c], self.matches[c], self.order) for c in options}
        values = {c: cell_values.numbers(self.head[c], self.table.decimal_comma)[0] for c in options}
        way_out = f"--column {G}=NAME"
        if not (usable := [column for column in options if judged[column][0]]):
            why = "; ".join(f"{self._listed([column])} {judged[column][1]}" for column in options[:4])
            raise InputError(f"No Gaia G magnitude in {self.file_name} ({why}): if it has one, name it with {way_out}.")

        def merit(column: str) -> tuple:
            level, found = judged[column][0], self.matches[column]
            filled = bool(np.isfinite(values[column]).any())
            return filled, level >= g_column.LIKELY, found.group == home, level, self._standing(column), found.sure

        first, *tied = _best(usable, merit)
        for rival in tied:
            apart = np.abs(values[first] - values[rival])
            if np.sum(apart > _SAME_MAG) > np.sum(apart <= _SAME_MAG):
                raise InputError(
                    f"Any of {self._listed([first, *tied])} in {self.file_name} could be Gaia's G, and they differ: "
                    f"choose one with {way_out}."
                )
        if others := [column for column in options if column != first]:
            self.notes.append(f"G taken from {first} (also found: {self._listed(others)}).")
        elif judged[first][0] == g_column.POSSIBLE:
            self.notes.append(f"G taken from {first}, though nothing says that it is Gaia's G and not another g.")
        return first

    def _positions(self, found: list[Position], home: str, anchor: str, identifier: str | None) -> list[Position]:
        """Sort the candidate positions, best first.

        In a cross-match, Gaia's position is the one that agrees with Gaia's source id, or stands beside Gaia's errors.
        """
        named = {self.chosen[name] for name in ("ra", "dec", *schema.OTHER_POSITIONS) if name in self.chosen}
        for lon, lat in (("ra", "dec"), ("l", "b"), ("ecl_lon", "ecl_lat")):
            if not found or not any(named <= set(each.columns) for each in found):
                ends = [self._options(lon)[:1], self._options(lat)[:1]]
                if all(ends):
                    columns = [end[0] for end in ends]
                    fields, matches = [self.table.fields[c] for c in columns], [self.matches[c] for c in columns]
                    found = [positions.pair(fields[0], fields[1], matches[0], matches[1], self.head), *found]
        read = {each.columns: each.degrees(self.head, self.table.decimal_comma)[:2] for each in found}
        by_id = positions.of_identifiers(self.head[identifier]) if identifier else None
        agrees = {each: _agree(angles, by_id) for each, angles in read.items()}

        def rank(position: Position) -> tuple:
            ra, dec = read[position.columns]
            valid = np.any((np.abs(ra) <= 360) & (np.abs(dec) <= 90))
            at_home = position.group == home != "" or self.matches.get(position.columns[0], Match("")).says_gaia
            distance = abs(self.order.index(anchor) - self.order.index(position.columns[0]) - 0.25)
            doubts = (
                not named <= set(position.columns),
                not valid,
                position.columns[0] in _OFTEN_NO_ANGLE,
                position.kind == "source_id",
                agrees[position.columns] is False,
                self._is_shared(ra, dec),
            )
            away = position.group != home != ""
            lon = position.columns[0]
            minor = () if position.sure else ("meta.main" not in self.table.fields[lon].ucd, not schema.match(lon))
            return *doubts, _KINDS.index(position.kind), away, not at_home, not position.sure, minor, distance

        ranked = sorted(found, key=rank)
        self._describe(ranked, read[ranked[0].columns], agrees[ranked[0].columns], identifier)
        return ranked

    def _is_shared(self, ra: np.ndarray, dec: np.ndarray) -> bool:
        """Whether several stars have each position, as they have the centre of their cluster or field."""
        return 0 < 3 * _distinct(ra + 1j * dec) <= self.stars

    def _describe(
        self, ranked: list[Position], angles: Sequence[np.ndarray], agrees: bool | None, identifier: str | None
    ) -> None:
        used, names = ranked[0], ", ".join(ranked[0].columns)
        rivals = "; ".join(", ".join(each.columns) for each in ranked[1:] if each.kind in ("ra", used.kind))
        if used.kind == "source_id":
            self.notes.append(
                f"Position taken from {names}, which holds it to about 1′: at the edge of a scan, a transit may differ."
            )
        elif used.equinox:
            self.notes.append(f"Position taken from {names}, and turned to ICRS where {used.equinox} is 1950.")
        elif used.frame is not None:
            also = f" (also found: {rivals})" if rivals else ""
            self.notes.append(
                f"Position taken from {names}, and turned from the {used.frame.name} frame to ICRS{also}."
            )
        elif rivals and not self.ours:
            self.notes.append(f"Position taken from {names} (also found: {rivals}).")
        elif used.columns[0] in _OFTEN_NO_ANGLE:
            self.notes.append(f"Position taken from {names}.")
        ra, dec = (angle[np.isfinite(angles[0] + angles[1])] for angle in angles)
        unitless = used.kind == "ra" and not (
            self.table.fields[used.columns[0]].unit or self.matches[used.columns[0]].unit
        )
        way_out = f"if so, state the unit, as in a column named '{used.columns[0]} (rad)' or '{used.columns[0]} (h)'"
        if agrees is False:
            self.notes.append(f"The positions in {names} are not where the Gaia identifiers in {identifier} lie.")
        elif unitless and agrees is None and len(ra) > 2 and np.ptp(ra) > 3:
            if np.abs(ra).max() <= 2 * np.pi and np.abs(dec).max() <= np.pi / 2:
                self.notes.append(f"{names} are read as degrees, but look like radians: {way_out}.")
            elif ra.max() <= 24 and np.ptp(dec) > 40:
                self.notes.append(f"{used.columns[0]} is read as degrees, but looks like hours: {way_out}.")

    @staticmethod
    def _listed(columns: Sequence[str], most: int = 14) -> str:
        shown = ", ".join(quoted(column, 30)[1:-1] for column in columns[:most]) or "no columns"
        return shown + (f" and {len(columns) - most} more" if len(columns) > most else "")


def _best(columns: list[str], merit: Callable[[str], tuple]) -> list[str]:
    top = max(map(merit, columns), default=None)
    return [column for column in columns if merit(column) == top]


def _distinct(values: np.ndarray) -> int:
    return len(np.unique(values[np.isfinite(values)]))


def _agree(angles: Sequence[np.ndarray], by_id: Sequence[np.ndarray] | None) -> bool | None:
    """Whether positions lie where the identifiers say; None if those are absent or all alike, as made-up ones are."""
    if by_id is None or len(np.unique(by_id[0][(known := np.isfinite(by_id[0] + angles[0] + angles[1]))])) < 2:
        return None
    ours, theirs = (frames.to_vectors(lon[known], lat[known]) for lon, lat in (angles, by_id))
    return bool(np.mean(np.sum(ours * theirs, axis=1) > _NEAR_ITS_ID) > 0.5)
