"""The probability of passing the cut on σ5d,max, from a Gamma mixture for ρ at each magnitude."""

from typing import NamedTuple

import numpy as np

from gaia_asf._support.imports import import_late


class SelectionModel(NamedTuple):
    """The distribution of a source's ρ over the typical ρ(G).

    A row of parameters is (ln α₁, ln mean₁, ln α₂, ln mean₂, logit π₁), where a mean is α/β. Unlike α and β,
    these are nearly independent, and so interpolate well. Component 1 is the narrow peak.
    """

    g: np.ndarray
    parameters: np.ndarray  # the Gaussian process's mean at each g
    bin_edges: np.ndarray
    bin_counts: np.ndarray
    bin_parameters: np.ndarray  # each magnitude bin's own fit
    bin_errors: np.ndarray  # and its posterior standard deviations
    hyperparameters: np.ndarray  # the kernel's length in magnitudes, and its variance

    def _at(self, g: np.ndarray | float) -> np.ndarray:
        return np.stack([np.interp(g, self.g, column) for column in self.parameters.T], axis=-1)

    def above(self, relative_rho: np.ndarray, g: np.ndarray | float) -> np.ndarray:
        """The share of sources whose ρ/ρ(G) exceeds the given one."""
        gammaincc = import_late("scipy.special").gammaincc  # `query` can do without
        shape, rate, share = mixture(self._at(g))
        return np.sum(share * gammaincc(shape, rate * relative_rho[..., None]), axis=-1)

    def density(self, log_relative_rho: np.ndarray, g: float) -> np.ndarray:
        """Each component's probability per unit ln(ρ/ρ(G)), of shape (n, 2)."""
        return np.exp(log_terms(log_relative_rho, self._at(g)))


def mixture(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """α, β and π of both components, each of shape (..., 2)."""
    shape = np.exp(parameters[..., [0, 2]])
    share = 1 / (1 + np.exp(parameters[..., [4]] * [-1, 1]))
    return shape, shape / np.exp(parameters[..., [1, 3]]), share


def log_terms(log_x: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """ln of π Γ(x; α, β) x for both components, of shape (n, 2)."""
    gammaln = import_late("scipy.special").gammaln
    shape, rate, share = mixture(parameters)
    return np.log(share) + shape * (np.log(rate) + log_x[:, None]) - gammaln(shape) - rate * np.exp(log_x)[:, None]
