"""The pictures of the Sky view, as functions of a model and a state."""

import threading
from collections.abc import Callable, Hashable

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.calibration.calibration import TRUSTED_G
from gaia_asf.errors import counted
from gaia_asf.maps import effects, quantities
from gaia_asf.maps.quantities import EFFECTS, QUANTITIES, RAW_NAMES, BasisOf
from gaia_asf.plot.labels import relative_label, relative_words, sky_title, with_unit
from gaia_asf.plot.mollweide import reproject
from gaia_asf.plot.scales import Scale, scale_for, thinned
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky.projection import Screen
from gaia_asf_dashboard.plots.overview import Thumbnail
from gaia_asf_dashboard.plots.sky_plot import Layer, MapImage
from gaia_asf_dashboard.session import sky_cache
from gaia_asf_dashboard.session.settings import Settings
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.widgets import markup

DEPENDS_ON = ("release", "weights", "edits", "g", "quantity", "raw", "frame", "overview", "over")


def chosen(settings: Settings, state: State) -> tuple[Predictor, State, Predictor | None]:
    """The model, the state that it can show, and the model that the map is relative to, if any.

    σ5d,max takes the place of a selection function that either lacks.
    """
    model = settings.model(state.release, state.weights, state.edits)
    base = settings.model(state.over, state.weights, state.edits) if state.is_relative else None
    if state.quantity == "selection_probability" and not (model.has_selection and (base or model).has_selection):
        state = state.snapshot()
        state.quantity = "sigma5d_max"
    return model, state, base


def _key(model: Predictor, state: State, base: Predictor | None = None) -> Hashable:
    """Equal while the image, before its factor, stays the same."""
    if base:
        return _key(model, state), _key(base, state), state.g, model.weight_choice.name
    calibrated = (
        None if quantities.is_scaled(state.mapped) else (state.g, id(model.calibration), model.weight_choice.name)
    )
    return sky_cache.scans_key(model, state.g), state.mapped, calibrated


def _subject(model: Predictor, state: State, base: Predictor | None) -> Hashable:
    return model.release.name, state.mapped, state.frame, base and base.release.name


def values_of(
    model: Predictor, name: str, g: float, base: Predictor | None, vectors: Callable[[], np.ndarray], basis_of: BasisOf
) -> np.ndarray:
    """Before their factor."""
    if name in EFFECTS:
        return quantities.effect(model, name, g, vectors(), basis_of)
    if base:
        return quantities.relative(name, *(quantities.evaluate(of, name, basis_of(of), g) for of in (model, base)))
    return quantities.unscaled(model, name, basis_of(model), g)


def kind_of(state: State, base: Predictor | None) -> str:
    return quantities.relative_kind(state.mapped) if base else QUANTITIES[state.mapped].kind


@cached(
    LRUCache(24),
    lambda model, state, base: (_key(model, state, base), state.level, state.frame),
    condition=threading.Condition(),
)
def _whole_sky(model: Predictor, state: State, base: Predictor | None) -> tuple[Scale, Layer, float]:
    level, rows = state.level, quantities.rows_needed(state.mapped)
    values = values_of(
        model,
        state.mapped,
        state.g,
        base,
        lambda: sky_cache.centres(level),
        lambda of: sky_cache.sky_basis(of, state.g, level, rows),
    )
    (scale, median), screen = range_and_median(kind_of(state, base), values), Screen(state.frame)
    return (
        scale,
        Layer(screen, reproject(scale.transform(values), screen), subject=_subject(model, state, base)),
        median,
    )


def range_and_median(kind: str, values: np.ndarray) -> tuple[Scale, float]:
    sample = thinned(values)
    finite = sample[np.isfinite(sample)]
    return scale_for(kind, sample), float(np.median(finite)) if len(finite) else np.nan


def sky_picture(model: Predictor, state: State, base: Predictor | None = None) -> tuple[MapImage, str]:
    """The map, and the sentence that says what it shows."""
    return described(model, state, base, state.g, *_whole_sky(model, state, base))


def described(
    model: Predictor, state: State, base: Predictor | None, g: float, scale: Scale, layer: Layer, median: float
) -> tuple[MapImage, str]:
    """`sky_picture` at a magnitude, from the range and median of the values before their factor."""
    quantity, kind = QUANTITIES[state.mapped], kind_of(state, base)
    factor = 1.0 if base else quantities.scale(model, state.mapped, g)
    scale = scale.times(factor)
    if state.colours and (state.colours[0] > 0 or not scale.log):
        scale = scale._replace(low=state.colours[0], high=state.colours[1])
    label, unit, releases = quantity.label, quantity.unit, model.release.label
    sentence = f"{quantity.meaning[0].upper()}{quantity.meaning[1:]} for an ordinary star"
    if base:
        names = state.release.upper(), state.over.upper()
        label, unit = relative_label(state.mapped, *names)
        releases = relative_words(state.mapped, releases, base.release.label)
        sentence += f", {relative_words(state.mapped, *names)}"
    title = sky_title(state.mapped, round(g, 1), releases, state.frame)
    if np.isnan(median):
        sentence += ": no position has enough scans for five parameters"
    elif kind != "angle":
        middle = f"{median:.0f}" if kind == "count" else markup.number(median * factor)
        sentence += f"; sky median {middle} {unit}".rstrip()
    return MapImage(title, label, unit, scale, layer, factor), sentence + ". Click to choose a star, scroll to zoom."


def patch_models(model: Predictor, state: State, base: Predictor | None) -> list[Predictor]:
    """Those whose bases `sky_patch` needs."""
    if state.mapped in EFFECTS:
        return [model, effects.with_even_background(model)] if state.mapped == "stray_light" else []
    return [model, base] if base else [model]


def sky_patch(model: Predictor, state: State, base: Predictor | None, screen: Screen) -> Layer:
    values = values_of(
        model,
        state.mapped,
        state.g,
        base,
        screen.vectors,
        lambda of: sky_cache.patch_basis(of, state.g, state.mapped, screen),
    )
    scale = _whole_sky(model, state, base)[0]
    return Layer(screen, screen.image(scale.transform(values)), subject=_subject(model, state, base))


def thumbnails(model: Predictor, state: State) -> list[Thumbnail]:
    basis, found = sky_cache.sky_basis(model, state.g, min(state.level, 6)), []
    for component in COMPONENTS:
        name = RAW_NAMES[component] if state.raw else component
        quantity, values = QUANTITIES[name], quantities.evaluate(model, name, basis, state.g)
        label = with_unit(quantity.label, quantity.unit)
        found.append(Thumbnail.of(label, scale_for(quantity.kind, values), values, state.frame))
    return found


def cautions(settings: Settings, state: State) -> str:
    model, shown, base = chosen(settings, state)
    lines = [model.assumptions or (base.assumptions if base else "")]
    if shown is not state:
        lacking = state.over if model.has_selection else state.release
        lines.append(f"No selection function is known for {lacking.upper()}, so σ5d,max is shown.")
    if state.over != "none" and not base:
        lines.append(f"This map is of {state.release.upper()} alone, and not relative to {state.over.upper()}.")
    if state.g > TRUSTED_G[1]:
        lines.append(f"Beyond G = {TRUSTED_G[1]:g} the calibration is rough: Gaia's cuts remove many such stars.")
    if state.edits:
        lines.append(f"{counted(len(state.edits), 'edit')} applied: some scans count less or not at all.")
    clear = markup.button("Clear the edits", "clear") * bool(state.edits)
    return "".join(markup.paragraph(line, "small warn") for line in lines) + clear
