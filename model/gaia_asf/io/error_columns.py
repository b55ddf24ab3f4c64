"""Reading a table's errors, and using them to judge which columns are Gaia's and which release they are from."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gaia_asf.io import cell_values, error_fit, g_column
from gaia_asf.io.colour_columns import ColourFinder
from gaia_asf.io.error_fit import CLEAR_LEAD
from gaia_asf.io.formats.table import TableFile
from gaia_asf.io.positions import Position
from gaia_asf.io.schema import ERRORS

_MOST_ROWS = 300
_PLACEHOLDER = 99  # larger errors stand for missing ones
_ROUNDING = 0.1  # in ln, between two copies of one error column


class ErrorColumn(NamedTuple):
    """A column that gives one of the five errors."""

    name: str  # the archive's name for the error
    column: str
    form: str  # as in `Match`
    value_column: str  # for the form "over_error", the column of the value itself
    factor: float  # to mas or mas/yr
    vague: bool  # any survey might use its name, as with ra_err
    says_gaia: bool  # its name mentions Gaia or a release
    archive_named: bool  # apart from any prefix or suffix, it has the archive's own name

    @property
    def style(self) -> tuple[bool, bool]:
        """How like Gaia's its name is, as a sort key. The columns of one catalogue share a style."""
        return self.says_gaia, self.archive_named

    def read(self, batch: pa.Table, decimal_comma: bool) -> cell_values.Numbers:
        """Return the errors of a batch of rows, in mas or mas/yr."""
        values, unreadable = cell_values.numbers(batch[self.column], decimal_comma)
        if self.form:
            values = np.where(values == 0, np.nan, values)  # an inverse variance of 0 means no measurement
        if self.form == "ivar":
            values = np.sign(values) / np.sqrt(np.abs(values))
        elif self.form == "over_error":
            values = np.abs(cell_values.numbers(batch[self.value_column], decimal_comma).values / values)
        return cell_values.Numbers(values * self.factor, unreadable)


class Trial:
    """A sample of a table's rows, on which published errors are compared with predicted ones.

    The comparison is made for each reading: a choice of the G column, the error columns and the release. In every
    method, `g` is the name of a column and not a magnitude.
    """

    def __init__(self, table: TableFile, position: Position, colours: ColourFinder) -> None:
        step = -(-len(table.sample) // _MOST_ROWS)
        self._rows = table.sample.take(np.arange(0, len(table.sample), max(step, 1)))
        self._decimal_comma = table.decimal_comma
        self._ra, self._dec, _ = position.degrees(self._rows, table.decimal_comma)
        self._colours = colours
        self._predicted: dict[tuple[str, str], np.ndarray] = {}

    def magnitudes(self, g: str) -> np.ndarray:
        return cell_values.numbers(self._rows[g], self._decimal_comma).values

    def residuals(self, errors: Sequence[ErrorColumn], g: str, release: str) -> np.ndarray:
        """ln(published / predicted), of shape (rows, errors). It is NaN where either is missing."""
        if (g, release) not in self._predicted:
            bp_rp = self._colours.beside(g).read(self._rows, self._decimal_comma).bp_rp
            stars = self._ra, self._dec, self.magnitudes(g), bp_rp
            self._predicted[g, release] = error_fit.predicted_errors(release, *stars)
        predicted = self._predicted[g, release][:, [ERRORS.index(error.name) for error in errors]]
        published = np.stack([error.read(self._rows, self._decimal_comma).values for error in errors], axis=1)
        return np.log(np.where((published > 0) & (published < _PLACEHOLDER), published, np.nan) / predicted)

    def ratio(self, errors: Sequence[ErrorColumn], g: str, release: str) -> float:
        """The median of published / predicted error, over all the rows and all of `errors`."""
        return float(np.exp(error_fit.median(self.residuals(errors, g, release))))

    def odds(self, errors: Sequence[ErrorColumn], g: str, release: str, rows: np.ndarray | None = None) -> float:
        """The `error_fit.log_odds` of one reading, from all the rows or from those marked in `rows`."""
        kept = slice(None) if rows is None else rows
        residuals = self.residuals(errors, g, release)
        return error_fit.log_odds(residuals[kept], self._ra[kept], self._dec[kept], self.magnitudes(g)[kept])

    def first_that_fits(self, errors: Sequence[ErrorColumn], gs: Sequence[str], releases: Sequence[str]) -> ErrorColumn:
        """The first of `errors` that could be Gaia's under some G and release, or that no other clearly beats."""
        filled = [error for error in errors if np.isfinite(self.residuals([error], gs[0], releases[0])).any()]
        odds = {error: max(self.odds([error], g, release) for g in gs for release in releases) for error in filled}
        enough = min(0, max(odds.values(), default=0) - CLEAR_LEAD)
        return next((error for error in odds if odds[error] >= enough), errors[0])

    def g_beats(self, g: str, other_g: str, error: ErrorColumn, releases: Sequence[str]) -> bool:
        """Whether `error` clearly belongs to stars of magnitude `g`, going by the rows where `other_g` differs."""
        rows = g_column.differ(self.magnitudes(g), self.magnitudes(other_g))
        odds, other_odds = (max(self.odds([error], each, r, rows) for r in releases) for each in (g, other_g))
        return odds > max(0, other_odds + CLEAR_LEAD)

    def companion(
        self, options: Sequence[ErrorColumn], reference: ErrorColumn, g: str, releases: Sequence[str]
    ) -> ErrorColumn | None:
        """The error column in `options` that best matches `reference`, or None if all seem to be another catalogue's.

        However noisy a star is, its five errors have nearly the same ratio of published to predicted. An option's ratio
        may differ from the reference's by a factor of 3 if they are named alike, and otherwise of 1.5. Of options that
        match about equally well, the first is taken.
        """
        odds = {release: self.odds([reference], g, release) for release in releases}
        possible = [release for release in releases if odds[release] > max(odds.values()) - CLEAR_LEAD]
        apart = {}
        for option in options:
            pairs = (self.residuals([option, reference], g, release) for release in possible)
            distance = min(error_fit.median(np.abs(pair[:, 0] - pair[:, 1])) for pair in pairs)
            limit = np.log(3 if option.style == reference.style and not option.vague else 1.5)
            if np.isnan(distance) and not option.vague:  # no row has both, so nothing speaks against it
                apart[option] = limit
            elif distance < limit:
                apart[option] = distance
        return next((option for option in apart if apart[option] < min(apart.values()) + _ROUNDING), None)


class ReleaseFit(NamedTuple):
    """What a table's errors say of its release. Both mappings are by the name of a release, and may be empty."""

    odds: Mapping[str, float]  # from `error_fit.log_odds`
    ratios: Mapping[str, float]  # the median of published / predicted

    def better_than(self, release: str, lead: float = CLEAR_LEAD) -> str | None:
        """A release that the errors fit, and that beats `release` by `lead`. Of two close ones, the earlier."""
        if release not in self.odds:
            return None
        best = release
        for name in sorted(self.odds):
            if self.odds[name] > max(0, self.odds[best] + lead):
                best = name
        return None if best == release else best

    @property
    def winner(self) -> str | None:
        """The release that clearly beats every other that was tried."""
        for release in self.odds:
            if len(self.odds) > 1 and all(self.better_than(other) == release for other in self.odds.keys() - {release}):
                return release
        return None
