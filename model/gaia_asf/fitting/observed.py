"""What each published row says by itself: the paper's per-source estimators."""

from functools import cached_property

import numpy as np

from gaia_asf import paper
from gaia_asf._numerics import matrices
from gaia_asf.io.rows import Rows, Status
from gaia_asf.paper import CCDS_PER_TRANSIT, ac_gain
from gaia_asf.prediction.predictor import LEAST_PERIODS
from gaia_asf.releases import Release


class Observed:
    """Estimates for n rows. Each is an array of shape (n,), and is NaN for a row that lacks its columns.

    `components` are the five published errors and ten correlations, (n, 15). `covariance` is the matrix C that they
    make, (n, 5, 5), and `precision` is its inverse.
    """

    def __init__(self, rows: Rows, release: Release) -> None:
        self.rows = rows
        self._release = release
        self.components = rows.components
        self.covariance = matrices.from_components(self.components)
        self.precision = matrices.invert(self.covariance)

    @property
    def indefinite(self) -> np.ndarray:
        """Whether a row has all fifteen components, but they do not make a positive definite matrix."""
        indefinite = np.isnan(self.precision[:, 0, 0])
        indefinite[indefinite] = np.isfinite(self.components[indefinite]).all(axis=1)
        return indefinite

    @cached_property
    def ac_fraction(self) -> np.ndarray:
        """R, the number of across-scan observations over the number along scan."""
        return self.rows["astrometric_n_obs_ac"] / _positive(self.rows["astrometric_n_obs_al"])

    @cached_property
    def n_good(self) -> np.ndarray:
        """The number of along-scan CCD observations that the solution did not strongly down-weight."""
        return _positive(self.rows["astrometric_n_good_obs_al"])

    def f_good(self, total_weight: np.ndarray) -> np.ndarray:
        """`n_good` over the number of observations expected, given each row's sum of scan weights over transits."""
        return self.n_good / _positive(CCDS_PER_TRANSIT * total_weight)

    def sigma_al(self, ac_fraction: np.ndarray) -> np.ndarray:
        """The along-scan error of one CCD observation, in mas, given R for each row.

        It comes from the trace of the position block of C⁻¹, in which the scan angles cancel.
        As in the paper, a two-parameter row with six visibility periods stands in with its 2×2 covariance:
        leaving such rows out would bias the faint end low.
        """
        trace = self.precision[:, 0, 0] + self.precision[:, 1, 1]
        enough_periods = self.rows["visibility_periods_used"] >= LEAST_PERIODS
        stands_in = (self.rows["status"] == Status.TWO_PARAMETER) & enough_periods
        ra_error, dec_error, correlation = self.components[stands_in][:, [0, 1, 5]].T
        trace[stands_in] = (_positive(ra_error) ** -2 + _positive(dec_error) ** -2) / _positive(1 - correlation**2)
        return np.sqrt(ac_gain(ac_fraction) * self.n_good / trace)

    @cached_property
    def rebuilt_sigma5d_max(self) -> np.ndarray:
        """astrometric_sigma5d_max, in mas, as computed from C. DR2's is from before its errors were rescaled."""
        axis = matrices.longest_axis(self.covariance, self._release.years)
        return axis / paper.dof_factor(self.components[:, 2], self.ac_fraction) if self._release.dof_bug else axis

    @property
    def published_sigma5d_max(self) -> np.ndarray:
        """The catalogue's own astrometric_sigma5d_max, in mas."""
        return _positive(self.rows["astrometric_sigma5d_max"])

    @property
    def published_uwe(self) -> np.ndarray:
        """The unit weight error of the published fit, √(χ² / (N - 5))."""
        return np.sqrt(_positive(self.rows["astrometric_chi2_al"]) / _positive(self.n_good - 5))

    def uwe(self, predicted: np.ndarray) -> np.ndarray:
        """The unit weight error that predicted covariances Σ, (n, 5, 5), imply: √(Tr(C Σ⁻¹) / 5).

        For a row without correlations, it is the root mean square of the published over the predicted errors.
        """
        squared = np.einsum("nij,nij->n", self.covariance, matrices.invert(predicted)) / 5
        used = self.rows["status"] == Status.USED
        incomplete = np.flatnonzero(used & np.isnan(squared))
        variance_ratios = (self.components[incomplete, :5] / matrices.standard_errors(predicted[incomplete])) ** 2
        squared[incomplete] = np.nansum(variance_ratios, axis=1) / _positive(np.isfinite(variance_ratios).sum(axis=1))
        return np.sqrt(_positive(np.where(used, squared, 0)))


def _positive(values: np.ndarray) -> np.ndarray:
    """The values, with NaN for any that is not positive and finite."""
    return np.where((values > 0) & (values < np.inf), values, np.nan)
