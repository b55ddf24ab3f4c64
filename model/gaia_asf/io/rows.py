"""Catalogue rows in the one schema: plain arrays under the archive's names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.calibration.calibration import ACCEPTED_G
from gaia_asf.calibration.corrections import FIVE_PARAMETERS, SIX_PARAMETERS
from gaia_asf.errors import counted
from gaia_asf.releases import Release
from gaia_asf.sky import frames


class Status(IntEnum):
    """What a row can be used for. Summaries store their counts in this order, so a new status goes last."""

    USED = 0
    TWO_PARAMETER = 1
    UNCONSTRAINED = 2
    BAD_ERRORS = 3
    NO_ERRORS = 4
    NO_MAGNITUDE = 5
    NO_POSITION = 6
    OTHER_EPOCH = 7
    UNREADABLE = 8
    MALFORMED = 9
    # No row has these two statuses. `count_kinds` splits them off from USED, which then means five parameters.
    SIX_PARAMETER = 10
    FIVE_OR_SIX = 11
    NON_SINGLE = 12  # an acceleration or orbit solution, whose errors are not those of a single star's fit


REASONS = {
    Status.USED: "five-parameter",
    Status.SIX_PARAMETER: "six-parameter",
    Status.FIVE_OR_SIX: "five- or six-parameter",
    Status.TWO_PARAMETER: "two-parameter",
    Status.NON_SINGLE: "acceleration or orbit solution",
    Status.UNCONSTRAINED: "unconstrained in the model",
    Status.BAD_ERRORS: "impossible errors or correlations",
    Status.NO_ERRORS: "no published errors",
    Status.NO_MAGNITUDE: "no valid G",
    Status.NO_POSITION: "no valid position",
    Status.OTHER_EPOCH: "reference epoch of another release",
    Status.UNREADABLE: "text where a number belongs",
    Status.MALFORMED: "wrong number of fields",
}


SOLUTIONS = (Status.USED, Status.SIX_PARAMETER, Status.FIVE_OR_SIX)
# The rows that have a position and G.
PREDICTABLE = (
    *SOLUTIONS,
    Status.TWO_PARAMETER,
    Status.NON_SINGLE,
    Status.UNCONSTRAINED,
    Status.BAD_ERRORS,
    Status.NO_ERRORS,
)

# `astrometric_params_solved` has a bit for each fitted parameter. The lowest seven are those of a single star.
_FIRST_NON_SINGLE_BIT = 1 << 7
_INTEGER_FILL_VALUES = (255, 999, 9999, 32767, 65535, 99999, 999999, 2**31 - 1)


def count_kinds(status: np.ndarray, rows: "Rows", release: Release | None) -> np.ndarray:
    """Count the rows of each `Status`, in an array indexed by it. USED rows are split by their type of solution."""
    solved = rows["astrometric_params_solved"]
    if_not_stated = Status.USED if release and not release.six_parameters else Status.FIVE_OR_SIX
    kind = np.where(
        solved == SIX_PARAMETERS, Status.SIX_PARAMETER, np.where(solved == FIVE_PARAMETERS, Status.USED, if_not_stated)
    )
    return np.bincount(np.where(status == Status.USED, kind, status), minlength=len(Status))


def describe_counts(counts: Sequence[int] | np.ndarray) -> str:
    """Put the result of `count_kinds` in words, as in '120 rows: 100 five-parameter, 20 two-parameter'."""
    parts = [f"{counts[status]:,} {words}" for status, words in REASONS.items() if counts[status]]
    return counted(sum(counts), "row") + (": " + ", ".join(parts) if parts else "")


def _is_placeholder(errors: np.ndarray) -> np.ndarray:
    """Mark the errors that stand for a missing value: 99.99, 9999, astropy's 1e20 and the like."""
    found = errors >= 99
    large = np.minimum(errors[found], 1e6)
    found[found] = 10 ** np.ceil(np.log10(large)) - large <= 1
    return found


def _is_non_single(solved: np.ndarray) -> np.ndarray:
    """Mark the values of `astrometric_params_solved` that include an acceleration or an orbit, such as 479 and 8223."""
    return (solved >= _FIRST_NON_SINGLE_BIT) & (solved < 2**32) & ~np.isin(solved, _INTEGER_FILL_VALUES)


@dataclass(frozen=True)
class Rows:
    """Catalogue rows as arrays of shape (n,), under the archive's column names and in its units.

    `rows[name]` gives NaN for a column that the file lacks. Three columns are always present: `status`, `source_id` (-1
    if unknown) and `ordinary`, which is false for a star that is labelled as a special population.
    """

    columns: dict[str, np.ndarray]

    @classmethod
    def classify(cls, columns: Mapping[str, np.ndarray]) -> "Rows":
        """Build rows from numeric columns, and give each its `Status`. Where several apply, the last here is kept."""
        count = len(columns["ra"])
        rows = cls({"source_id": np.full(count, -1), "ordinary": np.ones(count, bool), **columns})
        errors, correlations = ([rows[name] for name in names] for names in (COMPONENTS[:5], COMPONENTS[5:]))
        missing = np.isnan(errors)
        status = np.zeros(count, np.int8)
        status[missing.all(axis=0)] = Status.NO_ERRORS
        two_parameter = rows["astrometric_params_solved"] == 3  # the archive's code for a position alone
        if any(name in columns for name in COMPONENTS[2:5]):
            two_parameter |= ~missing[0] & missing[2:].all(axis=0)
        status[two_parameter] = Status.TWO_PARAMETER
        impossible = [(x <= 0) | _is_placeholder(x) for x in errors] + [np.abs(x) > 1 for x in correlations]
        status[np.any(impossible, axis=0) & ~two_parameter] = Status.BAD_ERRORS
        status[_is_non_single(rows["astrometric_params_solved"])] = Status.NON_SINGLE
        # Cross-matches write G = 0 where they found no Gaia source. No source in Gaia is as bright as that.
        status[~((rows.g > ACCEPTED_G[0]) & (rows.g <= ACCEPTED_G[1]))] = Status.NO_MAGNITUDE
        status[~((np.abs(rows["ra"]) <= 360) & (np.abs(rows["dec"]) <= 90))] = Status.NO_POSITION
        return cls(rows.columns | {"status": status})

    @classmethod
    def join(cls, parts: Sequence["Rows"]) -> "Rows":
        """Concatenate sets of rows. A column that only some of them have is filled with NaN in the others."""
        names = dict.fromkeys(name for part in parts for name in part.columns)
        return cls({name: np.concatenate([part[name] for part in parts]) for name in names})

    def __len__(self) -> int:
        return len(self.columns["ra"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name] if name in self.columns else np.full(len(self), np.nan)

    def take(self, which: np.ndarray | slice) -> "Rows":
        """Select rows by a boolean mask, an array of indices or a slice."""
        return Rows({name: values[which] for name, values in self.columns.items()})

    @property
    def predictable(self) -> np.ndarray:
        """Whether each row has a position and G, of shape (n,)."""
        return np.isin(self["status"], PREDICTABLE)

    @property
    def g(self) -> np.ndarray:
        return self["phot_g_mean_mag"]

    @property
    def bp_rp(self) -> np.ndarray:
        """The colour BP−RP in magnitudes, of shape (n,); NaN where it is not known."""
        return self["bp_rp"]

    @property
    def vectors(self) -> np.ndarray:
        """The ICRS unit vectors towards the sources, of shape (n, 3)."""
        return frames.to_vectors(self["ra"], self["dec"])

    @property
    def components(self) -> np.ndarray:
        """The five errors and ten correlations, of shape (n, 15)."""
        return np.stack([self[name] for name in COMPONENTS]).T.copy()
