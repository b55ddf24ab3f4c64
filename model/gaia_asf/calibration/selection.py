"""The probability of passing the cut on σ5d,max, from a Gamma mixture for ρ at each magnitude."""

from typing import NamedTuple

import numpy as np

from gaia_asf._support.imports import import_late


class SelectionModel(NamedTuple):
    """The distribution of ρ/ρ(G), a real source's precision over the typical one: a mixture of two Gammas.

    A row of parameters is (ln α₁, ln mean₁, ln α₂, ln mean₂, logit π₁), for shapes α, rates β, means α/β and shares π.
    Unlike α and β, these are nearly independent, and so interpolate well. Component 1 is the narrow peak.
    """

    g: np.ndarray
    parameters: np.ndarray  # (len(g), 5): the bins' fits, smoothed over G by a Gaussian process
    bin_edges: np.ndarray  # of the magnitude bins that were fitted
    bin_counts: np.ndarray  # the number of sources in each
    bin_parameters: np.ndarray  # each magnitude bin's own fit
    bin_errors: np.ndarray  # and its posterior standard deviations
    hyperparameters: np.ndarray  # the kernel's length in magnitudes, and its variance

    def _at(self, g: np.ndarray | float) -> np.ndarray:
        """The mixture's five parameters, interpolated linearly to each G, (..., 5)."""
        return np.stack([np.interp(g, self.g, column) for column in self.parameters.T], axis=-1)

    def above(self, relative_rho: np.ndarray, g: np.ndarray | float) -> np.ndarray:
        """The share of sources whose ρ/ρ(G) exceeds `relative_rho`, in the shape of that array."""
        gammaincc = import_late("scipy.special").gammaincc  # slow to import, and `query` does not need it
        shape, rate, share = mixture(self._at(g))
        return np.sum(share * gammaincc(shape, rate * relative_rho[..., None]), axis=-1)

    def density(self, log_relative_rho: np.ndarray, g: float) -> np.ndarray:
        """Each component's probability per unit ln(ρ/ρ(G)), of shape (n, 2)."""
        return np.exp(log_terms(log_relative_rho, self._at(g)))


def mixture(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The shape α, rate β and share π of both components, each (..., 2), from rows of parameters, (..., 5)."""
    shape = np.exp(parameters[..., [0, 2]])
    share = 1 / (1 + np.exp(parameters[..., [4]] * [-1, 1]))
    return shape, shape / np.exp(parameters[..., [1, 3]]), share


def log_terms(log_x: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """The log of each component's probability per unit ln x, which is π Gamma(x; α, β) x, of shape (n, 2)."""
    gammaln = import_late("scipy.special").gammaln
    shape, rate, share = mixture(parameters)
    return np.log(share) + shape * (np.log(rate) + log_x[:, None]) - gammaln(shape) - rate * np.exp(log_x)[:, None]
