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
from gaia_asf.prediction import model_text, star_text
from gaia_asf.prediction.predictor import LEAST_PERIODS, Prediction, Predictor, invert_sums
from gaia_asf.releases import Release
from gaia_asf.scanning import attitude
from gaia_asf.scanning.timescales import JD_2010, obmt_to_days, obmt_to_year
from gaia_asf.scanning.transits import Transits, visibility_period
from gaia_asf.sky import frames
from gaia_asf.sky.clusters import cluster_at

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
    bp_rp: float | None = None  # None if the colour is not known

    @property
    def release(self) -> Release:
        """The data release: its name, reference epoch, interval and cuts."""
        return self.model.release

    @cached_property
    def vector(self) -> np.ndarray:
        """The ICRS unit vector, (1, 3)."""
        return frames.to_vectors(self.ra_deg, self.dec_deg)

    @cached_property
    def transits(self) -> Transits:
        """All n transits in the release's interval, including those that are lost in gaps."""
        return self.release.scanning.transits(self.vector)

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each transit, (n,); 0 for one that is lost."""
        return self.model.weights.at(self.transits.obmt, self.g, self.transits.cells).astype(float).round(6)

    @cached_property
    def cluster(self) -> str | None:
        """The name of the globular cluster in which the star is seen, if there is one."""
        return cluster_at(self.vector)

    @cached_property
    def _precision(self) -> np.ndarray:
        """The precision of one CCD observation in each transit, (n,), in mas⁻². Together they give `covariance`."""
        g = np.array([self.g])
        rho = self.model.rho(g, self.bp_rp) / self.model.crowding_factor(self.vector, g)
        if self.model.dof_term and self.constrained:
            # DR2's factor F belongs to the whole solution, so every transit takes the same share of it.
            proportional = invert_sums(*self.model.sums(self.vector, g), rho, np.empty((1, 5, 5)))
            rho = rho * proportional[0, 2, 2] / self.covariance[2, 2]
        return rho * self.weights

    @property
    def transit_errors(self) -> np.ndarray:
        """The along-scan error of each transit, from all its CCDs, (n,), in mas; infinite for one that is lost."""
        with np.errstate(divide="ignore"):
            return (CCDS_PER_TRANSIT * self._precision) ** -0.5

    @property
    def counted(self) -> np.ndarray:
        """Which transits are not lost, (n,)."""
        return self.weights > 0

    @cached_property
    def design(self) -> np.ndarray:
        """The design matrix, (n, 5): how each parameter moves the star along scan in each transit."""
        return self.transits.design(self.release.epoch)

    @cached_property
    def prediction(self) -> Prediction:
        return self.model.predict(self.vector, np.array([self.g]), bp_rp=self.bp_rp)

    @property
    def covariance(self) -> np.ndarray:
        """The covariance matrix, (5, 5), in mas and mas/yr; NaN if the star is unconstrained."""
        return self.prediction.covariance[0]

    @property
    def constrained(self) -> bool:
        """Whether its scans determine all five parameters."""
        return bool(np.isfinite(self.covariance).all())

    @property
    def scan_angle_deg(self) -> np.ndarray:
        """The direction of each scan, east of north, (n,)."""
        return np.degrees(np.arctan2(self.transits.sin_angle, self.transits.cos_angle)) % 360

    @property
    def causes(self) -> np.ndarray:
        """Why each transit is lost or down-weighted, (n,); an empty string for the others."""
        return self.model.weights.causes(self.transits.obmt, self.g)

    @property
    def n_transits(self) -> int:
        """The number of transits that are not lost."""
        return int(self.prediction.n_transits[0])

    @property
    def visibility_periods(self) -> int:
        """The number of groups of transits that are at least four days apart."""
        return int(self.prediction.visibility_periods[0])

    @property
    def sigma5d_max(self) -> float:
        """The `astrometric_sigma5d_max` that Gaia would publish, in mas; NaN if the star is unconstrained."""
        return float(self.prediction.sigma5d_max[0])

    @property
    def why_unconstrained(self) -> str:
        return star_text.why_unconstrained(self)

    @property
    def cluster_note(self) -> str:
        return star_text.cluster_note(self)

    @property
    def colour_warning(self) -> str:
        return model_text.colour_warning(self.model, self.g, self.bp_rp)

    def __repr__(self) -> str:
        return star_text.report(self)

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
            "n_transits": self.n_transits,
            "visibility_periods": self.visibility_periods,
            "sigma5d_max": self.sigma5d_max if self.constrained else None,
        } | stamped_files.stamp("matrix", **self.provenance)

    def errors_after_each_scan(self) -> np.ndarray:
        """The five errors after each transit that is not lost, (n, 5), in mas and mas/yr."""
        used = self.counted
        precision = self._precision[used]
        prior = prior_precision(self.vector[0], self.g)
        return errors_after_each_scan(self.transits.obmt[used], self.design[used], precision, prior)

    def transit_table(self) -> "Table":
        """The table that `ASF.transits` returns."""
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
        """The table that `ASF.history` returns."""
        table = self.transit_table()[self.counted]["obmt", "time", "fov"]
        table["visibility_period"] = visibility_period(np.asarray(table["obmt"]))
        for name, unit, sigma in zip(
            matrices.COMPONENTS, matrices.PARAMETER_UNITS, self.errors_after_each_scan().T, strict=False
        ):
            table[name] = sigma * u.Unit(unit)
        return table

    @property
    def provenance(self) -> dict[str, Any]:
        """The star's position and G, its colour and cluster if it has them, and the model's provenance."""
        record: dict[str, Any] = {"ra": self.ra_deg, "dec": self.dec_deg, "g": self.g}
        record |= model_text.colour_record(self.bp_rp)
        if self.cluster:
            record["cluster"] = self.cluster
        return record | self.model.provenance


def prior_precision(vector: np.ndarray, g: float) -> np.ndarray:
    """The prior on parallax and proper motion of Michalik et al. (2015), as a 5×5 precision matrix."""
    # Their fit is linear in cos b cos l and in |sin b|.
    towards_centre, _, towards_pole = frames.axes("galactic") @ vector
    g = min(max(g, 6.0), 20.0)  # the range of their fit
    s0 = 2.187 - 0.2547 * g + 0.006382 * g**2
    s1 = 0.114 - 0.0579 * g + 0.01369 * g**2 - 0.000506 * g**3
    s2 = 0.031 - 0.0062 * g
    parallax_mas = 10 ** (s0 + s1 * abs(towards_pole) + s2 * towards_centre)
    # A 1″ prior on position keeps the very first scan, which measures one direction only, invertible.
    return np.diag(np.array([1000.0, 1000.0, parallax_mas, 10 * parallax_mas, 10 * parallax_mas]) ** -2.0)


def errors_after_each_scan(
    obmt: np.ndarray, design: np.ndarray, precision: np.ndarray, prior: np.ndarray
) -> np.ndarray:
    """The five errors after each of n transits, (n, 5). `precision` is ρ times each transit's weight, in mas⁻².

    Before the sixth visibility period the prior applies, and only the positions are given.
    """
    per_transit = CCDS_PER_TRANSIT * precision[:, None, None] * design[:, :, None] * design[:, None, :]
    early = visibility_period(obmt) < LEAST_PERIODS
    accumulated = np.cumsum(per_transit, axis=0)
    sigma = np.empty((len(obmt), 5))
    sigma[early] = matrices.standard_errors(np.linalg.inv(accumulated[early] + prior))
    sigma[early, 2:] = np.nan
    sigma[~early] = matrices.standard_errors(matrices.invert(accumulated[~early]))
    return sigma


def track(
    ra_deg: float, dec_deg: float, obmt: np.ndarray, epoch: float, parallax: float, pmra: float, pmdec: float
) -> np.ndarray:
    """A star's offsets east and north of its position at `epoch`, (2, n), in mas. Motions are in mas and mas/yr."""
    gaia_position_au, _ = attitude.barycentric_state(obmt)
    east_north = np.concatenate(frames.local_axes(ra_deg, dec_deg))
    return np.outer([pmra, pmdec], obmt_to_year(obmt) - epoch) - parallax * east_north @ gaia_position_au.T
