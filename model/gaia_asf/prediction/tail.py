"""The largest errors that real stars have, beyond the last tabulated quantile of the spread.

The spread describes stars with a published parallax, and each of those passed the cut on σ5d,max. So however noisy a
star is, its errors end near that limit: at about 1 mas for G < 18, whatever the error of an ordinary star.
"""

import numpy as np

from gaia_asf._numerics import matrices
from gaia_asf.calibration.corrections import spread_quantile
from gaia_asf.releases import Release, get_release

# In ln σ above the 99th percentile. Near G = 20.5, where that percentile reaches the cut, real rows extend this far.
_LEAST_HEADROOM = 0.3


def tail_ceiling(release: Release, covariance: np.ndarray, g: np.ndarray) -> np.ndarray:
    """ln of the factor, (n,), that takes ordinary stars' errors to the cut, given their covariances, (n, 5, 5).

    The cuts of a future release are not known, so it takes those of the last published one.
    """
    cuts = release.cuts or get_release(release.measured).cuts
    assert cuts is not None
    return np.log(cuts.sigma5d_limit(g) / matrices.longest_axis(covariance, release.years))


def bounded_quantile(spread: np.ndarray, sigmas: np.ndarray, ceiling: np.ndarray) -> np.ndarray:
    """Quantiles of ln(published / predicted σ), (n, k), as `spread_quantile` gives them, but with a bounded tail.

    Above the 99th percentile they leave the straight line smoothly, and approach `ceiling`, (n,), which is from
    `tail_ceiling`. The tabulated quantiles are unchanged.
    """
    quantiles = spread_quantile(spread, sigmas)
    last_tabulated = spread[:, -1:]
    headroom = np.fmax(ceiling[:, None] - last_tabulated, _LEAST_HEADROOM)
    beyond = np.maximum(quantiles - last_tabulated, 0)
    return np.where(beyond > 0, last_tabulated + headroom * np.tanh(beyond / headroom), quantiles)
