"""The one catalogue reader, shared by the library, the commands and the upload."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gaia_asf._numerics.matrices import COLUMN_UNITS
from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError, quoted
from gaia_asf.io import arrow_tables, cell_values, formats, schema, units
from gaia_asf.io.limits import FILE_LIMITS, Limits, check_rows
from gaia_asf.io.rows import Rows, Status
from gaia_asf.io.text import MALFORMED
from gaia_asf.prediction.releases import RELEASES, Release, get_release

# Column names, and words in a file's description, that belong to one release.
_NAMES = {
    "dr2": r"astrometric_matched_observations|gaiadr2|dr2name",
    "dr3": r"astrometric_matched_transits|gaiae?dr3|e?dr3name",
}
_WORDS = {
    "dr2": r"gaiadr2\.gaia_source|I/345/|Ep(och)?=J?2015\.5|release=dr2",
    "dr3": r"gaiae?dr3\.gaia_source|I/35[05]/|Ep(och)?=J?2016|release=dr3",
}
IN_MEMORY = "the table"


class ReadOptions(NamedTuple):
    release: str | None = None  # a file of any other is refused
    columns: Mapping[str, str] = {}  # from names of the schema to names in the file
    limits: Limits = FILE_LIMITS
    or_earlier: bool = False  # rows of a release before `release` are welcome, as for a forecast


class Catalogue:
    """An open file: its columns mapped onto the schema, its release, and what was assumed in reading it."""

    def __init__(self, table: formats.TableFile, name: str, options: ReadOptions) -> None:
        self.table, self.name, self._limits = table, name, options.limits
        self.source, self.positions = schema.find_columns(table.names, options.columns, name)
        self.notes: list[str] = []
        if len(self.positions) > 1:
            others = "; ".join(", ".join(pair) for pair in self.positions[1:])
            self.notes.append(f"Position taken from {', '.join(self.positions[0])} (also found: {others}).")
        self.simulated = "true_ra" in table.names or "mock catalogue" in table.description
        self.detected = self._detect_release()
        self.release = get_release(options.release or self.detected or "dr2")
        if self.detected and options.or_earlier and RELEASES[self.detected].end_obmt < self.release.end_obmt:
            self.release = RELEASES[self.detected]
        if self.detected and self.detected != self.release.name:
            raise InputError(
                f"{name} holds {self.detected.upper()} rows, not {self.release.name.upper()}: "
                f"use release {self.detected} for it."
            )

    def _detect_release(self) -> str | None:
        telling = [self.source[name] for name in ("ref_epoch", "designation") if name in self.source]
        first = next(self._raw(telling), None) if telling else None
        if first is not None and "ref_epoch" in self.source:
            epochs, _ = cell_values.numbers(first[self.source["ref_epoch"]], self.table.decimal_comma)
            counts = {name: int(np.sum(_at_epoch(epochs, release))) for name, release in RELEASES.items()}
            if any(counts.values()):
                return max(counts, key=lambda name: counts[name])
        if first is not None and "designation" in self.source:
            named = re.search(r"Gaia E?(DR\d)", str(first[self.source["designation"]].slice(0, 20).to_pylist()))
            if named:
                return get_release(named[1]).name
        for found in (
            [r for r, name in _NAMES.items() if any(re.fullmatch(name, column, re.I) for column in self.table.names)],
            [r for r, words in _WORDS.items() if re.search(words, self.table.description)],
        ):
            if len(found) == 1:
                return found[0]
        return None

    def _raw(self, columns: Sequence[str], part: object = None) -> Iterator[pa.Table]:
        seen = 0
        with stamped_files.reading(self.name, self.table.kind):
            for batch in self.table.batches(list(dict.fromkeys(columns)), part):
                seen += len(batch)
                check_rows(self.name, seen, self._limits)
                yield batch

    def rows(self, part: object = None) -> Iterator[Rows]:
        wanted = [column for name, column in self.source.items() if name != "designation"]
        return map(self._to_rows, self._raw(wanted, part))

    def with_originals(self) -> Iterator[tuple[pa.Table, Rows]]:
        """Each batch with all the file's own columns. Text is typed, by a first pass, where that loses nothing."""
        names, comma = self.table.names, self.table.decimal_comma
        ranks = dict.fromkeys(names, 0) if self.table.kind == "text" else {}
        for batch in self._raw(names) if ranks else ():
            ranks = {
                name: 2 if rank == 2 else max(rank, cell_values.narrowest_type(batch[name], comma))
                for name, rank in ranks.items()
            }
        for batch in self._raw(names):
            columns = {
                name: cell_values.as_type(batch[name], ranks[name], comma) if ranks else batch[name] for name in names
            }
            yield arrow_tables.with_units(columns, self.table.units), self._to_rows(batch)

    def _to_rows(self, batch: pa.Table) -> Rows:
        columns, unreadable = {}, np.zeros(len(batch), bool)
        with stamped_files.reading(self.name, "a catalogue"):
            for name in set(schema.NUMERIC) & set(self.source):
                values, bad = cell_values.numbers(batch[self.source[name]], self.table.decimal_comma)
                columns[name] = values * self._unit_factor(name) if name in COLUMN_UNITS else values
                if bad.any() and name != "ref_epoch":
                    unreadable |= bad
                    if not any("is not a number" in note for note in self.notes):
                        cell = batch[self.source[name]][int(bad.argmax())]
                        self.notes.append(f"{quoted(cell)} in column {self.source[name]} is not a number.")
            if "source_id" in self.source:
                columns["source_id"] = cell_values.identifiers(batch[self.source["source_id"]])
                if (columns["source_id"] < 0).any():
                    column = quoted(self.source["source_id"])
                    self.note(f"Identifiers in {column} that are missing or rounded are not shown.")
            if "population" in self.source:
                label = np.array(batch[self.source["population"]].cast(pa.string()).fill_null(""))
                # Nearby and crowded stars have inflated errors; quality cuts make faint cluster members too good.
                too_good = (label == "cluster") & (columns["phot_g_mean_mag"] >= 19)
                columns["ordinary"] = ~((label == "nearby") | (label == "crowded") | too_good)
        rows = Rows.classify(columns)
        for release in RELEASES.values():
            if release is not self.release and "ref_epoch" in columns:
                rows["status"][_at_epoch(columns["ref_epoch"], release)] = Status.OTHER_EPOCH
        rows["status"][unreadable] = Status.UNREADABLE
        if MALFORMED in batch.column_names:
            rows["status"][np.asarray(batch[MALFORMED])] = Status.MALFORMED
        return rows

    def _unit_factor(self, name: str) -> float:
        column, usual = self.source[name], COLUMN_UNITS[name]
        stated = self.table.units.get(column) or schema.unit_in_name(column)
        factor = units.factor(stated, usual)
        if factor is None:
            self.note(f"The unit {quoted(stated)} of {quoted(column)} is not understood, so {usual} is assumed.")
        return factor or 1.0

    def note(self, note: str) -> None:
        if note and note not in self.notes:
            self.notes.append(note)


def assumed_note(release: Release) -> str:
    return f"Nothing tells the release of these rows, so {release.name.upper()} is assumed."


def _at_epoch(epochs: np.ndarray, release: Release) -> np.ndarray:
    return np.abs(epochs - release.epoch) < 0.01


@contextmanager
def open_catalogue(stars: Any, options: ReadOptions, name: str | None = None) -> Iterator[Catalogue]:
    """`stars` is a path, a table in memory, or a catalogue that is already open."""
    if isinstance(stars, Catalogue):
        yield stars
    elif isinstance(stars, str | os.PathLike):
        path = Path(stars).expanduser()
        with formats.open_table(path, name or path.name, options.limits) as table:
            yield Catalogue(table, name or path.name, options)
    else:
        table = stars if isinstance(stars, formats.WholeTable) else formats.in_memory(stars)
        yield Catalogue(table, name or IN_MEMORY, options)
