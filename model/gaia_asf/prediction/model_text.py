"""What is said about a model: its provenance, its assumptions, and warnings about the caller's choices.

A function that has nothing to say returns an empty string.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gaia_asf.calibration.corrections import DENSEST
from gaia_asf.releases import FORECAST_DEAD_TIME
from gaia_asf.scanning.weights import Interval

if TYPE_CHECKING:
    from gaia_asf.prediction.predictor import Predictor

_EXTRAPOLATION_MARGIN_MAG = 0.3  # a calibration is trusted this far beyond the magnitudes that it was fitted to


def provenance(model: Predictor) -> dict[str, Any]:
    """The record that is stamped on every result. Crowding, edits and assumptions appear only where they apply."""
    record = {
        "release": model.release.name,
        "ref_epoch": model.release.epoch,
        "weights": model.weight_choice.name,
        "calibration": _describe_calibration(model),
    }
    if model.corrections or model.includes_crowding:
        record["crowding"] = _describe_crowding(model)
    if model.edits:
        record["edits"] = ", ".join(_describe_edit(edit) for edit in model.edits)
    if assumed := assumptions(model):
        record["assumptions"] = assumed
    return record


def colour_record(bp_rp: float | None) -> dict[str, Any]:
    """What a colour adds to the provenance of a star or a map: nothing if it is not known."""
    return {} if bp_rp is None else {"bp_rp": bp_rp}


def with_colour(magnitude: str, bp_rp: float | None) -> str:
    """Words such as "G = 12", followed by the colour if it is known."""
    if bp_rp is None:
        return magnitude
    return f"{magnitude}, BP−RP = {bp_rp:g}"


def assumptions(model: Predictor) -> str:
    """What is assumed of a release for which ESA's gaps, and perhaps any rows, are not available."""
    release = model.release
    name = release.name.upper()
    measured = release.measured.upper()
    applies_gaps = bool(model.weight_choice.weights.intervals)
    dead_time = f"{FORECAST_DEAD_TIME:.1%} dead time"
    if not release.forecast:
        if applies_gaps and release.dead_time():
            return f"{name}'s gaps are not listed here: after {measured}, {dead_time} is assumed."
        return ""

    losses = f"{measured}'s gaps, and {dead_time} spread evenly after them" if applies_gaps else "and none of its gaps"
    text = (
        f"{name} is a forecast: {release.years:.1f} years of scans at epoch J{release.epoch:.1f}, "
        f"with {model.calibration.release.upper()}'s precision, {losses}."
    )
    if bright := model.bright_stars:
        text += f" Below G = {bright.joins_at_g:g} it rests on {len(bright.g)} {bright.origin}."
    return text


def extrapolation_warning(model: Predictor, g: np.ndarray) -> str:
    """A warning if any G lies beyond the magnitudes that the caller's own calibration was fitted to."""
    fitted_range = model.calibration.g_range if model.has_own_calibration else None
    if fitted_range is None:
        return ""
    brightest, faintest = fitted_range
    if np.any((g < brightest - _EXTRAPOLATION_MARGIN_MAG) | (g > faintest + _EXTRAPOLATION_MARGIN_MAG)):
        return f"The calibration saw G from {brightest:.1f} to {faintest:.1f} only, and is extrapolated beyond that."
    return ""


def colour_warning(model: Predictor, g: np.ndarray | float, bp_rp: np.ndarray | float | None) -> str:
    """A warning if the model ignores colours, or holds one at the edge of its range. `g` has the shape of `bp_rp`."""
    if bp_rp is None:
        return ""
    known = np.isfinite(g) & np.isfinite(bp_rp)
    if not known.any():
        return ""
    if not model.colour_term:
        lacking = "this calibration" if model.weight_choice.name == "fitted" else "the paper's model"
        return f"BP−RP is ignored, because {lacking} has no colour term."
    magnitudes, colours = np.asarray(g)[known], np.asarray(bp_rp)[known]
    beyond = model.colour_term.is_beyond_range(magnitudes, colours)
    if not beyond.any():
        return ""
    return f"BP−RP = {colours[beyond][0]:g} is outside the fitted range of colours, and is held at the edge of it."


def density_warning(model: Predictor) -> str:
    """A warning if the caller's source density is above any that the crowding term was fitted to."""
    if isinstance(model.crowding, float) and model.crowding > DENSEST:
        return f"Crowding is extrapolated above {DENSEST:,.0f} sources per square degree."
    return ""


def edits_warning(model: Predictor) -> str:
    """A warning about the first edit that lies outside the release, and so changes nothing."""
    release = model.release
    for edit in model.edits:
        if edit.end <= release.start_obmt or edit.start >= release.end_obmt:
            return (
                f"The interval {edit.start:.10g} to {edit.end:.10g} is outside {release.name.upper()}'s part "
                f"of the mission, OBMT {release.start_obmt:.0f} to {release.end_obmt:.0f}, and changes nothing."
            )
    return ""


def _describe_calibration(model: Predictor) -> str:
    calibration = model.calibration
    origin = "own" if model.has_own_calibration else "shipped"
    text = f"{origin}, from {calibration.provenance.get('sources')} {calibration.release.upper()} sources"
    if model.error_law:
        text += ", with the caller's error law"
    return text


def _describe_crowding(model: Predictor) -> str:
    if not model.includes_crowding:
        return "off"
    if isinstance(model.crowding, float):
        return f"{model.crowding:g} sources per deg2"
    return "from the map"


def _describe_edit(edit: Interval) -> str:
    return f"{edit.start:g}-{edit.end:g} x{edit.weight:g} G[{edit.g_min:g},{edit.g_max:g})"
