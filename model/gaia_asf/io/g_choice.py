"""Choosing the column of Gaia's G: by the published errors if they clearly can tell, or else by name."""

from typing import NamedTuple

import numpy as np

from gaia_asf.errors import InputError
from gaia_asf.io import cell_values, g_column
from gaia_asf.io.error_columns import ErrorColumn, Trial
from gaia_asf.io.named_columns import NamedColumns, all_best, listed
from gaia_asf.io.schema import G

_WAY_OUT = f"--column {G}=NAME"


class Shortlist(NamedTuple):
    best: list[str]  # the columns with the likeliest names; there is at least one
    rivals: list[str]  # other columns that the errors might favour


def shortlist(columns: NamedColumns, gaia_side: str | None) -> Shortlist:
    """The columns that may be Gaia's G, going by names and metadata. Refuse the table if there is none."""
    table, matches = columns.table, columns.matches
    named = [column for column, found in matches.items() if found.name == G]
    evidence = {column: g_column.evidence(table.fields[column], matches[column], columns.order) for column in named}
    usable = [column for column in named if evidence[column].level != g_column.NOT_GAIAS]
    if chosen := columns.chosen.get(G):
        return Shortlist([chosen], [] if columns.ours else [column for column in usable if column != chosen])
    if not usable:
        why = "; ".join(f"{listed([column])} {evidence[column].why_not}" for column in named[:4])
        raise InputError(f"No Gaia G magnitude in {columns.file_name} ({why}): if it has one, name it with {_WAY_OUT}.")

    def is_serious(column: str) -> tuple:
        filled = np.isfinite(cell_values.numbers(table.sample[column], table.decimal_comma).values).any()
        return filled, evidence[column].level >= g_column.LIKELY

    def merit(column: str) -> tuple:
        return columns.side(column) == gaia_side, evidence[column].level, columns.standing(column), matches[column].sure

    serious = all_best(usable, is_serious) if len(usable) > 1 else usable
    best = all_best(serious, merit)
    if len(named) == 1 and evidence[best[0]].level == g_column.POSSIBLE:
        columns.notes.append(f"G taken from {best[0]}, though nothing says that it is Gaia's G and not another g.")
    if G in best:  # the only rivals of phot_g_mean_mag are columns of that name with a prefix or suffix
        serious = [column for column in serious if matches[column].is_archive_name]
    return Shortlist(best, [column for column in serious if column not in best])


def choose(
    columns: NamedColumns, magnitudes: Shortlist, trial: Trial, errors: list[ErrorColumn], releases: list[str]
) -> str:
    """Choose from the shortlist, trying `errors` under each of `releases`. Refuse the table if nothing can decide."""
    contenders = magnitudes.best + magnitudes.rivals
    errors = [error for error in errors if not error.vague]
    beaten = []
    if errors and releases and len(contenders) > 1:
        error = trial.first_that_fits(errors, contenders, releases)
        beaten = [g for g in contenders if any(trial.g_beats(other, g, error, releases) for other in contenders)]
    left = [column for column in contenders if column not in beaten] or contenders
    if chosen := columns.chosen.get(G):
        if chosen not in left:
            columns.notes.append(f"G is taken from {chosen} as asked, but the errors fit {left[0]} much better.")
        return chosen

    first, *tied = [column for column in left if column in magnitudes.best] or left
    if any(g_column.are_of_other_stars(columns.table, first, other) for other in tied):
        raise InputError(
            f"Any of {listed([first, *tied])} in {columns.file_name} could be Gaia's G, and they differ: "
            f"choose one with {_WAY_OUT}."
        )
    if others := [column for column in columns.options(G) if column != first]:
        why = ", which the published errors fit best" if beaten else ""
        columns.notes.append(f"G taken from {first}{why} (also found: {listed(others)}).")
    return first
