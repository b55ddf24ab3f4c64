"""What the names and metadata of a table's columns say that they hold, and which side of a cross-match each is on.

A side is known by the prefix or suffix that its columns share, such as gaia_ or _2. That is `Match.group`.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from gaia_asf.errors import InputError, quoted
from gaia_asf.io import cell_values, position_choice, schema
from gaia_asf.io.formats.table import TableFile
from gaia_asf.io.populations import are_our_labels
from gaia_asf.io.release_signs import release_at, release_in
from gaia_asf.io.schema import G, Match


class Standing(NamedTuple):
    """A sort key for the side of a cross-match that a column is on. The side with the highest is preferred."""

    picked: bool  # the user named a column of this side, other than a position
    of_release: bool  # it is of the release that was asked for
    newness: int  # higher for a later release; a side of unknown release ranks between DR2 and DR3
    named: bool  # the user named any column of this side


class NamedColumns:
    """The columns of a table that could hold each quantity of the schema.

    `matches` has the meaning of each column that was recognised, and `guessed` those that took an unknown affix to
    recognise. `chosen` has the column for each archive name that is settled already, by the user or, if the table is
    `ours`, by gaia-asf when it wrote it. `notes` collects what is assumed while the rest are chosen.
    """

    def __init__(self, table: TableFile, chosen: Mapping[str, str], release: str | None, file_name: str) -> None:
        self.table = table
        self.release = release
        self.file_name = file_name
        self.notes: list[str] = []
        self.order = list(table.fields)
        self.ours = bool(re.search(r"gaia-asf (mock )?catalogue", table.description))

        recognised = {column: found for column in self.order if (found := self._recognise(column))}
        ras, decs, gs = (
            [
                cell_values.angles(table.head[c], True, 1.0, False).values
                for c, m in recognised.items()
                if m.name == name
            ]
            for name in ("ra", "dec", G)
        )
        self.distinct_stars = max(map(position_choice.count_distinct, gs), default=0)
        names = {found.name for found in recognised.values()} | set(chosen)
        is_complete = G in names and names & {"ra", "l", "coordinates"}
        shared = any(
            position_choice.is_shared(ra, dec, self.distinct_stars) for ra, dec in zip(ras, decs, strict=False)
        )
        self.guessed = schema.match_any_affix(self.order) if shared or not is_complete else {}
        self.matches = self.guessed | recognised

        # The colour follows G, so a choice of colour says nothing about which side is meant, and is kept apart.
        asked = {name: self._column_called(name, column) for name, column in chosen.items()}
        self.chosen_colour = {name: asked.pop(name) for name in schema.COLOUR_SOURCES if name in asked}
        self.chosen = {name: column for name, column in asked.items() if column}
        self.left_out = asked.keys() - self.chosen.keys()
        if self.ours:
            written = {*schema.NUMERIC, "source_id"}.intersection(self.order) - self.left_out - {"bp_rp"}
            self.chosen = {name: name for name in written} | self.chosen
            if written.intersection(schema.ERRORS):
                self.left_out |= set(schema.ERRORS) - self.chosen.keys()
        for name, column in self.chosen.items():
            known = self.matches.get(column, Match(name, unit=schema.unit_in(column)))
            self.matches[column] = known._replace(name=name, sure=True)

    def options(self, name: str) -> list[str]:
        """The columns that could hold the quantity with this archive name."""
        if name in self.chosen:
            return [self.chosen[name]]
        if name in self.left_out:
            return []
        options = [column for column, found in self.matches.items() if found.name == name]
        if name == "population":
            return [column for column in options if are_our_labels(self.labels(column))]
        if name == "source_id":  # a Source may be a reference
            return [column for column in options if self.matches[column].sure or self._holds_numbers(column)]
        return options

    def labels(self, column: str) -> set[str]:
        return set(cell_values.trimmed(self.table.sample[column]).drop_null().to_pylist())

    def side(self, column: str) -> str:
        return self.matches[column].group

    def standing(self, column: str) -> Standing:
        side = self.side(column)
        epochs = [c for c, found in self.matches.items() if side and found.group == side and found.name == "ref_epoch"]
        release = release_in(side) or (release_at(self.table.head[epochs[0]]) if epochs else None)
        # A side of unknown release is taken to be newer than DR2, and older than DR3.
        if release is None:
            newness = int(self.matches[column].says_gaia)
        else:
            newness = {"dr1": -2, "dr2": -1}.get(release, int(release[-1]))
        named = {name for name, chosen in self.chosen.items() if self.side(chosen) == side}
        return Standing(bool(named - {"ra", "dec"}), bool(release and release == self.release), newness, bool(named))

    def belongs(self, column: str, side: str) -> bool:
        """Whether a column can come from the same catalogue as the columns of `side`."""
        found = self.matches[column]
        if column in self.chosen.values() or found.name in ("source_id", "designation") or found.group in ("", side):
            return True
        return not side and release_in(found.group) not in ("dr1", "dr2")

    def beside(self, name: str, side: str, neighbour: str) -> str:
        """The best column for an archive name among those that belong with `side`, or "" if there is none."""

        def merit(column: str) -> tuple:
            # Of two that are equally near, the one before `neighbour` wins, as a value precedes its error.
            distance = abs(self.order.index(neighbour) - self.order.index(column) - 0.25)
            return self.side(column) == side, self.matches[column].sure, self.standing(column), -distance

        return max((column for column in self.options(name) if self.belongs(column, side)), key=merit, default="")

    def _recognise(self, column: str) -> Match | None:
        field, cells = self.table.fields[column], self.table.head[column]
        if found := schema.match(column) or schema.match_metadata(field.ucd, field.description):
            return found
        if cell_values.is_text(cells) and cell_values.named_releases(cells).total() > len(cells) / 2:
            return Match("designation", sure=False)
        return None

    def _column_called(self, name: str, column: str) -> str:
        """The table's own spelling of the column that the user gave for `name`, or "" if they gave none."""
        if name not in schema.NAMES:
            raise InputError(f"Cannot choose a column for {quoted(name)}: use an archive name, such as ra or dec.")
        if not column:
            return ""
        exact = [c for c in self.order if c == column] or [c for c in self.order if c.lower() == str(column).lower()]
        if not exact:
            raise InputError(f"No column {quoted(column)} in {self.file_name}; found {listed(self.order)}.")
        return exact[0]

    def _holds_numbers(self, column: str) -> bool:
        cells = self.table.head[column]
        return not cell_values.numbers(cells, True).unreadable.all() or bool(cell_values.named_releases(cells))


def all_best(columns: list[str], merit: Callable[[str], tuple]) -> list[str]:
    """The columns that are tied for the highest merit."""
    top = max(map(merit, columns), default=None)
    return [column for column in columns if merit(column) == top]


def listed(columns: Sequence[str], most: int = 14) -> str:
    """Name columns in a message."""
    shown = ", ".join(quoted(column, 30)[1:-1] for column in columns[:most]) or "no columns"
    return shown + (f" and {len(columns) - most} more" if len(columns) > most else "")
