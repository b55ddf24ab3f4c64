"""Everything that can be mapped, and how each follows from a basis and a magnitude."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from gaia_asf._numerics.matrices import COMPONENTS, ELEMENTS, PARAMETERS, SYMBOLS, UNITS
from gaia_asf.maps import effects
from gaia_asf.prediction.geometry import BASIS
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import healpix

Kind = Literal["magnitude", "correlation", "signed", "count", "fraction", "angle", "ratio"]
BasisOf = Callable[[Predictor], np.ndarray]


class Quantity(NamedTuple):
    label: str
    unit: str
    kind: Kind
    meaning: str
    element: tuple[int, int] | None = None
    rho_power: float = 0.0  # the value scales as this power of ρ(G)


def _product_unit(i: int, j: int) -> str:
    return ("mas²", "mas²/yr", "mas²/yr²")[(i > 2) + (j > 2)]


_WORDS = ("right ascension", "declination", "parallax", "proper motion in α*", "proper motion in δ")
# The name of each element as a variance or covariance, by its name as an error or correlation.
RAW_NAMES = {
    name: f"{PARAMETERS[i]}_variance" if i == j else f"{PARAMETERS[i]}_{PARAMETERS[j]}_cov"
    for name, (i, j) in zip(COMPONENTS, ELEMENTS, strict=True)
}


def _matrix_quantities() -> dict[str, Quantity]:
    found = {}
    for name, (i, j) in zip(COMPONENTS, ELEMENTS, strict=True):
        unit, one, both = _product_unit(i, j), SYMBOLS[i], f"{SYMBOLS[i]}, {SYMBOLS[j]}"
        if i == j:
            found[name] = Quantity(f"σ({one})", UNITS[i], "magnitude", f"the error in {_WORDS[i]}", (i, j), -0.5)
            raw = Quantity(f"var({one})", unit, "magnitude", f"the variance in {_WORDS[i]}", (i, j), -1)
        else:
            pair = f"of {_WORDS[i]} with {_WORDS[j]}"
            found[name] = Quantity(f"corr({both})", "", "correlation", f"the correlation {pair}", (i, j))
            raw = Quantity(f"cov({both})", unit, "signed", f"the covariance {pair}", (i, j), -1)
        found[RAW_NAMES[name]] = raw
    return found


# The terms beyond the paper. They need the positions themselves, and not just a basis.
EFFECTS = {
    "stray_light": Quantity(
        "Stray light's factor on σ(ϖ)", "", "ratio", "the factor by which uneven stray light changes σ(ϖ)"
    ),
    "crowding": Quantity("Crowding's factor on σ", "", "magnitude", "the factor by which neighbours raise every error"),
    "six_parameter_probability": Quantity(
        "Chance of six parameters", "", "fraction", "the chance that the solution also fits a pseudocolour"
    ),
}
QUANTITIES = _matrix_quantities() | {
    "sigma5d_max": Quantity("σ5d,max", "mas", "magnitude", "the longest axis of the five-dimensional error ellipsoid"),
    "selection_probability": Quantity(
        "Chance of passing the cut", "", "fraction", "the chance of passing the σ5d,max cut"
    ),
    "n_transits": Quantity("Transits", "", "count", "the number of transits outside gaps"),
    "visibility_periods": Quantity("Visibility periods", "", "count", "the number of groups of scans four days apart"),
    "scan_direction_mean": Quantity("Mean scan direction", "°", "angle", "the mean scan direction, east of north"),
    "scan_direction_strength": Quantity(
        "Clustering of directions", "", "fraction", "how alike the scan directions are"
    ),
    "scan_time_spread": Quantity("Spread of scan times", "yr", "magnitude", "the standard deviation of the scan times"),
    "scan_season_strength": Quantity("Clustering in the year", "", "fraction", "how far the scans share one season"),
    **EFFECTS,
}
# What is compared with published catalogues.
COMPARED = (*COMPONENTS, "sigma5d_max", "uwe", "sigma_al")


def is_scaled(name: str) -> bool:
    """Whether a change of G, within one band of the scan weights, only multiplies the map by a number."""
    return name in BASIS or QUANTITIES[name].element is not None


def rows_needed(name: str) -> int:
    """How many of the first rows of a basis a quantity is made from."""
    return len(COMPONENTS) if QUANTITIES[name].element or name in EFFECTS else len(BASIS)


def scale(model: Predictor, name: str, g: float) -> float:
    return float(model.rho(g) ** QUANTITIES[name].rho_power)


def unscaled(model: Predictor, name: str, basis: np.ndarray, g: float) -> np.ndarray:
    """A quantity at each position of a basis, before it is multiplied by `scale`."""
    if name in BASIS:
        return basis[BASIS.index(name)]
    if element := QUANTITIES[name].element:
        i, j = element
        return basis[i] * basis[j] * (1 if i == j else basis[ELEMENTS.index(element)])
    axis = basis[BASIS.index("longest_axis")]
    if name == "sigma5d_max":
        sigma = float(model.rho(g) ** -0.5)
        return axis * sigma / model.dof_factor(basis[2] * sigma, g)
    if name == "selection_probability":
        # At one magnitude it is a smooth function of one number, and a table is far quicker than the integral.
        nodes = np.geomspace(0.01, 100, 2000)
        table = np.r_[model.selection_probability(nodes, g), np.nan]
        place = np.clip(np.log(axis / nodes[0]) / np.log(nodes[1] / nodes[0]), 0, len(nodes) - 1)
        return table[np.rint(np.nan_to_num(place, nan=len(nodes))).astype(int)]
    raise NotImplementedError(f"No rule gives {name} from a basis.")


def effect(model: Predictor, name: str, g: float, vectors: np.ndarray, basis_of: BasisOf) -> np.ndarray:
    """One of `EFFECTS` at some positions, where `basis_of` gives any model's basis."""
    if name == "stray_light":
        return basis_of(model)[2] / basis_of(effects.with_even_background(model))[2]
    return effects.crowding(model, vectors, g) if name == "crowding" else model.six_parameter_probability(vectors, g)


def evaluate(model: Predictor, name: str, basis: np.ndarray, g: float) -> np.ndarray:
    """For `EFFECTS`, the basis must be that of a whole ICRS HEALPix grid."""
    if name not in EFFECTS:
        return unscaled(model, name, basis, g) * scale(model, name, g)
    vectors = healpix.centres((basis.shape[1] // 12).bit_length() // 2)
    return effect(
        model, name, g, vectors, lambda of: basis if of is model else of.basis(vectors, g, np.float32, len(basis))
    )


def is_divided(name: str) -> bool:
    """Whether two models' values are compared by their ratio, and not by their difference."""
    return QUANTITIES[name].kind in ("magnitude", "count")


def relative_kind(name: str) -> Kind:
    return "angle" if QUANTITIES[name].kind == "angle" else "magnitude" if is_divided(name) else "signed"


def relative(name: str, values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    if is_divided(name):
        return values / np.where(reference > 0, reference, np.nan)
    return (values - reference + 90) % 180 - 90 if QUANTITIES[name].kind == "angle" else values - reference
