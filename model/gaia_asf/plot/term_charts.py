"""The terms of a calibration, each as the factor that it puts on the errors at a few magnitudes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gaia_asf.calibration.corrections import DENSEST, MEDIAN_DENSITY
from gaia_asf.errors import InputError
from gaia_asf.maps.grids import ExactGrid
from gaia_asf.plot.chart import Axis, Chart, Mark
from gaia_asf.plot.colours import SEQUENTIAL
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import healpix

_MAGNITUDES = (8.0, 11.0, 14.0, 16.0, 18.0, 20.0)
_LIGHTEST_COLOUR = 225  # of the palette's 256; those beyond it are too pale for a line on white
_POINTS = 200


class _Line(NamedTuple):
    """A term at one of `_MAGNITUDES`."""

    x: np.ndarray
    factor: np.ndarray


def _colour_chart(model: Predictor) -> Chart:
    """The factor against BP−RP. The lines cover the range of colours that was fitted."""
    term = model.colour_term
    if not term:
        raise InputError(
            "This model has no colour term: it is part of the full model, with a calibration that has one."
        )
    colours = np.linspace(-1, 6, _POINTS)
    lines = []
    for g in _MAGNITUDES:
        fitted = colours[~term.is_beyond_range(g, colours)]
        lines.append(_Line(fitted, np.exp(term.median_at(g, fitted))))
    return _chart("Colour", "bp_rp", Axis("BP−RP [mag]", _span(lines)), lines)


def _crowding_chart(model: Predictor) -> Chart:
    """The factor against the density of sources, from the sky's median to its highest."""
    if not model.includes_crowding:
        raise InputError("This model has no crowding: choose the full model, or give crowding=True.")
    density = np.geomspace(MEDIAN_DENSITY, DENSEST, _POINTS)
    lines = [_Line(density, np.exp(model.population.crowding_at(g, density))) for g in _MAGNITUDES]
    ticks = {value: f"{value:,.0f}" for value in (1e4, 1e5, 1e6)}
    return _chart("Crowding", "density", Axis("Sources per square degree", _span(lines), True, ticks), lines)


def _clusters_chart(model: Predictor) -> Chart:
    """The factor against a globular cluster's surface brightness at the star."""
    term = model.cluster_term
    if not term or not model.includes_crowding:
        raise InputError(
            "This model has no term for globular clusters: it needs crowding from the map, "
            "and a calibration that has one."
        )
    brightness = np.linspace(14, 26, _POINTS)
    lines = [_Line(brightness, np.exp(term.median_at(g, brightness))) for g in _MAGNITUDES]
    return _chart("Globular clusters", "brightness", Axis("Surface brightness [V mag/arcsec²]", _span(lines)), lines)


def _dof_chart(model: Predictor) -> Chart:
    """The factor against the parallax error without it. Each line covers the errors on the sky at its magnitude."""
    if not model.dof_term:
        raise InputError("This model has no factor F: it is part of DR2's full model, with a calibration that has it.")
    sky = ExactGrid(healpix.centres(4), float)
    lines = []
    for g in _MAGNITUDES:
        on_sky = sky.basis(model, g, with_statistics=False).component("parallax_error") / np.sqrt(model.rho(g))
        low, high = np.nanpercentile(on_sky, [1, 99])
        errors = np.geomspace(low, high, _POINTS)
        lines.append(_Line(errors, model.dof_term_factor(errors, g)))
    low, high = _span(lines)
    ticks = {value: f"{value:g}" for value in (0.01, 0.03, 0.1, 0.3, 1.0, 3.0) if low <= value <= high}
    return _chart("The factor F", "parallax_error", Axis("σ(ϖ) without it [mas]", (low, high), True, ticks), lines)


def _span(lines: list[_Line]) -> tuple[float, float]:
    x = np.concatenate([line.x for line in lines])
    return float(x.min()), float(x.max())


def _chart(title: str, x_name: str, x_axis: Axis, lines: list[_Line]) -> Chart:
    """A line for each of `_MAGNITUDES`, over a dotted one at a factor of 1."""
    marks = [Mark("unity", "line", {x_name: np.array(x_axis.limits), "factor": np.ones(2)}, dash="dotted")]
    shades = np.linspace(0, _LIGHTEST_COLOUR, len(lines)).astype(int)
    for g, line, shade in zip(_MAGNITUDES, lines, shades, strict=True):
        columns = {x_name: line.x, "factor": line.factor}
        marks.append(Mark("term", "line", columns, f"G = {g:g}", SEQUENTIAL[shade], width=2))
    factors = np.concatenate([mark.columns["factor"] for mark in marks])
    low, high = float(factors.min() / 1.05), float(factors.max() * 1.05)
    return Chart(title, x_axis, Axis("Factor on every error", (low, high), log=high > 10 * low), marks)


TERM_CHARTS: dict[str, Callable[[Predictor], Chart]] = {
    "colour": _colour_chart,
    "crowding": _crowding_chart,
    "clusters": _clusters_chart,
    "dof": _dof_chart,
}
