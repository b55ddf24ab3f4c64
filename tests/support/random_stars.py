"""Reweighting real rows, which are no random sample, to the mix of Gaia's own stars."""

import numpy as np

from gaia_asf.fitting.corrections import independence
from gaia_asf.sky.density import source_density

G_EDGES, DENSE = [14, 17, 18, 19, 20], 5e5
# The share of Gaia's sources in each bin, as counts grow 1.8 times in a magnitude up to 20.5; and in the dense sky.
G_SHARES, DENSE_SHARE = np.diff(np.r_[0, 1.8 ** (np.array(G_EDGES) - 20.5), 1]), 0.22


def mix_weights(rows):
    """A deep cone counts for a few stars. Bins of G get Gaia's shares, and within each so does the dense sky."""
    weight, g_bin, dense = independence(rows), np.digitize(rows.g, G_EDGES), source_density(rows.vectors) > DENSE
    mixed = weight.copy()
    for at, share in enumerate(G_SHARES):
        parts = [(g_bin == at) & dense, (g_bin == at) & ~dense]
        # A handful of dense stars cannot stand for a fifth of the sky.
        dense_share = min(DENSE_SHARE, 5 * weight[parts[0]].sum() / weight[g_bin == at].sum())
        for part, fraction in zip(parts, (dense_share, 1 - dense_share), strict=True):
            mixed[part] *= share * fraction / max(weight[part].sum(), 1e-9)
    return mixed


def median(values, weights):
    """Of all finite values; each row of `values` has one weight."""
    values = values.reshape(len(weights), -1)
    known = np.isfinite(values)
    each = np.broadcast_to(weights[:, None], values.shape)
    return float(np.quantile(values[known], 0.5, weights=each[known], method="inverted_cdf"))


def effective(weights):
    """The number of independent stars that the weights are worth."""
    return weights.sum() ** 2 / np.sum(weights**2)
