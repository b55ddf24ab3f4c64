"""One star's results as plain text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gaia_asf._numerics.matrices import PARAMETER_UNITS, PARAMETERS, standard_errors
from gaia_asf.prediction.model_text import with_colour
from gaia_asf.prediction.predictor import LEAST_PERIODS

if TYPE_CHECKING:
    from gaia_asf.prediction.star import Star


def why_unconstrained(star: Star) -> str:
    """A phrase that says why an unconstrained star has no covariance."""
    if star.visibility_periods < LEAST_PERIODS:
        return f"{star.visibility_periods} visibility periods, where five parameters need {LEAST_PERIODS}"
    return "its scans do not separate the five parameters"


def cluster_note(star: Star) -> str:
    """A sentence that names the star's globular cluster; empty if it is in none."""
    if not star.cluster:
        return ""
    if star.model.includes_crowding and star.model.cluster_term:
        if lender := star.model.calibration.provenance.get("clusters_borrowed_from"):
            return f"In the globular cluster {star.cluster}, with its crowding as measured in {str(lender).upper()}."
        return f"In the globular cluster {star.cluster}: the errors allow for its crowding."
    return f"In the globular cluster {star.cluster}, whose profile this model leaves out."


def report(star: Star) -> str:
    """What ``gaia-asf query`` prints: the star, its counts, and its covariance matrix beside the errors."""
    position = f"ICRS {star.ra_deg:.6f} {star.dec_deg:+.6f}"
    photometry = with_colour(f"G = {star.g:g}", star.bp_rp)
    lines = [
        f"{star.release.label}, {photometry}, {position}, scan weights: {star.model.weight_choice.name}",
        f"{star.n_transits} transits in {star.visibility_periods} visibility periods",
    ]
    if star.cluster:
        lines.append(cluster_note(star))
    if not star.constrained:
        return "\n".join([*lines, f"unconstrained: {why_unconstrained(star)}"])
    lines.append(f"sigma5d_max = {star.sigma5d_max:.4g} mas\n")
    lines.append(" " * 8 + "".join(f"{name:>12}" for name in (*PARAMETERS, "error")))
    errors = standard_errors(star.covariance)
    for name, row, error, unit in zip(PARAMETERS, star.covariance, errors, PARAMETER_UNITS, strict=True):
        numbers = "".join(f"{value:12.4g}" for value in (*row, error))
        lines.append(f"{name:8}{numbers} {unit}")
    return "\n".join(lines)
