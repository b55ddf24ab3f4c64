"""The pictures of the Sky view, as functions of a model and a state."""

import threading
from collections.abc import Hashable

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf import ASF
from gaia_asf.calibration import TRUSTED_G
from gaia_asf.maps import COMPONENTS, COVARIANCE_NAMES, HealpixGrid, ScreenGrid, SkyMap
from gaia_asf.plot import Scale, relative_label, relative_words, reproject, scale_for, sky_title, thinned, with_unit
from gaia_asf.sky import Screen
from gaia_asf_dashboard.plots.overview import Thumbnail
from gaia_asf_dashboard.plots.sky_plot import Layer, MapImage
from gaia_asf_dashboard.session.settings import Settings
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.wording import counted

DEPENDS_ON = ("release", "weights", "edits", "g", "quantity", "raw", "frame", "overview", "over")


def chosen_map(settings: Settings, state: State) -> SkyMap:
    """The map that the state asks for. σ5d,max takes the place of a selection function that a release lacks."""
    asf = settings.asf(state.release, state.weights, state.edits)
    relative_to = settings.asf(state.over, state.weights, state.edits) if state.is_relative else None
    sky_map = SkyMap(asf, state.mapped, state.g, relative_to)
    if sky_map.name == "selection_probability" and sky_map.why_absent:
        return sky_map._replace(name="sigma5d_max")
    return sky_map


def _subject(sky_map: SkyMap, frame: str) -> Hashable:
    return sky_map.asf.release, sky_map.name, frame, sky_map.relative_to and sky_map.relative_to.release


@cached(LRUCache(24), lambda sky_map, level, frame: (sky_map.key, level, frame), condition=threading.Condition())
def _whole_sky(sky_map: SkyMap, level: int, frame: str) -> tuple[Scale, Layer, float]:
    values = sky_map.unscaled_values(HealpixGrid(level))
    (scale, median), screen = range_and_median(sky_map.kind, values), Screen(frame)
    return scale, Layer(screen, reproject(scale.transform(values), screen), subject=_subject(sky_map, frame)), median


def range_and_median(kind: str, values: np.ndarray) -> tuple[Scale, float]:
    sample = thinned(values)
    finite = sample[np.isfinite(sample)]
    return scale_for(kind, sample), float(np.median(finite)) if len(finite) else np.nan


def sky_picture(sky_map: SkyMap, state: State) -> tuple[MapImage, str]:
    """The map, and the sentence that says what it shows."""
    return described(sky_map, state, *_whole_sky(sky_map, state.level, state.frame))


def described(sky_map: SkyMap, state: State, scale: Scale, layer: Layer, median: float) -> tuple[MapImage, str]:
    """`sky_picture`, from the colour range and the median of the map's unscaled values."""
    quantity, kind, base, factor = sky_map.quantity, sky_map.kind, sky_map.relative_to, sky_map.scale
    scale = scale.times(factor)
    if state.colours and (state.colours[0] > 0 or not scale.log):
        scale = scale._replace(low=state.colours[0], high=state.colours[1])
    label, unit, releases = quantity.label, quantity.unit, sky_map.asf.label
    sentence = f"{quantity.meaning[0].upper()}{quantity.meaning[1:]} for an ordinary star"
    if base:
        names = state.release.upper(), state.over.upper()
        label, unit = relative_label(sky_map.name, *names)
        releases = relative_words(sky_map.name, releases, base.label)
        sentence += f", {relative_words(sky_map.name, *names)}"
    title = sky_title(sky_map.name, round(sky_map.g, 1), releases, state.frame)
    if np.isnan(median):
        sentence += ": no position has enough scans for five parameters"
    elif kind != "angle":
        middle = f"{median:.0f}" if kind == "count" else markup.number(median * factor)
        sentence += f"; sky median {middle} {unit}".rstrip()
    return MapImage(title, label, unit, scale, layer, factor), sentence + ". Click to choose a star, scroll to zoom."


def sky_patch(sky_map: SkyMap, state: State, screen: Screen, cached_only: bool = False) -> Layer:
    """The map at the exact position of each pixel of a screen. With `cached_only`, this may raise `NotCached`."""
    values = sky_map.unscaled_values(ScreenGrid(screen, cached_only))
    scale = _whole_sky(sky_map, state.level, state.frame)[0]
    return Layer(screen, screen.image(scale.transform(values)), subject=_subject(sky_map, state.frame))


def thumbnails(asf: ASF, state: State) -> list[Thumbnail]:
    grid, found = HealpixGrid(min(state.level, 6)), []
    for component in COMPONENTS:
        sky_map = SkyMap(asf, COVARIANCE_NAMES[component] if state.raw else component, state.g)
        label, values = with_unit(sky_map.quantity.label, sky_map.quantity.unit), sky_map.values(grid)
        found.append(Thumbnail.of(label, scale_for(sky_map.kind, values), values, state.frame))
    return found


def cautions(settings: Settings, state: State) -> str:
    sky_map = chosen_map(settings, state)
    base = sky_map.relative_to
    lines = [str(sky_map.asf.provenance.get("assumptions") or (base or sky_map.asf).provenance.get("assumptions", ""))]
    if sky_map.name != state.mapped:
        lines.append(f"{sky_map._replace(name=state.mapped).why_absent} σ5d,max is shown instead.")
    if state.over != "none" and not base:
        lines.append(f"This map is of {state.release.upper()} alone, and not relative to {state.over.upper()}.")
    if state.g > TRUSTED_G[1]:
        lines.append(f"Beyond G = {TRUSTED_G[1]:g} the calibration is rough: Gaia's cuts remove many such stars.")
    if state.edits:
        lines.append(f"{counted(len(state.edits), 'edit')} applied: some scans count less or not at all.")
    clear = markup.button("Clear the edits", "clear") * bool(state.edits)
    return "".join(markup.paragraph(line, "small warn") for line in lines) + clear
