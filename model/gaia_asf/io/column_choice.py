"""Which column of a table gives each column of the schema, by the evidence of names, metadata and values.

Names put the candidates in order. Where they leave several for G or for an error, those are tried on real rows.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gaia_asf.errors import InputError, quoted
from gaia_asf.io import cell_values, error_choice, g_choice, position_choice, positions, schema
from gaia_asf.io.colour_columns import ColourColumns, ColourFinder
from gaia_asf.io.error_columns import ErrorColumn, ReleaseFit, Trial
from gaia_asf.io.formats.table import TableFile
from gaia_asf.io.named_columns import NamedColumns, listed
from gaia_asf.io.positions import Position
from gaia_asf.io.release_signs import Sign, best_sign, release_in
from gaia_asf.io.schema import NAMES, G
from gaia_asf.releases import RELEASES

_SMALLER_THAN_DR3 = 0.85  # below this ratio of published to predicted errors, DR4 is tried too


class Choice(NamedTuple):
    source: dict[str, str]  # the column for each name of the schema; ra and dec only if a pair of columns gives them
    position: Position
    pairs: list[tuple[str, ...]]  # every pair that could be ra and dec, the one used first
    errors: list[ErrorColumn]
    colour: ColourColumns  # these are not in `source`
    sign: Sign | None  # of the release, from names and metadata
    fit: ReleaseFit
    notes: list[str]


def choose_columns(table: TableFile, chosen: Mapping[str, str], release: str | None, file_name: str) -> Choice:
    """Decide which of a table's columns holds each quantity of the schema.

    `chosen` maps an archive name to the column that the user picked for it, or to "" to leave that quantity out.
    Columns that are named after `release` are preferred.
    """
    columns = NamedColumns(table, chosen, release, file_name)
    places = _possible_positions(columns)
    colours = ColourFinder(table, columns.matches, columns.chosen_colour)

    # 1. Read the table by its names alone, to get the positions and the releases under which the rest is tried.
    sides = error_choice.likeliest_sides(columns)
    gaia_side = next(iter(sides)) if len(sides) == 1 else None
    magnitudes = g_choice.shortlist(columns, gaia_side)
    g = magnitudes.best[0]
    source, ranked = _fill_in(columns, g, [], gaia_side, places)
    trial = Trial(table, ranked[0], colours)
    errors = error_choice.options(columns, gaia_side or columns.side(g))
    releases = _releases_to_try(best_sign(table, source), release, trial, errors, g)

    # 2. Let the errors choose G, unless each G has errors of its own, as in a table of pairs of stars.
    pairs_of_stars = len(magnitudes.best) > 1 and len(sides) > 1 and set(map(columns.side, magnitudes.best)) <= sides
    g = g_choice.choose(columns, magnitudes, trial, [] if pairs_of_stars else errors, releases)
    if gaia_side is None:
        gaia_side = columns.side(g)

    # 3. Choose the errors that go with that G, and the other columns that go with those.
    errors = error_choice.choose(columns, gaia_side, trial, g, releases)
    if errors:
        gaia_side = columns.side(errors[0].column)
    source, ranked = _fill_in(columns, g, errors, gaia_side, places)

    # 4. Score each release on that reading. The identifiers come last, because a table may list several releases'.
    sign = best_sign(table, source)
    tried = _releases_to_try(sign, release, trial, errors, g)
    fit = ReleaseFit({r: trial.odds(errors, g, r) for r in tried}, {r: trial.ratio(errors, g, r) for r in tried})
    if "source_id" in source:
        source["source_id"] = _identifier(columns, gaia_side, fit.winner or (sign.release if sign else release))

    notes = columns.notes + _remarks(columns, source, ranked) + colours.doubts(g)
    pairs = [each.columns for each in ranked if each.kind == "ra"]
    in_order = {name: source[name] for name in NAMES if name in source}
    return Choice(in_order, ranked[0], pairs, errors, colours.beside(g), sign, fit, notes)


def _possible_positions(columns: NamedColumns) -> list[Position]:
    """Every way to read positions, with any pair that the user named. Refuse a table that lacks a position or G."""
    table = columns.table
    places = positions.candidates(table.fields, columns.matches, table.head)
    if missing := [name for name in ((G,) if places else ("ra", "dec", G)) if not columns.options(name)]:
        raise _missing(columns, missing)
    named = _named_positions(columns)
    for names in (("ra", "dec"), ("l", "b"), ("ecl_lon", "ecl_lat")):
        if all(map(columns.options, names)) and not any(named <= set(each.columns) for each in places):
            lon, lat = (columns.options(name)[0] for name in names)
            fields, matches = table.fields, columns.matches
            places.insert(0, positions.pair(fields[lon], fields[lat], matches[lon], matches[lat], table.head))
    return places


def _named_positions(columns: NamedColumns) -> set[str]:
    return {column for name, column in columns.chosen.items() if name in ("ra", "dec", *schema.OTHER_POSITIONS)}


def _missing(columns: NamedColumns, missing: list[str]) -> InputError:
    """The error for a table that has no column for some of ra, dec and G."""
    for column in columns.options("source_id") if "ra" in missing else ():
        if np.any(cell_values.numbers(columns.table.head[column], True).values > 2**53):
            return InputError(
                f"No position in {columns.file_name}: the identifiers in {quoted(column)} have been rounded, "
                "perhaps by a spreadsheet, so they no longer give one. Save them as text, or add ra and dec."
            )
    words = {"ra": "right ascension", "dec": "declination", G: "G magnitude"}
    in_vizier = {"ra": "RA_ICRS", "dec": "DE_ICRS", G: "Gmag"}
    expected = ", and ".join(f"{name} or {in_vizier[name]}" for name in missing)
    if sum(bool(re.fullmatch(r"[-+\d.:_]+", column)) for column in columns.order) > len(columns.order) / 2:
        expected += ", in a header line above the rows"
    return InputError(
        f"No {' or '.join(words[name] for name in missing)} in {columns.file_name}: expected {expected}; "
        f"found {listed(columns.order)}."
    )


def _fill_in(
    columns: NamedColumns, g: str, errors: list[ErrorColumn], gaia_side: str | None, places: list[Position]
) -> tuple[dict[str, str], list[Position]]:
    """Given G and any errors, return the column for each archive name, and `places` with the best first."""
    source = {G: g} | {error.name: error.column for error in errors}
    anchor = errors[0].column if errors else g
    if gaia_side is None:
        gaia_side = columns.side(g)
    for name in NAMES.keys() - {"ra", "dec", G, *schema.ERRORS, *schema.OTHER_POSITIONS, *schema.COLOUR_SOURCES}:
        error = source.get(f"{name}_error")  # a value comes from the same side as its error
        if column := columns.beside(name, columns.side(error) if error else gaia_side, error or anchor):
            source[name] = column
    named = _named_positions(columns)
    clues = position_choice.Clues(named, gaia_side, anchor, source.get("source_id"), columns.distinct_stars)
    ranked = position_choice.rank(places, columns.table, columns.matches, clues)
    if ranked[0].kind == "ra":
        source["ra"], source["dec"] = ranked[0].columns
    return source, ranked


def _releases_to_try(
    sign: Sign | None, asked: str | None, trial: Trial, errors: list[ErrorColumn], g: str
) -> list[str]:
    """The releases that the rows may be from. There are none to try without errors, or for DR1."""
    if not errors:
        return []
    if sign and sign.strong and not sign.or_later:
        return [sign.release] if sign.release in RELEASES else []
    releases = {"dr3"} if sign and sign.strong else {"dr2", "dr3"}
    if trial.ratio(errors, g, "dr3") < _SMALLER_THAN_DR3:
        releases.add("dr4")
    if asked and asked > "dr3":
        releases.add(asked)
    return sorted(releases)


def _identifier(columns: NamedColumns, gaia_side: str, release: str | None) -> str:
    """Of several columns of ids, prefer real Gaia ids, then those beside the errors, then those of `release`."""

    def merit(column: str) -> tuple:
        found = columns.matches[column]
        real = np.isfinite(positions.of_identifiers(columns.table.head[column])[0]).any()
        return real, found.group == gaia_side, release_in(found.group) == release, found.sure, columns.standing(column)

    return max(columns.options("source_id"), key=merit)


def _remarks(columns: NamedColumns, source: Mapping[str, str], ranked: list[Position]) -> list[str]:
    """Notes on the columns that were taken without a trial."""
    notes = position_choice.describe(ranked, columns.table, columns.matches, source.get("source_id"), columns.ours)
    if guessed := [c for c in source.values() if c in columns.guessed and c not in columns.chosen.values()]:
        notes.append(f"For want of plainer names, these columns are used: {listed(guessed)}.")
    if "population" in source and columns.labels(source["population"]) == {"cluster", "field"}:
        notes.append(
            f"The labels in {source['population']} are taken for gaia-asf's own, so a comparison or a calibration "
            "sets aside cluster stars of G ≥ 19; on the command line, --column population= overrules that."
        )
    return notes
