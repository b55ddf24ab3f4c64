"""How real stars depart from the ideal one: crowding, six-parameter solutions, and the spread of their errors.

Every term is in ln σ, and is linear in G between the nodes.
"""

from typing import NamedTuple

import numpy as np

from gaia_asf.calibration.selection import SelectionModel

SPARSE, DENSEST = 1e4, 1.5e6  # sources per square degree: the sky's median, and about the most on the map
FIVE, SIX = 31, 95  # astrometric_params_solved
# The spread is tabulated at these numbers of standard deviations of a Gaussian: from 1% to 99%.
SPREAD_SIGMAS = np.array([-2.326, -1.645, -1.0, -0.5, 0.0, 0.5, 1.0, 1.3, 1.645, 2.0, 2.326])
# The share of a star's ln(published / predicted σ) in one release that it keeps in the next is a + b × that logarithm,
# up to 1: a small excess is mostly the luck of its transits, and a large one is a companion. Fitted from DR2 to DR3.
LASTING_SHARE = (0.35, 0.4)


def crowding_shape(density: np.ndarray) -> np.ndarray:
    """Crowding multiplies variances by 1 + (n / 10⁶)^1.8, to a fitted power."""
    return 0.5 * np.log1p((density / 1e6) ** 1.8)


def log_density(density: np.ndarray) -> np.ndarray:
    """Neighbours spoil stars' colours, which then take a sixth parameter, well before they move the median error."""
    return np.log1p(density / 1e5)


class Corrections(NamedTuple):
    """Each array has a column for each node `g`."""

    g: np.ndarray
    level: np.ndarray  # of the median star, over what the paper's estimators give
    crowding: np.ndarray  # times `crowding_shape`
    six_odds: np.ndarray  # ln of the odds of six parameters: a constant, and a row times `log_density`
    by_kind: np.ndarray  # five parameters, times the chance of six; six parameters, times the chance of five
    spread: np.ndarray  # (quantile, 2, g): a constant, and a row times the density in millions
    selection: SelectionModel | None = None

    def _at(self, row: np.ndarray, g: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(g, self.g, row))

    def level_at(self, g: np.ndarray | float) -> np.ndarray:
        return self._at(self.level, g)

    def crowding_at(self, g: np.ndarray | float, density: np.ndarray) -> np.ndarray:
        return self._at(self.crowding, g) * crowding_shape(density)

    def six_parameter_probability(self, g: np.ndarray | float, density: np.ndarray) -> np.ndarray:
        return 1 / (1 + np.exp(-self._at(self.six_odds[0], g) - self._at(self.six_odds[1], g) * log_density(density)))

    def solution_type_at(self, g: np.ndarray, density: np.ndarray, solved: np.ndarray) -> np.ndarray:
        """The median of a star's own kind of solution, over that of all; 0 where the kind is not known."""
        six = self.six_parameter_probability(g, density)
        five_term, six_term = self._at(self.by_kind[0], g) * six, self._at(self.by_kind[1], g) * (1 - six)
        return np.where(solved == FIVE, five_term, np.where(solved == SIX, six_term, 0.0))

    def spread_at(self, g: np.ndarray, density: np.ndarray) -> np.ndarray:
        """ln(published / predicted σ) at `SPREAD_SIGMAS`, (n, 11). The middle one is 0, and they rise."""
        millions = np.minimum(density, DENSEST) / 1e6
        table = np.stack(
            [self._at(constant, g) + self._at(slope, g) * millions for constant, slope in self.spread], axis=-1
        )
        rising = np.cumsum(np.maximum(np.diff(table, prepend=0), 0.005 * np.diff(SPREAD_SIGMAS, prepend=-3)), axis=-1)
        return rising - rising[:, SPREAD_SIGMAS == 0]


def spread_quantile(table: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """Each row of `spread_at` at its own numbers of σ, (n, k). The tails continue in straight lines."""
    at = np.clip(np.searchsorted(SPREAD_SIGMAS, sigmas) - 1, 0, len(SPREAD_SIGMAS) - 2)
    low, high = (np.take_along_axis(table, at + step, axis=1) for step in (0, 1))
    return low + (high - low) * (sigmas - SPREAD_SIGMAS[at]) / np.diff(SPREAD_SIGMAS)[at]


def spread_sigmas(table: np.ndarray, log_ratio: np.ndarray) -> np.ndarray:
    """The reverse of `spread_quantile`, for one value a row."""
    at, rows = np.clip(np.sum(table < log_ratio[:, None], axis=1) - 1, 0, len(SPREAD_SIGMAS) - 2), np.arange(len(table))
    low, high = table[rows, at], table[rows, at + 1]
    return SPREAD_SIGMAS[at] + np.diff(SPREAD_SIGMAS)[at] * (log_ratio - low) / (high - low)


def lasting(excess: np.ndarray, share: tuple[float, float] = LASTING_SHARE) -> np.ndarray:
    """What is left in the next release of a star's mean ln(published / predicted σ)."""
    return excess * np.minimum(share[0] + share[1] * np.maximum(excess, 0), 1)
