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

Sums = tuple[np.ndarray, np.ndarray]


class Residuals:
    """For the rows that have a position and a magnitude, each predicted at its own. `status` covers all rows.

    The prediction is for a row's kind of solution where it tells that, unless `any_kind`, as for mocks. A caller
    that has the model's `sums` for every row can give them, and so spare the search for transits.
    """

    def __init__(self, model: Predictor, rows: Rows, any_kind: bool = False, sums: Sums | None = None) -> None:
        self.model = model
        self.predictable = rows["status"] <= Status.NO_ERRORS
        kept = rows if self.predictable.all() else rows.take(self.predictable)
        self.rows = Rows(kept.columns | {"status": kept["status"].copy()})
        self.vectors = self.rows.vectors
        self.solution_type_factor = (
            1.0
            if any_kind
            else model.solution_type_factor(self.vectors, self.rows.g, self.rows["astrometric_params_solved"])
        )
        if sums is None:
            self.prediction = model.predict(self.vectors, self.rows.g, self.solution_type_factor)
        else:
            matrix, tallies = sums if kept is rows else (part[self.predictable] for part in sums)
            self.prediction = model.from_sums(
                matrix, tallies, self.vectors, self.rows.g, np.asarray(self.solution_type_factor)
            )
        self.observed = Observed(self.rows, model.release)
        status = self.rows["status"]
        status[(status == Status.USED) & self.observed.indefinite] = Status.BAD_ERRORS
        status[np.isin(status, (Status.USED, Status.NO_ERRORS)) & np.isnan(self.prediction.sigma5d_max)] = (
            Status.UNCONSTRAINED
        )
        self.status = rows["status"].copy()
        self.status[self.predictable] = status

    @cached_property
    def components(self) -> np.ndarray:
        return matrices.to_components(self.prediction.covariance)

    @cached_property
    def uwe(self) -> np.ndarray:
        return self.observed.uwe(self.prediction.covariance)

    def _excess_of(self, which: np.ndarray | slice) -> np.ndarray:
        used, of_kind = (
            self.rows["status"][which] == Status.USED,
            np.broadcast_to(self.solution_type_factor, len(self.rows))[which],
        )
        ratio = self.observed.components[which, :5] / self.components[which, :5]
        return np.log(ratio * np.where(used, of_kind, np.nan)[:, None])

    @cached_property
    def excess(self) -> np.ndarray:
        """ln of the five published errors over those of a star of any kind; NaN where they cannot be compared."""
        return self._excess_of(slice(None))

    def percentile_of(self, which: np.ndarray | slice) -> np.ndarray:
        """Of the parallax error, or else of the first other error that a row has, among real stars like it."""
        ndtr = import_late("scipy.special").ndtr
        ordered = self._excess_of(which)[:, [2, 3, 4, 0, 1]]
        first = ordered[np.arange(len(ordered)), np.isfinite(ordered).argmax(axis=1)]
        return 100 * ndtr(spread_sigmas(self.model.spread(self.vectors[which], self.rows.g[which]), first))

    @property
    def percentile(self) -> np.ndarray:
        return self.percentile_of(slice(None))

    @cached_property
    def sigma_al(self) -> np.ndarray:
        return self.observed.sigma_al(self.model.calibration.ac_fraction.at(self.rows.g))

    @cached_property
    def relative_rho(self) -> np.ndarray:
        """ρ/ρ(G) from the published σ5d,max, for the sources, of either kind, with enough visibility periods."""
        cuts = self.model.release.cuts
        enough = self.rows["visibility_periods_used"] >= (cuts.visibility_periods if cuts else np.inf)
        rho = (self.prediction.longest_axis / self.observed.published_sigma5d_max) ** 2
        return np.where(enough, rho / self.model.rho(self.rows.g), np.nan)

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The predicted and the published values of `COMPARED`, each (n, 18), with ratios' terms as logarithms."""
        observed = self.observed
        sigma5d_max = observed.published_sigma5d_max
        if np.isnan(sigma5d_max).all():
            sigma5d_max = observed.rebuilt_sigma5d_max
        ours = [self.components, self.prediction.sigma5d_max, self.uwe, self.model.sigma_al(self.rows.g)]
        theirs = [observed.components, sigma5d_max, observed.published_uwe, self.sigma_al]
        predicted, published = (np.empty((len(COMPARED), len(self.rows)), np.float32) for _ in range(2))
        for values, (components, *others) in ((predicted, ours), (published, theirs)):
            values[:15], values[15:] = components.T, others
        published[:, self.rows["status"] != Status.USED] = np.nan
        for values in (predicted, published):
            values[IS_RATIO] = np.log(values[IS_RATIO])
        return predicted.T, published.T


def excess_covariance(published: np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, str]:
    """E = C − Σ, and a sentence on whether it is a covariance at all."""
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
    known = np.isfinite(earlier.excess).sum(axis=1)
    return np.exp(lasting(np.nansum(earlier.excess, axis=1) / np.where(known, known, np.nan)))
