"""Titles, labels and units of figures."""

from gaia_asf.maps.quantities import QUANTITIES, is_divided
from gaia_asf.prediction.model_text import with_colour

FRAME_LABELS = {"galactic": "Galactic", "icrs": "Equatorial", "ecliptic": "Ecliptic"}
LABELS = {name: quantity.label for name, quantity in QUANTITIES.items()} | {"uwe": "UWE", "sigma_al": "σ_AL"}
UNITS = {name: quantity.unit for name, quantity in QUANTITIES.items()} | {"uwe": "", "sigma_al": "mas"}


def with_unit(label: str, unit: str) -> str:
    return f"{label} [{unit}]" if unit else label


def photometry_label(g: float, bp_rp: float | None) -> str:
    """The stars of a map, as in "G = 18.5" or "G = 12.0, BP−RP = 2.8"."""
    magnitude = f"{g:.1f}" if abs(g - round(g, 1)) < 1e-6 else f"{g:.2f}"
    return with_colour(f"G = {magnitude}", bp_rp)


def sky_title(name: str, g: float, release_label: str, frame: str, bp_rp: float | None = None) -> str:
    """The title of a map of a quantity, as in "σ(ϖ) at G = 18.5 · DR2 · Galactic"."""
    return f"{LABELS[name]} at {photometry_label(g, bp_rp)} · {release_label} · {FRAME_LABELS[frame]}"


def relative_words(name: str, model: str, reference: str) -> str:
    """How a quantity is compared between two models, for a title: "DR3 over DR2" or "DR3 minus DR2"."""
    return f"{model} {'over' if is_divided(name) else 'minus'} {reference}"


def relative_label(name: str, model: str, reference: str) -> tuple[str, str]:
    """The label and the unit of the colour bar of a map that compares two models."""
    return (f"{model} / {reference}", "") if is_divided(name) else (f"{model} − {reference}", UNITS[name])


def residual_label(name: str) -> str:
    """What the residual of a compared quantity is: a ratio, or for a correlation a difference."""
    special = {"sigma_al": "σ_AL / running median", "uwe": "UWE from the ASF / published"}
    return special.get(name, "predicted − observed" if name.endswith("_corr") else "predicted / observed")
