"""Fits to simulated observations scatter as predicted. The observations share no code with the design matrix."""

import numpy as np
import pytest
from astropy.coordinates import SkyCoord, get_body_barycentric

from gaia_asf import ASF


@pytest.mark.parametrize(("release", "ra", "dec"), [("dr2", 272.6, 2.0), ("dr2", 343.7, -51.2), ("dr3", 10.0, 89.0)])
def test_least_squares_scatter(release, ra, dec):
    asf, coord, g = ASF(release), SkyCoord(ra, dec, unit="deg"), 17.0
    scans = asf.transits(coord, g)
    scans = scans[scans["weight"] > 0]
    x, y, z = 1.01 * get_body_barycentric("earth", scans["time"], "builtin").xyz.to_value("au")
    a, d, angle = np.radians(ra), np.radians(dec), scans["scan_angle"].quantity.to_value("rad")
    years = scans["time"].jyear - asf.provenance["ref_epoch"]

    def along_scan(east, north, parallax, pm_east, pm_north):
        """The paper's equations for the position at each time."""
        east = east + pm_east * years - parallax * (-x * np.sin(a) + y * np.cos(a))
        north = north + pm_north * years - parallax * (-(x * np.cos(a) + y * np.sin(a)) * np.sin(d) + z * np.cos(d))
        return east * np.sin(angle) + north * np.cos(angle)

    assert np.array(scans["parallax_factor"]) == pytest.approx(along_scan(0, 0, 1, 0, 0), abs=3e-4)
    truth, trials = np.array([1.0, -2.0, 5.0, 30.0, -12.0]), 40_000
    error = np.array(scans["error_al"])
    # DR2's factor F scales all of a star's errors alike. In other releases they follow from ρ alone.
    factor = error / (asf.rho(g) * 9 * 62 / 63 * np.array(scans["weight"])) ** -0.5
    assert factor == pytest.approx(factor[0] if release == "dr2" else 1, rel=1e-3)
    observed = along_scan(*truth) + error * np.random.default_rng(1).normal(size=(trials, len(error)))
    design = np.column_stack([along_scan(*unit) for unit in np.eye(5)])
    fits = np.linalg.lstsq(design / error[:, None], (observed / error).T)[0]

    predicted = asf.covariance(coord, g)
    sigma = np.sqrt(np.diag(predicted))
    assert (fits.mean(axis=1) - truth) / sigma == pytest.approx(0, abs=4 / trials**0.5)
    assert (np.cov(fits) - predicted) / np.outer(sigma, sigma) == pytest.approx(0, abs=4 * (2 / trials) ** 0.5)
