"""Predicted against published, source by source."""

from functools import cached_property

import numpy as np

from gaia_asf._numerics import matrices
from gaia_asf._support.imports import import_late
from gaia_asf.calibration.corrections import lasting, spread_sigmas
from gaia_asf.fitting.observed import Observed
from gaia_asf.io.rows import Rows, Status
from gaia_asf.maps.quantities import COMPARED
from gaia_asf.prediction.predictor import Predictor

# Correlations are compared by difference, and the rest by ratio.
IS_RATIO = np.array([not name.endswith("_corr") for name in COMPARED])

Sums = tuple[np.ndarray, np.ndarray]  # as `Predictor.sums` returns them
_PARALLAX_FIRST = [2, 3, 4, 0, 1]  # the order in which the five errors are tried for a percentile


class Residuals:
    """A model's prediction for each row, at the row's own position and magnitude, beside the published values.

    `predictable` and `status` have an element for each row given. Everything else, `rows` included, has one for each
    of the n predictable rows: those with a position and a magnitude.

    If a row says whether its solution has five or six parameters, the prediction is for that type, unless `any_kind`
    is set, as it is for mocks. A caller that has the model's `sums` for every row can give them, and so spare the
    search for transits.
    """

    def __init__(self, model: Predictor, rows: Rows, any_kind: bool = False, sums: Sums | None = None) -> None:
        self.model = model
        self.predictable = rows.predictable
        kept = rows if self.predictable.all() else rows.take(self.predictable)
        self.rows = Rows(kept.columns | {"status": kept["status"].copy()})
        self.vectors = self.rows.vectors
        self.solution_type_factor: np.ndarray | float = 1.0
        if not any_kind:
            solved = self.rows["astrometric_params_solved"]
            self.solution_type_factor = model.solution_type_factor(self.vectors, self.rows.g, solved)
        if sums is None:
            self.prediction = model.predict(self.vectors, self.rows.g, self.solution_type_factor, self.rows.bp_rp)
        else:
            matrix, tallies = sums if kept is rows else (part[self.predictable] for part in sums)
            factor = np.asarray(self.solution_type_factor)
            self.prediction = model.from_sums(matrix, tallies, self.vectors, self.rows.g, factor, self.rows.bp_rp)
        self.observed = Observed(self.rows, model.release)

        # Two reasons to leave a row out show only now that its matrices have been inverted.
        status = self.rows["status"]
        status[(status == Status.USED) & self.observed.indefinite] = Status.BAD_ERRORS
        unconstrained = np.isnan(self.prediction.sigma5d_max)
        status[np.isin(status, (Status.USED, Status.NO_ERRORS)) & unconstrained] = Status.UNCONSTRAINED
        self.status = rows["status"].copy()
        self.status[self.predictable] = status

    @cached_property
    def components(self) -> np.ndarray:
        """The five predicted errors and ten correlations, (n, 15)."""
        return matrices.to_components(self.prediction.covariance)

    @cached_property
    def uwe(self) -> np.ndarray:
        """The unit weight error that the published covariance implies, given the predicted one, (n,)."""
        return self.observed.uwe(self.prediction.covariance)

    def _excess_of(self, which: np.ndarray | slice) -> np.ndarray:
        """`excess` for the rows `which`."""
        used = self.rows["status"][which] == Status.USED
        solution_type_factor = np.broadcast_to(self.solution_type_factor, len(self.rows))[which]
        ratio = self.observed.components[which, :5] / self.components[which, :5]
        return np.log(ratio * np.where(used, solution_type_factor, np.nan)[:, None])

    @cached_property
    def excess(self) -> np.ndarray:
        """ln(published / predicted error), (n, 5), for a prediction that ignores the solution type; NaN if unknown."""
        return self._excess_of(slice(None))

    def percentile_of(self, which: np.ndarray | slice) -> np.ndarray:
        """`percentile` for the rows `which`."""
        ndtr = import_late("scipy.special").ndtr
        ordered = self._excess_of(which)[:, _PARALLAX_FIRST]
        first_known = ordered[np.arange(len(ordered)), np.isfinite(ordered).argmax(axis=1)]
        return 100 * ndtr(
            spread_sigmas(
                self.model.spread(self.vectors[which], self.rows.g[which], self.rows.bp_rp[which]), first_known
            )
        )

    @property
    def percentile(self) -> np.ndarray:
        """The percentile of each row's parallax error, or else of another error, among real stars like it, (n,)."""
        return self.percentile_of(slice(None))

    @cached_property
    def sigma_al(self) -> np.ndarray:
        """The along-scan error of one CCD observation that each published row implies, in mas, (n,)."""
        return self.observed.sigma_al(self.model.calibration.ac_fraction.at(self.rows.g))

    @cached_property
    def relative_rho(self) -> np.ndarray:
        """Each source's own ρ, from its published σ5d,max, over ρ(G), (n,); NaN with too few visibility periods."""
        cuts = self.model.release.cuts
        enough = self.rows["visibility_periods_used"] >= (cuts.visibility_periods if cuts else np.inf)
        rho = (self.prediction.longest_axis / self.observed.published_sigma5d_max) ** 2
        return np.where(enough, rho / self.model.rho(self.rows.g, self.rows.bp_rp), np.nan)

    def _predicted_sigma_al(self) -> np.ndarray:
        """The expected `sigma_al`, in mas, (n,). That estimate comes from published errors, and so shares their F."""
        sigma_al = self.model.sigma_al(self.rows.g)
        if term := self.model.dof_term:
            return sigma_al * term.factor_in(self.components[:, 2], self.rows.g)
        return sigma_al

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The predicted and the published values of `COMPARED`, each (n, 18), as logarithms where `IS_RATIO`."""
        observed = self.observed
        sigma5d_max = observed.published_sigma5d_max
        if np.isnan(sigma5d_max).all():
            sigma5d_max = observed.rebuilt_sigma5d_max
        predicted = np.empty((len(COMPARED), len(self.rows)), np.float32)
        predicted[:15] = self.components.T
        predicted[15:] = self.prediction.sigma5d_max, self.uwe, self._predicted_sigma_al()
        published = np.empty_like(predicted)
        published[:15] = observed.components.T
        published[15:] = sigma5d_max, observed.published_uwe, self.sigma_al
        published[:, self.rows["status"] != Status.USED] = np.nan
        for values in (predicted, published):
            values[IS_RATIO] = np.log(values[IS_RATIO])
        return predicted.T, published.T


def excess_covariance(published: np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, str]:
    """E = C − Σ for one source, (5, 5), and a sentence on whether E is a covariance matrix at all."""
    excess = published - predicted
    if not np.isfinite(excess).all():
        return (
            excess,
            "The catalogue lacks some errors or correlations, so E is incomplete; such ellipses are drawn upright.",
        )
    sigma = matrices.standard_errors(predicted)
    negative = int(np.sum(np.linalg.eigvalsh(excess / np.outer(sigma, sigma)) <= 0))
    if negative:
        return excess, f"E is not positive definite: in {negative} of 5 directions the published error is the smaller."
    return excess, "E is positive definite: the published error is the larger in every direction."


def lasting_excess(earlier: Residuals) -> np.ndarray:
    """The factor on each star's errors in a later release, from its excess in this one; NaN if it has no errors."""
    error_count = np.isfinite(earlier.excess).sum(axis=1)
    return np.exp(lasting(np.nansum(earlier.excess, axis=1) / np.where(error_count, error_count, np.nan)))
