"""The pictures of the Sky view, as functions of a model and a state."""

import threading
from collections.abc import Hashable

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.plot.labels import sky_title, with_unit
from gaia_asf.plot.mollweide import reproject
from gaia_asf.plot.scales import Scale, scale_for
from gaia_asf.prediction import quantities
from gaia_asf.prediction.calibration import TRUSTED_G
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.prediction.quantities import QUANTITIES, RAW_NAMES
from gaia_asf.sky.projection import Screen
from gaia_asf_dashboard.plots.overview import Thumbnail
from gaia_asf_dashboard.plots.sky_plot import Layer, MapImage
from gaia_asf_dashboard.session import sky_cache
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.widgets import markup

DEPENDS_ON = ("release", "weights", "edits", "g", "quantity", "raw", "frame", "overview")


def _key(model: Predictor, state: State) -> Hashable:
    """Equal while the image, before its factor, stays the same."""
    calibrated = None if quantities.is_scaled(state.mapped) else (state.g, id(model.calibration), model.choice.name)
    return sky_cache.scans_key(model, state.g), state.mapped, calibrated


def _subject(model: Predictor, state: State) -> Hashable:
    return model.release.name, state.mapped, state.frame


@cached(
    LRUCache(24), lambda model, state: (_key(model, state), state.level, state.frame), condition=threading.Condition()
)
def _whole_sky(model: Predictor, state: State) -> tuple[Scale, Layer, float]:
    values = quantities.unscaled(
        model,
        state.mapped,
        sky_cache.sky_basis(model, state.g, state.level, quantities.rows_needed(state.mapped)),
        state.g,
    )
    scale, screen = scale_for(QUANTITIES[state.mapped].kind, values), Screen(state.frame)
    layer = Layer(screen, reproject(scale.transform(values), screen), subject=_subject(model, state))
    finite = values[::7][np.isfinite(values[::7])]
    return scale, layer, float(np.median(finite)) if len(finite) else np.nan


def sky_picture(model: Predictor, state: State) -> tuple[MapImage, str]:
    """The map, and the sentence that says what it shows."""
    quantity, factor = QUANTITIES[state.mapped], quantities.scale(model, state.mapped, state.g)
    scale, layer, median = _whole_sky(model, state)
    scale = scale.times(factor)
    if state.colours and (state.colours[0] > 0 or not scale.log):
        scale = scale._replace(low=state.colours[0], high=state.colours[1])
    title = sky_title(state.mapped, round(state.g, 1), model.release.label, state.frame)
    sentence = f"{quantity.meaning[0].upper()}{quantity.meaning[1:]} for an ordinary star"
    if quantity.kind != "angle":
        middle = f"{median:.0f}" if quantity.kind == "count" else markup.number(median * factor)
        sentence += f"; sky median {middle} {quantity.unit}".rstrip()
    return MapImage(
        title, quantity.label, quantity.unit, scale, layer, factor
    ), sentence + ". Click to choose a star, scroll to zoom."


def sky_patch(model: Predictor, state: State, screen: Screen) -> Layer:
    basis = sky_cache.patch_basis(model, state.g, state.mapped, screen)
    values = quantities.unscaled(model, state.mapped, basis, state.g)
    return Layer(screen, screen.image(_whole_sky(model, state)[0].transform(values)), subject=_subject(model, state))


def thumbnails(model: Predictor, state: State) -> list[Thumbnail]:
    basis, found = sky_cache.sky_basis(model, state.g, min(state.level, 6)), []
    for component in COMPONENTS:
        name = RAW_NAMES[component] if state.raw else component
        quantity, values = QUANTITIES[name], quantities.evaluate(model, name, basis, state.g)
        label = with_unit(quantity.label, quantity.unit)
        found.append(Thumbnail.of(label, scale_for(quantity.kind, values), values, state.frame))
    return found


def available(model: Predictor, state: State) -> State:
    """The state, with σ5d,max in place of a selection function that the model lacks."""
    if state.quantity == "selection_probability" and not model.has_selection:
        state = state.snapshot()
        state.quantity = "sigma5d_max"
    return state


def cautions(model: Predictor, state: State) -> str:
    lines = [model.assumptions]
    if available(model, state) is not state:
        lines.append(f"No selection function is known for {model.release.name.upper()}, so σ5d,max is shown.")
    if state.g > TRUSTED_G[1]:
        lines.append(f"Beyond G = {TRUSTED_G[1]:g} the calibration is rough: Gaia's cuts remove many such stars.")
    if state.edits:
        lines.append(
            f"{len(state.edits)} edit{'s' * (len(state.edits) > 1)} applied: some scans count less or not at all."
        )
    clear = markup.button("Clear the edits", "clear") * bool(state.edits)
    return "".join(markup.paragraph(line, "small warn") for line in lines) + clear
