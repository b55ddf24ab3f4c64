"""What each published row says by itself: the paper's per-source estimators."""

from functools import cached_property

import numpy as np

from gaia_asf import paper
from gaia_asf._numerics import matrices
from gaia_asf.io.rows import Rows, Status
from gaia_asf.paper import CCDS_PER_TRANSIT, ac_gain
from gaia_asf.prediction.geometry import LEAST_PERIODS
from gaia_asf.releases import Release


class Observed:
    """Each estimate is NaN for a row that lacks its columns."""

    def __init__(self, rows: Rows, release: Release) -> None:
        self.rows, self._release = rows, release
        self.components = rows.components
        self.covariance = matrices.from_components(self.components)
        self.precision = matrices.invert(self.covariance)

    @property
    def indefinite(self) -> np.ndarray:
        """Rows whose fifteen numbers are no covariance matrix."""
        found = np.isnan(self.precision[:, 0, 0])
        found[found] = np.isfinite(self.components[found]).all(axis=1)
        return found

    @cached_property
    def ac_fraction(self) -> np.ndarray:
        return self.rows["astrometric_n_obs_ac"] / _positive(self.rows["astrometric_n_obs_al"])

    @cached_property
    def n_good(self) -> np.ndarray:
        return _positive(self.rows["astrometric_n_good_obs_al"])

    def f_good(self, total_weight: np.ndarray) -> np.ndarray:
        return self.n_good / _positive(CCDS_PER_TRANSIT * total_weight)

    def sigma_al(self, ac_fraction: np.ndarray) -> np.ndarray:
        """From the trace of the position block of C⁻¹, in which the scan angles cancel.

        As in the paper, a two-parameter row with six visibility periods stands in with its 2×2 covariance:
        leaving such rows out would bias the faint end low.
        """
        trace = self.precision[:, 0, 0] + self.precision[:, 1, 1]
        proxy = (self.rows["status"] == Status.TWO_PARAMETER) & (self.rows["visibility_periods_used"] >= LEAST_PERIODS)
        ra, dec, correlation = self.components[proxy][:, [0, 1, 5]].T
        trace[proxy] = (_positive(ra) ** -2 + _positive(dec) ** -2) / _positive(1 - correlation**2)
        return np.sqrt(ac_gain(ac_fraction) * self.n_good / trace)

    @cached_property
    def rebuilt_sigma5d_max(self) -> np.ndarray:
        axis = matrices.longest_axis(self.covariance, self._release.years)
        return axis / paper.dof_factor(self.components[:, 2], self.ac_fraction) if self._release.dof_bug else axis

    @property
    def published_sigma5d_max(self) -> np.ndarray:
        return _positive(self.rows["astrometric_sigma5d_max"])

    @property
    def published_uwe(self) -> np.ndarray:
        return np.sqrt(_positive(self.rows["astrometric_chi2_al"]) / _positive(self.n_good - 5))

    def uwe(self, predicted: np.ndarray) -> np.ndarray:
        """√(Tr(C Σ⁻¹) / 5). Without correlations, the root mean square of the ratios of the errors."""
        squared = np.einsum("nij,nij->n", self.covariance, matrices.invert(predicted)) / 5
        used = self.rows["status"] == Status.USED
        partial = np.flatnonzero(used & np.isnan(squared))
        ratios = (self.components[partial, :5] / matrices.standard_errors(predicted[partial])) ** 2
        squared[partial] = np.nansum(ratios, axis=1) / _positive(np.isfinite(ratios).sum(axis=1))
        return np.sqrt(_positive(np.where(used, squared, 0)))


def _positive(values: np.ndarray) -> np.ndarray:
    return np.where((values > 0) & (values < np.inf), values, np.nan)
