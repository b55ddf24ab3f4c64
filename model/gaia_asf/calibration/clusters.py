"""How errors grow inside globular clusters."""

from typing import NamedTuple

import numpy as np

_QUANTILE_COUNT = 11  # those of `Corrections.spread_at`
_MEDIAN_INDEX = 4  # among them
_LEAST_SHARE_OF_STEP = 0.25  # a cluster cannot bring two quantiles closer than this, relative to the field


class Corners(NamedTuple):
    """The four nodes of a grid that surround each of n stars, for bilinear interpolation."""

    nodes: np.ndarray  # indices into the flattened grid, (n, 4)
    weights: np.ndarray  # (n, 4)


def corners(g_nodes: np.ndarray, brightness_nodes: np.ndarray, g: np.ndarray, brightness: np.ndarray) -> Corners:
    """Place stars in a grid of shape (G nodes, brightness nodes). A star beyond the grid is held at its edge."""
    row, down = _interval_and_fraction(g_nodes, g)
    column, across = _interval_and_fraction(brightness_nodes, brightness)
    width = len(brightness_nodes)
    nodes = (row * width + column)[:, None] + np.array([0, 1, width, width + 1])
    weights = np.column_stack([(1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across])
    return Corners(nodes, weights)


def _interval_and_fraction(nodes: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of the node below each value, and how far the value lies towards the next one."""
    interval = np.searchsorted(nodes[1:-1], values)
    return interval, np.interp(values, nodes, np.arange(len(nodes))) - interval


class ClusterTerm(NamedTuple):
    """Surfaces over G and the surface brightness at the star, in V mag/arcsec²; infinite outside clusters.

    Each is added to what the field's density gives. It is bilinear between the nodes, and 0 at the faintest
    surface brightness and beyond.
    """

    g: np.ndarray  # the nodes in G, (i,)
    brightness: np.ndarray  # the nodes in surface brightness, (j,)
    median: np.ndarray  # added to ln σ, (i, j)
    six_odds: np.ndarray  # added to the log odds of six parameters, (i, j)
    spread: np.ndarray  # added to each quantile of ln σ about the median, (11, i, j)

    @property
    def is_valid(self) -> bool:
        """Whether the arrays, as read from a file, are finite and fit together."""
        grid = (self.g.size, self.brightness.size)
        return (
            all(np.isfinite(array).all() for array in self)
            and all(nodes.ndim == 1 and nodes.size > 1 and np.all(np.diff(nodes) > 0) for nodes in self[:2])
            and self.median.shape == self.six_odds.shape == grid
            and self.spread.shape == (_QUANTILE_COUNT, *grid)
        )

    def median_at(self, g: np.ndarray | float, brightness: np.ndarray) -> np.ndarray:
        """What the cluster adds to ln σ, (n,)."""
        return self._surface_at(self.median, g, brightness)

    def six_parameter_odds_at(self, g: np.ndarray | float, brightness: np.ndarray) -> np.ndarray:
        """What the cluster adds to the log odds of a six-parameter solution, (n,)."""
        return self._surface_at(self.six_odds, g, brightness)

    def adjust_spread(self, quantiles: np.ndarray, g: np.ndarray, brightness: np.ndarray) -> np.ndarray:
        """The quantiles of `Corrections.spread_at`, (n, 11), for stars at these surface brightnesses."""
        inside = brightness < self.brightness[-1]
        if not inside.any():
            return quantiles
        g, brightness, inside = np.broadcast_arrays(g, brightness, inside)
        in_field = quantiles[inside]
        in_cluster = in_field + self._interpolate(self.spread, g[inside], brightness[inside]).T
        # Each quantile was fitted by itself, so two may cross. A smallest step keeps them in order.
        steps = np.maximum(np.diff(in_cluster), _LEAST_SHARE_OF_STEP * np.diff(in_field))
        rising = np.cumsum(np.insert(steps, 0, 0, axis=1), axis=1)
        adjusted = quantiles.copy()
        adjusted[inside] = rising - rising[:, [_MEDIAN_INDEX]]
        return adjusted

    def _surface_at(self, surface: np.ndarray, g: np.ndarray | float, brightness: np.ndarray) -> np.ndarray:
        """One surface at each star, (n,). Few stars are in a cluster, so only those are interpolated."""
        values = np.zeros(np.broadcast(g, brightness).shape)
        inside = brightness < self.brightness[-1]
        if inside.any():
            g, brightness, inside = np.broadcast_arrays(g, brightness, inside)
            values[inside] = self._interpolate(surface, g[inside], brightness[inside])
        return values

    def _interpolate(self, surfaces: np.ndarray, g: np.ndarray, brightness: np.ndarray) -> np.ndarray:
        """Surfaces of shape (..., i, j) at n stars, (..., n)."""
        around = corners(self.g, self.brightness, g, brightness)
        flattened = surfaces.reshape(*surfaces.shape[:-2], -1)
        return np.sum(flattened[..., around.nodes] * around.weights, axis=-1)
