"""The words on figures."""

from gaia_asf.maps.quantities import QUANTITIES, is_divided

FRAME_LABELS = {"galactic": "Galactic", "icrs": "Equatorial", "ecliptic": "Ecliptic"}
LABELS = {name: quantity.label for name, quantity in QUANTITIES.items()} | {"uwe": "UWE", "sigma_al": "σ_AL"}
UNITS = {name: quantity.unit for name, quantity in QUANTITIES.items()} | {"uwe": "", "sigma_al": "mas"}


def with_unit(label: str, unit: str) -> str:
    return f"{label} [{unit}]" if unit else label


def sky_title(name: str, g: float, release_label: str, frame: str) -> str:
    magnitude = f"{g:.1f}" if abs(g - round(g, 1)) < 1e-6 else f"{g:.2f}"
    return f"{LABELS[name]} at G = {magnitude} · {release_label} · {FRAME_LABELS[frame]}"


def relative_words(name: str, ours: str, theirs: str) -> str:
    return f"{ours} {'over' if is_divided(name) else 'minus'} {theirs}"


def relative_label(name: str, ours: str, theirs: str) -> tuple[str, str]:
    """The label and the unit of a colour bar."""
    return (f"{ours} / {theirs}", "") if is_divided(name) else (f"{ours} − {theirs}", UNITS[name])


def residual_label(name: str) -> str:
    special = {"sigma_al": "σ_AL / running median", "uwe": "UWE from the ASF / published"}
    return special.get(name, "predicted − observed" if name.endswith("_corr") else "predicted / observed")
