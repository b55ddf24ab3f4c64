"""One star through the mission: its scans, its track, and its uncertainty after each scan."""

import numpy as np

from gaia_asf._numerics import matrices
from gaia_asf.prediction.calibration import CCDS_PER_TRANSIT
from gaia_asf.prediction.geometry import LEAST_PERIODS
from gaia_asf.scanning import attitude
from gaia_asf.scanning.timescales import obmt_to_year
from gaia_asf.scanning.transits import visibility_period
from gaia_asf.sky import frames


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
    sigma[early] = matrices.errors(np.linalg.inv(running[early] + prior))
    sigma[early, 2:] = np.nan
    sigma[~early] = matrices.errors(matrices.invert(running[~early]))
    return sigma


def track(
    ra_deg: float, dec_deg: float, obmt: np.ndarray, epoch: float, parallax: float, pmra: float, pmdec: float
) -> np.ndarray:
    """Offsets east and north, in mas, from the position at the reference epoch; of shape (2, n)."""
    position, _ = attitude.barycentric_state(obmt)
    east_north = np.concatenate(frames.local_axes(ra_deg, dec_deg))
    return np.outer([pmra, pmdec], obmt_to_year(obmt) - epoch) - parallax * east_north @ position.T
