"""One star through the mission: its scans, its track, its matrix, and its uncertainty after each scan."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from gaia_asf._numerics import matrices
from gaia_asf._support import stamped_files
from gaia_asf.paper import CCDS_PER_TRANSIT
from gaia_asf.prediction.geometry import LEAST_PERIODS
from gaia_asf.prediction.predictor import Prediction, Predictor
from gaia_asf.scanning import attitude
from gaia_asf.scanning.timescales import JD_2010, obmt_to_days, obmt_to_year
from gaia_asf.scanning.transits import Transits, visibility_period
from gaia_asf.sky import frames

if TYPE_CHECKING:
    from astropy.table import Table


@dataclass(frozen=True, repr=False)
class Star:
    """One star, as `ASF.star` gives it.

    Examples
    --------
    >>> from astropy.coordinates import SkyCoord
    >>> from gaia_asf import ASF
    >>> ASF("dr3").star(SkyCoord(56.75, 24.12, unit="deg"), 16).covariance.shape
    (5, 5)
    """

    model: Predictor
    ra_deg: float
    dec_deg: float
    g: float

    @cached_property
    def vector(self) -> np.ndarray:
        return frames.to_vectors(self.ra_deg, self.dec_deg)

    @cached_property
    def transits(self) -> Transits:
        return self.model.release.scanning.transits(self.vector)

    @cached_property
    def weights(self) -> np.ndarray:
        return self.model.weights.at(self.transits.obmt, self.g, self.transits.cells).astype(float).round(6)

    @property
    def _precision(self) -> np.ndarray:
        """Of one CCD observation in each transit, in mas⁻²."""
        return self.model.rho(self.g) / self.model.crowding_factor(self.vector, self.g) * self.weights

    @property
    def transit_errors(self) -> np.ndarray:
        """Along scan, of all a transit's CCDs together, in mas; infinite for one that is lost."""
        with np.errstate(divide="ignore"):
            return (CCDS_PER_TRANSIT * self._precision) ** -0.5

    @property
    def counted(self) -> np.ndarray:
        """Which transits count at all."""
        return self.weights > 0

    @cached_property
    def design(self) -> np.ndarray:
        return self.transits.design(self.model.release.epoch)

    @cached_property
    def prediction(self) -> Prediction:
        return self.model.predict(self.vector, np.array([self.g]))

    @property
    def covariance(self) -> np.ndarray:
        return self.prediction.covariance[0]

    @property
    def constrained(self) -> bool:
        return bool(np.isfinite(self.covariance).all())

    @property
    def scan_angle_deg(self) -> np.ndarray:
        return np.degrees(np.arctan2(self.transits.sin_angle, self.transits.cos_angle)) % 360

    @property
    def causes(self) -> np.ndarray:
        return self.model.weights.causes(self.transits.obmt, self.g)

    @property
    def why_unconstrained(self) -> str:
        periods = int(self.prediction.visibility_periods[0])
        if periods < LEAST_PERIODS:
            return f"{periods} visibility periods, where five parameters need {LEAST_PERIODS}"
        return "its scans do not separate the five parameters"

    def __repr__(self) -> str:
        """What ``gaia-asf query`` prints."""
        summary, place = self.summary(), f"ICRS {self.ra_deg:.6f} {self.dec_deg:+.6f}"
        lines = [
            f"{self.model.release.label}, G = {self.g:g}, {place}, scan weights: {self.model.weight_choice.name}",
            f"{summary['n_transits']} transits in {summary['visibility_periods']} visibility periods",
        ]
        if not self.constrained:
            return "\n".join([*lines, f"unconstrained: {self.why_unconstrained}"])
        lines.append(f"sigma5d_max = {summary['sigma5d_max']:.4g} mas\n")
        lines.append(" " * 8 + "".join(f"{name:>12}" for name in (*matrices.PARAMETERS, "error")))
        for name, row, error, unit in zip(
            matrices.PARAMETERS,
            self.covariance,
            matrices.standard_errors(self.covariance),
            matrices.PARAMETER_UNITS,
            strict=True,
        ):
            lines.append(f"{name:8}" + "".join(f"{value:12.4g}" for value in (*row, error)) + f" {unit}")
        return "\n".join(lines)

    def summary(self) -> dict[str, Any]:
        """The star and its matrix as plain values with provenance; `covariance` is None if it is unconstrained."""
        return {
            "ra": self.ra_deg,
            "dec": self.dec_deg,
            "g": self.g,
            "status": "constrained" if self.constrained else "unconstrained",
            "parameters": list(matrices.PARAMETERS),
            "units": list(matrices.PARAMETER_UNITS),
            "covariance": self.covariance.tolist() if self.constrained else None,
            "n_transits": int(self.prediction.n_transits[0]),
            "visibility_periods": int(self.prediction.visibility_periods[0]),
            "sigma5d_max": float(self.prediction.sigma5d_max[0]) if self.constrained else None,
        } | stamped_files.stamp("matrix", **self.provenance)

    def errors_after_each_scan(self) -> np.ndarray:
        """σ after each transit that counts, of shape (n, 5)."""
        used = self.counted
        precision = self._precision[used]
        prior = prior_precision(self.vector[0], self.g)
        return errors_after_each_scan(self.transits.obmt[used], self.design[used], precision, prior)

    def transit_table(self) -> "Table":
        from astropy.table import Table  # slow to import, and `query` can do without

        time = Time(JD_2010, obmt_to_days(self.transits.obmt), format="jd", scale="tcb")
        time.format = "isot"
        return Table(
            {
                "obmt": self.transits.obmt,
                "time": time,
                "fov": self.transits.fov.astype(int),
                "scan_angle": self.scan_angle_deg * u.deg,
                "parallax_factor": self.transits.parallax_factor,
                "weight": self.weights,
                "cause": self.causes,
                "spin_phase": 360 * self.transits.spin_phase_turns * u.deg,
                "across_scan": self.transits.across_scan,
                "error_al": self.transit_errors * u.mas,
            },
            meta=self.provenance,
        )

    def history_table(self) -> "Table":
        table = self.transit_table()[self.counted]["obmt", "time", "fov"]
        table["visibility_period"] = visibility_period(np.asarray(table["obmt"]))
        for name, unit, sigma in zip(
            matrices.COMPONENTS, matrices.PARAMETER_UNITS, self.errors_after_each_scan().T, strict=False
        ):
            table[name] = sigma * u.Unit(unit)
        return table

    @property
    def provenance(self) -> dict[str, Any]:
        return {"ra": self.ra_deg, "dec": self.dec_deg, "g": self.g} | self.model.provenance


def prior_precision(vector: np.ndarray, g: float) -> np.ndarray:
    """The prior on parallax and proper motion of Michalik et al. (2015), as a 5×5 precision matrix."""
    towards_centre, _, towards_pole = frames.axes("galactic") @ vector
    g = min(max(g, 6.0), 20.0)  # the range of their fit
    s0 = 2.187 - 0.2547 * g + 0.006382 * g**2
    s1 = 0.114 - 0.0579 * g + 0.01369 * g**2 - 0.000506 * g**3
    s2 = 0.031 - 0.0062 * g
    sigma = 10 ** (s0 + s1 * abs(towards_pole) + s2 * towards_centre)
    # A 1″ prior on position keeps the very first scan, which measures one direction only, invertible.
    return np.diag(np.array([1000.0, 1000.0, sigma, 10 * sigma, 10 * sigma]) ** -2.0)


def errors_after_each_scan(
    obmt: np.ndarray, design: np.ndarray, precision: np.ndarray, prior: np.ndarray
) -> np.ndarray:
    """σ of the five parameters after each used transit, of shape (n, 5); `precision` is ρ w of each.

    Before the sixth visibility period the prior applies, and only the positions are given.
    """
    terms = CCDS_PER_TRANSIT * precision[:, None, None] * design[:, :, None] * design[:, None, :]
    early = visibility_period(obmt) < LEAST_PERIODS
    running = np.cumsum(terms, axis=0)
    sigma = np.empty((len(obmt), 5))
    sigma[early] = matrices.standard_errors(np.linalg.inv(running[early] + prior))
    sigma[early, 2:] = np.nan
    sigma[~early] = matrices.standard_errors(matrices.invert(running[~early]))
    return sigma


def track(
    ra_deg: float, dec_deg: float, obmt: np.ndarray, epoch: float, parallax: float, pmra: float, pmdec: float
) -> np.ndarray:
    """Offsets east and north, in mas, from the position at the reference epoch; of shape (2, n)."""
    position, _ = attitude.barycentric_state(obmt)
    east_north = np.concatenate(frames.local_axes(ra_deg, dec_deg))
    return np.outer([pmra, pmdec], obmt_to_year(obmt) - epoch) - parallax * east_north @ position.T
