"""Σ⁻¹ = ρ(G) Φ on plain arrays: a release, its scan weights and its calibration, put together."""

import copy
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gaia_asf import paper
from gaia_asf._numerics import kernels, matrices
from gaia_asf._numerics.jit import for_blocks
from gaia_asf.calibration import corrections
from gaia_asf.calibration.calibration import Calibration, as_calibration, shipped_calibration
from gaia_asf.calibration.corrections import Corrections
from gaia_asf.calibration.selection import SelectionModel
from gaia_asf.calibration.weight_choices import WeightsSpec, choose_weights
from gaia_asf.errors import InputError, quoted
from gaia_asf.prediction import geometry
from gaia_asf.releases import DR4_AS_DR3_FROM_G, DR4_BRIGHT_STARS, FORECAST_DEAD_TIME, Release, get_release
from gaia_asf.scanning.smooth_weights import SmoothWeights
from gaia_asf.scanning.stray_light import BACKGROUND_TERMS, StrayLight
from gaia_asf.scanning.weights import Interval, as_intervals
from gaia_asf.sky import frames
from gaia_asf.sky.density import source_density

if TYPE_CHECKING:
    from gaia_asf.asf import ASF

_NEAR_ENOUGH_MAG = 0.3

Crowding = bool | float | None
ErrorLaw = Callable[[np.ndarray], np.ndarray]


class Prediction(NamedTuple):
    """For n sources; NaN where a source is unconstrained."""

    covariance: np.ndarray
    longest_axis: np.ndarray  # √λmax[S Φ⁻¹ S], with crowding; it does not depend on ρ, or on the star's own noise
    sigma5d_max: np.ndarray
    n_transits: np.ndarray
    visibility_periods: np.ndarray
    total_weight: np.ndarray


class Predictor:
    """The model behind `ASF`, whose docstring describes the arguments. Positions are ICRS unit vectors."""

    def __init__(
        self,
        release: str | Release | None = "dr2",
        weights: WeightsSpec = None,
        edits: Iterable[Interval | tuple] = (),
        calibration: str | os.PathLike | Calibration | None = None,
        error_law: ErrorLaw | None = None,
        crowding: Crowding = None,
    ) -> None:
        self._own_calibration = calibration is not None
        calibration = None if calibration is None else as_calibration(calibration)
        if release is None:
            release = calibration.release if calibration else "dr2"
        self.release = get_release(release)
        if calibration is None:
            calibration = shipped_calibration(self.release.measured)
        self.calibration = calibration
        if not self.release.takes_calibration_of(self.calibration.release):
            raise InputError(
                f"The calibration is for {self.calibration.release.upper()}, not {self.release.name.upper()}: "
                f'choose that release, as in ASF("{self.calibration.release}", …), or calibrate on rows of this one.'
            )
        self.release = replace(self.release, calibrated=self.calibration.release == self.release.name)
        if error_law is not None and not callable(error_law):
            raise InputError("An error law is a function from G to σ_AL in mas.")
        self._error_law = error_law
        self.weight_choice = choose_weights(weights, self.release, self.calibration)
        self.edits = self.weight_choice.edits + as_intervals(edits)
        self.weights = self.weight_choice.weights.with_intervals(self.edits)
        # The terms beyond the paper go with the fitted weights. Crowding can also be asked for, or refused, by itself.
        self.corrections = self.calibration.corrections if self.weight_choice.name == "fitted" else None
        crowding = bool(crowding) if isinstance(crowding, np.bool_) else crowding
        self.crowding = crowding if crowding is None or isinstance(crowding, bool) else _density_from(crowding)
        self.includes_crowding = bool(self.corrections) if crowding is None else crowding is not False

    def with_edits(self, edits: tuple[Interval, ...]) -> "Predictor":
        edited = copy.copy(self)
        edited.edits, edited.weights = self.edits + edits, self.weights.with_intervals(edits)
        return edited

    def without_edits(self) -> "Predictor":
        plain = copy.copy(self)
        plain.edits, plain.weights = (), self.weight_choice.weights
        return plain

    def with_even_background(self) -> "Predictor":
        """The same model and mean weight, but with stray light that is the same at every spin phase and CCD row."""
        if not self.weights.smooth:
            return self
        even, smooth = copy.copy(self), _evenly_lit(self.weights.smooth)
        even.weights = replace(self.weights, smooth=smooth)
        even.weight_choice = self.weight_choice._replace(weights=replace(self.weight_choice.weights, smooth=smooth))
        return even

    @property
    def too_dense(self) -> str:
        """A sentence if the caller's density is beyond any that the crowding term saw; otherwise empty."""
        beyond = isinstance(self.crowding, float) and self.crowding > corrections.DENSEST
        return f"Crowding is extrapolated above {corrections.DENSEST:,.0f} sources per square degree." * beyond

    @property
    def idle_edits(self) -> str:
        """A sentence if an edit lies outside the release, and so changes nothing; otherwise empty."""
        start, end = self.release.start_obmt, self.release.end_obmt
        for edit in self.edits:
            if edit.end <= start or edit.start >= end:
                return (
                    f"The interval {edit.start:.10g} to {edit.end:.10g} is outside {self.release.name.upper()}'s part "
                    f"of the mission, OBMT {start:.0f} to {end:.0f}, and changes nothing."
                )
        return ""

    @property
    def assumptions(self) -> str:
        """What is assumed of a release that has no list of gaps; empty for the others."""
        release, listed = self.release, self.release.measured.upper()
        has_gaps, dead_time = self.weight_choice.weights.intervals, f"{FORECAST_DEAD_TIME:.1%} dead time"
        if not release.forecast:
            lacking = f"{release.name.upper()}'s gaps are not listed here: after {listed}, {dead_time} is assumed."
            return lacking if has_gaps and release.dead_time() else ""
        losses = f"{listed}'s gaps, and {dead_time} spread evenly after them" if has_gaps else "and none of its gaps"
        bright = f" Below G = {DR4_AS_DR3_FROM_G:g} it rests on {len(DR4_BRIGHT_STARS)} pre-released DR4 stars."
        return (
            f"{release.name.upper()} is a forecast: {release.years:.1f} years of scans at epoch J{release.epoch:.1f}, "
            f"with {self.calibration.release.upper()}'s precision, {losses}.{bright * self._brighter_than_dr3}"
        )

    @property
    def provenance(self) -> dict[str, Any]:
        edits = ", ".join(f"{i.start:g}-{i.end:g} x{i.weight:g} G[{i.g_min:g},{i.g_max:g})" for i in self.edits)
        crowding = "off" if not self.includes_crowding else "from the map" if self.crowding in (None, True) else ""
        optional = {
            "crowding": (crowding or f"{self.crowding:g} sources per deg2")
            * bool(self.corrections or self.includes_crowding)
        }
        optional |= {"edits": edits, "assumptions": self.assumptions}
        return {
            "release": self.release.name,
            "ref_epoch": self.release.epoch,
            "weights": self.weight_choice.name,
            "calibration": f"{'own' if self._own_calibration else 'shipped'}, from "
            f"{self.calibration.provenance.get('sources')} {self.calibration.release.upper()} sources"
            + (", with the caller's error law" if self._error_law else ""),
        } | {key: value for key, value in optional.items() if value}

    @property
    def _brighter_than_dr3(self) -> bool:
        """Whether this forecasts from DR3's calibration, which DR4 improves on for bright stars."""
        return bool(self.corrections and self.release.forecast and self.calibration.release == self.release.measured)

    @cached_property
    def population(self) -> Corrections:
        """How real stars scatter. A calibration that does not say borrows it from the shipped one."""
        found = self.calibration.corrections or shipped_calibration(self.release.measured).corrections
        assert found is not None
        return found

    @property
    def selection(self) -> SelectionModel | None:
        return self.corrections.selection if self.corrections else self.calibration.selection

    def density(self, vectors: np.ndarray) -> np.ndarray:
        """Sources per square degree: the map's, the caller's own, or with crowding off that of a sparse field."""
        if self.crowding is None or self.crowding is True:
            return source_density(vectors)
        return np.full(len(vectors), corrections.SPARSE if self.crowding is False else self.crowding)

    def crowding_factor(
        self, vectors: np.ndarray, g: np.ndarray | float, density: np.ndarray | None = None
    ) -> np.ndarray | float:
        """The factor by which crowding multiplies variances."""
        if not self.includes_crowding:
            return 1.0
        return np.exp(2 * self.population.crowding_at(g, self.density(vectors) if density is None else density))

    def six_parameter_probability(self, vectors: np.ndarray, g: np.ndarray | float) -> np.ndarray:
        return self.population.six_parameter_probability(g, self.density(vectors)) * self.release.six_parameters

    def solution_type_factor(self, vectors: np.ndarray, g: np.ndarray, solved: np.ndarray) -> np.ndarray | float:
        """The factor on the errors of solutions that are known to have five parameters, or six."""
        if not (self.corrections and self.release.six_parameters and np.isfinite(solved).any()):
            return 1.0
        return np.exp(self.corrections.solution_type_at(g, self.density(vectors), solved))

    def spread(self, vectors: np.ndarray, g: np.ndarray) -> np.ndarray:
        """Real stars' ln(σ / this model's σ) at `SPREAD_SIGMAS`, whatever their kind of solution."""
        density = self.density(vectors)
        table = self.population.spread_at(g, density)
        return table if self.includes_crowding else table + self.population.crowding_at(g, density)[:, None]

    def sigma_al(self, g: np.ndarray | float) -> np.ndarray:
        """The along-scan error of one CCD observation, in mas."""
        if self._error_law is None:
            sigma = self.calibration.sigma_al.at(g)
            if not self._brighter_than_dr3:
                return sigma
            first, last = DR4_BRIGHT_STARS[0][0], DR4_AS_DR3_FROM_G
            nodes, values = np.array([*DR4_BRIGHT_STARS, (last, self.calibration.sigma_al.at(last))]).T
            saturating = np.where(g < first, sigma / self.calibration.sigma_al.at(first), 1)
            return np.where(g < last, np.exp(np.interp(g, nodes, np.log(values))) * saturating, sigma)
        given = self._error_law(np.asarray(g))
        try:
            sigma = np.broadcast_to(frames.in_unit(given, "mas"), np.shape(g))
        except (TypeError, ValueError):
            raise InputError("The error law must give one σ_AL, in mas or with a unit of angle, for each G.") from None
        if not np.all(np.isfinite(sigma) & (sigma > 0)):
            raise InputError("The error law gave a σ_AL that is not a positive number of mas.")
        return sigma

    def rho(self, g: np.ndarray | float) -> np.ndarray:
        rho = paper.rho(self.sigma_al(g), self.calibration.ac_fraction.at(g), self.weight_choice.f_good(np.asarray(g)))
        return rho * np.exp(-2 * self.corrections.level_at(g)) if self.corrections else rho

    def extrapolation(self, g: np.ndarray) -> str:
        """A sentence if a caller's own calibration saw no stars like some of these; otherwise empty."""
        seen = self.calibration.g_range if self._own_calibration else None
        if seen is None or not np.any((g < seen[0] - _NEAR_ENOUGH_MAG) | (g > seen[1] + _NEAR_ENOUGH_MAG)):
            return ""
        return f"The calibration saw G from {seen[0]:.1f} to {seen[1]:.1f} only, and is extrapolated beyond that."

    def dof_factor(self, parallax_error: np.ndarray, g: np.ndarray | float) -> np.ndarray | float:
        return paper.dof_factor(parallax_error, self.calibration.ac_fraction.at(g)) if self.release.dof_bug else 1.0

    def sums(self, vectors: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.release.scanning.sums(vectors, g, self.weights, self.release.epoch)

    def covariance_into(self, vectors: np.ndarray, g: np.ndarray, out: np.ndarray) -> None:
        """Fill `out` for one block of sources, on the calling thread."""
        geometry.invert_sums(*self.sums(vectors, g), self.rho(g) / self.crowding_factor(vectors, g), out)

    def covariance(self, vectors: np.ndarray, g: np.ndarray) -> np.ndarray:
        out = np.empty((len(g), 5, 5))
        for_blocks(lambda block: self.covariance_into(vectors[block], g[block], out[block]), len(g))
        return out

    def predict(self, vectors: np.ndarray, g: np.ndarray, noise: np.ndarray | float = 1.0) -> Prediction:
        """For sources whose errors are `noise` times the ordinary."""
        prediction, each = Prediction(np.empty((len(g), 5, 5)), *np.empty((5, len(g)))), np.broadcast_to(noise, len(g))

        def work(block: slice) -> None:
            parts = self.from_sums(*self.sums(vectors[block], g[block]), vectors[block], g[block], each[block])
            for whole, part in zip(prediction, parts, strict=True):
                whole[block] = part

        for_blocks(work, len(g))
        return prediction

    def from_sums(
        self, sums: np.ndarray, tallies: np.ndarray, vectors: np.ndarray, g: np.ndarray, noise: np.ndarray
    ) -> Prediction:
        rho = self.rho(g) / noise**2
        covariance = geometry.invert_sums(sums, tallies, rho / self.crowding_factor(vectors, g), np.empty_like(sums))
        axis = matrices.longest_axis(covariance, self.release.years)
        sigma5d_max = axis / self.dof_factor(np.sqrt(covariance[:, 2, 2]), g)
        counts = tallies[:, kernels.N_TRANSITS], tallies[:, kernels.N_PERIODS]
        return Prediction(covariance, axis * np.sqrt(rho), sigma5d_max, *counts, geometry.total_weight(sums))

    @property
    def has_selection(self) -> bool:
        return self.release.cuts is not None and self.selection is not None

    def selection_probability(self, longest_axis: np.ndarray, g: np.ndarray | float) -> np.ndarray:
        """P(σ5d,max ≤ 1.2 γ), for a source with enough visibility periods."""
        if self.release.cuts is None:
            raise InputError(f"The cuts of {self.release.name.upper()} are not known, so it has no selection function.")
        if self.selection is None:
            raise InputError("This calibration has no selection model: its rows lacked astrometric_sigma5d_max.")
        least_rho = (longest_axis / self.release.cuts.sigma5d_limit(g)) ** 2
        return self.selection.above(least_rho / self.rho(g), g)


def predictor_of(asf: "ASF") -> Predictor:
    """The numerical core of an `ASF`. Functions that the page calls take an `ASF`, and open it with this."""
    return asf._predictor


@lru_cache(maxsize=8)  # the caches of maps know these weights by their identity
def _evenly_lit(smooth: SmoothWeights) -> SmoothWeights:
    coefficients = smooth.stray_light.coefficients.copy()
    coefficients[:BACKGROUND_TERMS] = 0
    return replace(smooth, stray_light=StrayLight(coefficients))


def _density_from(given: Any) -> float:
    try:
        density = float(frames.in_unit(given, "deg-2"))
    except (TypeError, ValueError):
        density = np.nan
    if not 1 < density < 1e8:
        raise InputError(
            f"Crowding is True, False, or a number of Gaia sources per square degree; not {quoted(given)}."
        )
    return density
