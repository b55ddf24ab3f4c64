"""What each term beyond the paper does, position by position."""

import copy
from dataclasses import replace
from functools import lru_cache

import numpy as np

from gaia_asf.prediction.predictor import Predictor
from gaia_asf.scanning.smooth_weights import SmoothWeights
from gaia_asf.scanning.stray_light import BACKGROUND_TERMS, StrayLight


@lru_cache(maxsize=8)  # caches of skies know these weights by their identity
def _evenly_lit(smooth: SmoothWeights) -> SmoothWeights:
    coefficients = smooth.stray_light.coefficients.copy()
    coefficients[:BACKGROUND_TERMS] = 0
    return replace(smooth, stray_light=StrayLight(coefficients))


def with_even_background(model: Predictor) -> Predictor:
    """The same model and mean weight, but with a background that is the same at every spin phase and across scan."""
    if not model.weights.smooth:
        return model
    even, smooth = copy.copy(model), _evenly_lit(model.weights.smooth)
    even.weights = replace(model.weights, smooth=smooth)
    even.weight_choice = model.weight_choice._replace(weights=replace(model.weight_choice.weights, smooth=smooth))
    return even


def crowding(model: Predictor, vectors: np.ndarray, g: float) -> np.ndarray:
    """The factor on every error."""
    return np.sqrt(model.crowding_factor(vectors, g)) * np.ones(len(vectors))


def why_absent(model: Predictor, name: str) -> str:
    """A sentence if this model lacks the term that a quantity shows; otherwise empty."""
    if name == "stray_light" and not model.weights.smooth:
        return "The paper's model has no stray light: choose the full model."
    if name == "crowding" and not model.includes_crowding:
        return (
            "Crowding is switched off."
            if model.corrections
            else "The paper's model has no crowding: choose the full model."
        )
    if name == "six_parameter_probability" and not model.release.six_parameters:
        return f"{model.release.name.upper()} has no six-parameter solutions: choose DR3 or later."
    return ""
