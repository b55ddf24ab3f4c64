"""The model of Everall et al. (2021) in plain NumPy, with the paper's equation numbers.

    Σ⁻¹ = ρ(G) Φ(position)

`ASF` computes the same with compiled kernels, and the tests compare those with this file. Parameters are in the order
α*, δ, ϖ, μα*, μδ, in mas and mas/yr. Misprints that are corrected here are listed in docs/method.md.
"""

import numpy as np

CCDS_PER_TRANSIT = 9 * 62 / 63  # υ, Eq. 16: one of the 63 places holds a wave-front sensor
AC_TO_AL_ERROR = 520 / 92  # ψ, Eq. 18


def design_matrix(scan_angle_rad: np.ndarray, parallax_factor: np.ndarray, years: np.ndarray) -> np.ndarray:
    """M, Eq. 9: a row for each transit, `years` after the reference epoch. Gaia measures M r along scan."""
    sin, cos = np.sin(scan_angle_rad), np.cos(scan_angle_rad)
    return np.column_stack([sin, cos, parallax_factor, sin * years, cos * years])


def phi(design: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Φ = υ Σ f(t) A, Eq. 21, where A (Eq. 11) is a row of M times itself and f(t) is the transit's weight."""
    return CCDS_PER_TRANSIT * design.T @ (weight[:, None] * design)


def ac_gain(ac_fraction: np.ndarray) -> np.ndarray:
    """1 + R/ψ², Eq. 18: what is gained when a share R of the observations is also measured across scan."""
    return 1 + ac_fraction / AC_TO_AL_ERROR**2


def rho(sigma_al: np.ndarray, ac_fraction: np.ndarray, f_good: np.ndarray) -> np.ndarray:
    """ρ(G), Eq. 22, in mas⁻², from the error of one CCD observation and the share of them that is used."""
    return ac_gain(ac_fraction) * f_good / sigma_al**2


def covariance(rho: float, phi: np.ndarray) -> np.ndarray:
    """Σ = (ρ Φ)⁻¹, Eq. 21. The ASF is the Gaussian with this covariance about the true values, Eq. 23."""
    return np.linalg.inv(rho * phi)


def sigma_al(published: np.ndarray, n_good_obs: float, ac_fraction: np.ndarray) -> np.ndarray:
    """σ_AL from one source's published covariance C, Eq. 20. The scan angles cancel, as sin² + cos² = 1."""
    precision = np.linalg.inv(published)
    return np.sqrt(ac_gain(ac_fraction) * n_good_obs / (precision[0, 0] + precision[1, 1]))


def uwe(published: np.ndarray, predicted: np.ndarray) -> float:
    """The unit weight error √(Tr(C Σ⁻¹) / 5), Eq. 29."""
    return float(np.sqrt(np.trace(published @ np.linalg.inv(predicted)) / 5))


def sigma5d_max(covariance: np.ndarray, years: float) -> float:
    """√λmax[S C S], Eq. 31, with S = diag(1, 1, sin ξ, T/2, T/2) for a release of T years."""
    s = np.diag([1, 1, np.sin(np.radians(45)), years / 2, years / 2])
    return float(np.sqrt(np.linalg.eigvalsh(s @ covariance @ s)[-1]))


def dof_factor(parallax_error: np.ndarray, ac_fraction: np.ndarray) -> np.ndarray:
    """F, Eq. B1, by which DR2's standard deviations were multiplied after σ5d,max and χ² had been computed."""
    inflation = 1 + 0.8 * ac_fraction
    return inflation * np.sqrt(2 / (1 + np.sqrt(1 + (2 * inflation * 0.025 / parallax_error) ** 2)))
