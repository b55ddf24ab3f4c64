"""The three maps of the Compare view, as functions of a summary and a state."""

from typing import Any, NamedTuple

import numpy as np

from gaia_asf import CatalogueSummary
from gaia_asf.catalogues import Comparison
from gaia_asf.plot import (
    LABELS,
    MOST_DOTS,
    UNITS,
    Scale,
    inside,
    places,
    residual_label,
    residual_scale,
    scale_for,
    shaded,
    unusual_on_top,
    window,
)
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import Screen
from gaia_asf_dashboard.plots.sky_plot import Layer, MapImage
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.views.observations.residual_maps import HOVER, SMALL, layer
from gaia_asf_dashboard.widgets.markup import number

_USUAL_SIZE = (700, 300)  # of the large map, until the browser has told
_MARGIN = 1.5  # the small maps are of another shape, and see beyond the large one
_CLOSE = 4  # the zoom from which the pixels of a whole-sky image would misplace a field's cells
_DEGREES = np.degrees(np.sqrt(2))  # in a unit of the projection, whose 2π of area hold the sky's 4π
_SIDES = {"uwe": ("From the ASF:", "Published"), "sigma_al": ("Running median of", "Observed")}


class Picture(NamedTuple):
    image: MapImage
    dots: dict[str, Any] | None = None  # the columns of `SourceDots`


def by_source(summary: CatalogueSummary, state: State) -> bool:
    """Whether the maps show each source, and not medians of cells."""
    return summary.identities is not None and not state.per_cell


def follow_the_view(compared: Comparison, state: State) -> bool:
    """Whether the maps are drawn for the part of the sky in view."""
    return compared.total > MOST_DOTS if by_source(compared.summary, state) else compared.has_empty_sky


def _window(state: State, size: tuple[int, int], grain: float) -> Screen:
    return window(state.frame, state.zoom, size if min(size) > 10 else _USUAL_SIZE, grain, _MARGIN)


def source_name(source_id: int) -> str:
    return str(source_id) if source_id >= 0 else "unnamed"


def of_cells(compared: Comparison, title: str, model: Predictor, state: State, size: tuple[int, int]) -> list[Picture]:
    maps = [compared.where_covered(values) for values in (compared.residual, *compared.at_common_g(model))]
    scales, screens = _scales(compared, maps), [Screen(state.frame), *[Screen(state.frame, **SMALL)] * 2]
    if follow_the_view(compared, state) and state.zoom[2] >= _CLOSE:
        screens = [_window(state, size, grain) for grain in (2, 4, 4)]
    layers = [layer(*each, compared) for each in zip(maps, scales, screens, strict=True)]
    return [Picture(image) for image in _images(compared, title, scales, layers)]


def of_sources(
    compared: Comparison, title: str, model: Predictor, state: State, size: tuple[int, int]
) -> list[Picture]:
    """A dot for each source, or their image by Datashader while too many are in view."""
    x, y = (axis[compared.rows] for axis in places(compared.summary, state.frame))
    shown = inside(_window(state, size, 1), x, y) if follow_the_view(compared, state) else np.arange(len(x))
    x, y, values = x[shown], y[shown], compared.of_each_row(model, shown)
    if len(shown) <= MOST_DOTS:
        scales = _scales(compared, values)
        images = _images(compared, title, scales, [_no_image(state.frame)] * 3)
        order = unusual_on_top(scales[0], values[0])
        columns = {"x": x[order], "y": y[order]}
        dots = [columns | {"value": scale.transform(v[order])} for scale, v in zip(scales, values, strict=True)]
        dots[0] |= {"row": compared.rows[shown[order]], "height": np.arange(len(order))}
        dots[0] |= _hover_words(compared, shown[order])
        return list(map(Picture, images, dots))

    grain, layers = 2 if len(shown) > 200_000 else 4, []
    for screen, each in zip((_window(state, size, grain * k) for k in (1, 2, 2)), values, strict=True):
        image, counts = shaded(screen, x, y, np.log10(each) if compared.is_ratio else each)
        degrees = np.full_like(counts, _DEGREES * screen.width / screen.columns)
        error = compared.scatter / np.sqrt(np.where(counts > 0, counts, np.nan))
        layers.append(Layer(screen, image, {"sources": counts, "size": degrees, "error": error.astype(np.float32)}))
    scales = _scales(compared, [10**each.image if compared.is_ratio else each.image for each in layers])
    return [Picture(image) for image in _images(compared, title, scales, layers)]


def _no_image(frame: str) -> Layer:
    """One empty pixel, out of the pointer's reach."""
    blank = np.full((1, 1), np.nan, np.float32)
    return Layer(Screen(frame, 1, 1, 100.0, 100.0), blank, dict.fromkeys(HOVER, blank))


def _scales(compared: Comparison, values: Any) -> list[Scale]:
    shared = scale_for("magnitude" if compared.is_ratio else "correlation", np.stack(values[1:]))
    return [residual_scale(compared, values[0]), shared, shared]


def _images(compared: Comparison, title: str, scales: list[Scale], layers: list[Layer]) -> list[MapImage]:
    label, unit = LABELS[compared.name], UNITS[compared.name]
    at = "" if compared.common_g is None else f" at G = {compared.common_g:g}"
    sides = _SIDES.get(compared.name, ("Predicted", "Observed"))
    words = [(title, residual_label(compared.name), ""), *((f"{side} {label}{at}", label, unit) for side in sides)]
    return [MapImage(*said, scale, each) for said, scale, each in zip(words, scales, layers, strict=True)]


def _hover_words(compared: Comparison, shown: np.ndarray) -> dict[str, list[str]]:
    known, rows = compared.summary.identities, compared.rows[shown]
    assert known is not None
    label, unit = residual_label(compared.name), UNITS[compared.name]
    residuals, predicted, observed = compared.of_each_row(None, shown)
    return {
        "name": [source_name(source_id) for source_id in known.source_id[rows]],
        "residual": [f"{label} = {residual:.3f}".replace("-", "−") for residual in residuals],
        "pair": [
            f"predicted {number(a)}, observed {number(b)} {unit}" for a, b in zip(predicted, observed, strict=True)
        ],
        "star": [
            f"G = {g:.2f}, percentile {percentile_words(percentile)}"
            for g, percentile in zip(compared.summary.cells.g[rows], known.percentile[rows], strict=True)
        ],
    }


def percentile_words(percentile: float) -> str:
    if not np.isfinite(percentile):
        return "–"
    return "> 99.9" if percentile > 99.9 else "< 0.1" if percentile < 0.1 else f"{percentile:.1f}"
