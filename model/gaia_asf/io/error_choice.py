"""Choosing the columns of Gaia's five errors, in a table that may also have another catalogue's."""

from gaia_asf._numerics.matrices import COLUMN_UNITS
from gaia_asf.io import schema, units
from gaia_asf.io.error_columns import ErrorColumn, Trial
from gaia_asf.io.named_columns import NamedColumns, all_best, listed

_OF_POSITION, _OF_MOTION = schema.ERRORS[:2], schema.ERRORS[2:]  # the latter includes the parallax's


def likeliest_sides(columns: NamedColumns) -> set[str]:
    """The sides of a cross-match whose errors are most likely to be Gaia's, going by their names."""
    for name in ("parallax_error", "pmra_error", "ra_error"):
        if errors := _plain_errors(columns, name):
            return {columns.side(column) for column in all_best(errors, columns.standing)}
    return set()


def options(columns: NamedColumns, gaia_side: str) -> list[ErrorColumn]:
    """Every column that may give an error, in the order in which their names suggest that they are Gaia's."""
    errors = [
        error
        for name in (*_OF_MOTION, *_OF_POSITION)
        for column in columns.options(name)
        if (columns.belongs(column, gaia_side) or not columns.chosen) and (error := _as_error(columns, column))
    ]

    def merit(error: ErrorColumn) -> tuple:
        on_gaia_side = columns.side(error.column) == gaia_side
        return not error.vague, on_gaia_side, columns.standing(error.column), not error.form, error.style

    return sorted(errors, key=merit, reverse=True)


def choose(columns: NamedColumns, gaia_side: str, trial: Trial, g: str, releases: list[str]) -> list[ErrorColumn]:
    """Pick at most one column for each error. The first one picked is the reference, which the rest must agree with."""
    found = options(columns, gaia_side)
    if not found or found[0].vague:
        return []
    reference = found[0]
    if releases:
        # If the likeliest column has the archive's own name, only another such column may replace it as the reference.
        serious = [error for error in found if not error.vague and error.archive_named >= reference.archive_named]
        reference = trial.first_that_fits(serious, [g], releases)

    used = [reference]
    overruled = reference != found[0]  # whether the values spoke against a column with a likelier name
    with_reference = [error for error in found if columns.belongs(error.column, columns.side(reference.column))]
    for name in schema.ERRORS:
        rivals = [error for error in with_reference if error.name == name]
        if name == reference.name or not rivals:
            continue
        likeliest = rivals[0]
        fitting = trial.companion(rivals, reference, g, releases) if releases else likeliest
        if fitting is None and name in columns.chosen and not columns.ours:
            columns.notes.append(f"{likeliest.column} is used as asked, but is out of step with {reference.column}.")
        if fitting is None and (name in columns.chosen or likeliest.archive_named):
            fitting = likeliest
        overruled |= fitting != likeliest and not likeliest.vague
        if fitting:
            used.append(fitting)

    taken = ", ".join(error.column for error in used)
    others = [error.column for error in found if error not in used and not error.vague]
    if others and overruled:
        columns.notes.append(
            f"Errors taken from {taken}, and not from {listed(others)}, which are so far from the predicted "
            "ones that they seem to be another catalogue's; on the command line, --column overrules that."
        )
    elif others:
        columns.notes.append(f"Errors taken from {taken} (also found: {listed(others)}).")
    return used


def _plain_errors(columns: NamedColumns, name: str) -> list[str]:
    """The columns with an unambiguous name that hold this error itself, and not a function of it."""
    return [c for c in columns.options(name) if columns.matches[c].sure and not columns.matches[c].form]


def _as_error(columns: NamedColumns, column: str) -> ErrorColumn | None:
    """How to get an error from a column that holds the error, its inverse variance, or the value over the error.

    The last two give None if their side of the cross-match also has the error itself. The last also gives None if it
    is for a position, or if no column holds the value.
    """
    found, fields = columns.matches[column], columns.table.fields
    if found.form and found.group in map(columns.side, _plain_errors(columns, found.name)):
        return None
    value_column = ""
    if found.form == "over_error":
        value_column = columns.beside(found.name.removesuffix("_error"), found.group, column)
        if not value_column or found.name in _OF_POSITION:
            return None
    with_unit = value_column or column
    unit = fields[with_unit].unit or columns.matches[with_unit].unit
    factor = units.factor(unit, COLUMN_UNITS[found.name], -2 if found.form == "ivar" else 1) or 1.0
    vague = not (found.sure or found.says_gaia or unit == "mas")
    archive_named = schema.key(found.core) == schema.key(found.name) or f"({found.name})" in fields[column].description
    return ErrorColumn(found.name, column, found.form, value_column, factor, vague, found.says_gaia, archive_named)
