"""The excess covariance of one source."""

import numpy as np

from gaia_asf._numerics import matrices


def excess_covariance(published: np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, str]:
    """E = C − Σ, and a sentence on whether it is a covariance at all."""
    excess = published - predicted
    if not np.isfinite(excess).all():
        return (
            excess,
            "The catalogue lacks some errors or correlations, so E is incomplete; such ellipses are drawn upright.",
        )
    sigma = matrices.errors(predicted)
    negative = int(np.sum(np.linalg.eigvalsh(excess / np.outer(sigma, sigma)) <= 0))
    if negative:
        return excess, f"E is not positive definite: in {negative} of 5 directions the published error is the smaller."
    return excess, "E is positive definite: the published error is the larger in every direction."
