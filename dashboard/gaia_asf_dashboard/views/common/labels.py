"""The words for choices that several views offer."""

from gaia_asf.calibration import RELEASES

RELEASE_LABELS = {name: release.label for name, release in RELEASES.items()}
WEIGHTS = {
    "fitted": "Gaps and fitted weights",
    "gaps": "All of ESA's gaps",
    "persistent": "Persistent gaps only",
    "paper": "Gaps and the paper's bad scans",
    "none": "No gaps",
    "own": "From the server's file",
}
MAP_FORMATS = {"NetCDF": ".nc", "NumPy": ".npz", "HEALPix FITS": ".fits"}


def menu(labels: dict) -> dict:
    """Turn {value: label} into {label: value}, which is what a menu takes."""
    return {label: value for value, label in labels.items()}
