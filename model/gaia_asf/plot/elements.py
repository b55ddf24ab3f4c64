"""Charts and sky maps as HoloViews overlays.

The options of a whole figure are set on one of its elements, since `*` drops those of an overlay.
"""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import holoviews as hv
import numpy as np

from gaia_asf.errors import warn
from gaia_asf.plot import mollweide, on_paper, on_screen
from gaia_asf.plot.backends import Options, styled
from gaia_asf.plot.chart import Chart, Mark
from gaia_asf.plot.colours import GRATICULE, GREY, INK
from gaia_asf.plot.labels import with_unit
from gaia_asf.plot.scales import Scale
from gaia_asf.sky.projection import Screen

_POINTS_PER_PIXEL = 0.5  # a column is printed about half as large as a screen shows it
_CHART_HEIGHT, _MAP_WIDTH = 250, 640
_MAP_X, _MAP_Y = (-2.22, 2.03), (-1.03, 1.03)  # the ellipse, and the latitudes on its left
_FRAME_OF: WeakKeyDictionary[Any, str] = WeakKeyDictionary()  # of each set of axes that a map is drawn on
_MAP_AXES = {
    "galactic": ("Galactic longitude l", "Galactic latitude b"),
    "icrs": ("Right ascension α", "Declination δ"),
    "ecliptic": ("Ecliptic longitude λ", "Ecliptic latitude β"),
}


def chart_overlay(chart: Chart, provenance: Mapping[str, Any] | None = None) -> hv.Overlay:
    both = {
        "title": chart.title,
        "xlabel": chart.x.label,
        "ylabel": chart.y.label,
        "xlim": chart.x.limits,
        "ylim": chart.y.limits,
        "logy": chart.y.log,
        "invert_xaxis": chart.on_sky,
    } | ({"yticks": list(chart.y.ticks.items())} if chart.y.ticks else {})
    screen = {
        "frame_width": round(_CHART_HEIGHT * chart.aspect),
        "frame_height": _CHART_HEIGHT,
        "show_grid": True,
    }
    paper: Options = {"aspect": chart.aspect}
    if chart.y.log:
        paper["yticks"] = list(Scale(*chart.y.limits, log=True).round_values().items())
    layers: list[Any] = []
    for mark in chart.marks:
        own_screen, own_paper = _style(mark)
        own_screen["hooks"] = [partial(on_screen.finish_mark, mark)]
        common: Options = {"show_legend": True}
        if not layers:
            common, own_screen, own_paper = common | both, own_screen | screen, own_paper | paper
        if mark is chart.marks[-1]:
            own_screen["hooks"].append(partial(on_screen.finish_chart, chart))
            own_paper["hooks"] = [partial(on_paper.finish_chart, chart)]
        layers.append(styled(_element(mark, _constants(provenance)), common, own_screen, own_paper))
    legend = {"legend_position": "bottom", "legend_opts": on_screen.LEGEND}  # not every element takes these
    return hv.Overlay(layers).opts(backend="bokeh", **legend)


def _element(mark: Mark, constants: dict[str, str]) -> Any:
    names, named = list(mark.columns), {"group": mark.name.capitalize(), "label": mark.label, "cdims": constants}
    if mark.kind == "image":
        *corners, packed = mark.columns.values()
        channels = packed.view(np.uint8).reshape(*packed.shape, 4)[::-1]
        return hv.RGB(channels, names[:2], list("RGBA"), bounds=tuple(float(c[0]) for c in corners), **named)
    kind = {"line": hv.Curve, "dots": hv.Scatter, "segments": hv.Segments, "boxes": hv.Rectangles}[mark.kind]
    keys = 1 if mark.kind in ("line", "dots") else 4
    # As plain arrays: HoloViews would otherwise load pandas and Arrow, 60 MB, for the dashboard's first visitor.
    return kind(dict(mark.columns), names[:keys], names[keys:], datatype=["dictionary"], **named)


def _style(mark: Mark) -> tuple[Options, Options]:
    """For Bokeh and for Matplotlib."""
    colour, alpha, points = mark.colour, mark.alpha, mark.width * _POINTS_PER_PIXEL
    paint = {"color": colour, "alpha": alpha}
    match mark.kind:
        case "image":
            return {}, {"interpolation": "nearest"}
        case "dots":
            return paint | {"size": mark.width, "line_color": None}, paint | {"s": points**2, "linewidth": 0}
        case "line" | "segments":
            return (
                paint | {"line_width": mark.width, "line_dash": mark.dash},
                paint | {"linewidth": points, "linestyle": mark.dash},
            )
    edge = alpha**2
    return (
        {"fill_color": colour, "fill_alpha": alpha, "line_color": colour, "line_alpha": edge, "line_width": mark.width},
        {"facecolor": _faded(colour, alpha), "edgecolor": _faded(colour, edge), "linewidth": points},
    )


def _faded(colour: str, alpha: float) -> str:
    return f"{colour}{round(255 * alpha):02x}"


def map_overlay(
    values: np.ndarray, frame: str, scale: Scale, title: str, value: hv.Dimension, provenance: Mapping[str, Any]
) -> hv.Overlay:
    """Of values on the nested ICRS HEALPix grid."""
    screen = Screen(frame, 1000, 500)
    return image_overlay(mollweide.reproject(values, screen), screen, scale, title, value, provenance)


def image_overlay(
    pixels: np.ndarray, screen: Screen, scale: Scale, title: str, value: hv.Dimension, provenance: Mapping[str, Any]
) -> hv.Overlay:
    """Of an image of the whole sky, or of a field."""
    frame, bounds = screen.frame, (screen.x, screen.y, screen.x + screen.width, screen.y + screen.height)
    is_field = screen.width < Screen(frame).width
    (x_label, y_label), (xlim, ylim) = _MAP_AXES[frame], (bounds[::2], bounds[1::2]) if is_field else (_MAP_X, _MAP_Y)
    whole = {"title": title, "xlim": xlim, "ylim": ylim, "xlabel": x_label, "ylabel": y_label, "show_legend": False}
    angle, aspect = np.linspace(0, 2 * np.pi, 241), float(np.ptp(xlim) / np.ptp(ylim))
    outline = mollweide.field_outline(screen) if is_field else {"x": 1.995 * np.cos(angle), "y": 0.995 * np.sin(angle)}
    no_value = styled(
        hv.Polygons([outline], group="Sky"),
        whole,
        {"color": GREY, "line_color": None, "xaxis": None, "yaxis": None}
        | {"frame_width": _MAP_WIDTH, "frame_height": round(_MAP_WIDTH / aspect)},
        {"facecolor": GREY, "linewidth": 0, "aspect": aspect, "xticks": 0, "yticks": 0},
    )
    label, in_frame = with_unit(value.label, value.unit or ""), partial(_check_frame, frame)
    image = styled(
        hv.Image(pixels[::-1], vdims=[value], bounds=bounds, group="Map", cdims=_constants(provenance)),
        {"cmap": list(scale.palette), "clim": (scale.low, scale.high), "logz": scale.log},
        {
            "colorbar": True,
            "clabel": label,
            "cticks": list(scale.round_values().items()),
            "colorbar_opts": {"width": 12},
            "hooks": [partial(on_screen.finish_map, frame, value.label, value.unit or ""), in_frame],
        },
        {"interpolation": "nearest", "hooks": [partial(on_paper.finish_map, label), in_frame]},
    )
    grid, labels = (
        mollweide.field_graticule(screen) if is_field else (mollweide.graticule(), mollweide.longitude_labels())
    )
    lines = styled(
        hv.Path(list(zip(*grid.values(), strict=True)), group="Graticule"),
        {"color": "white" if is_field else GRATICULE, "alpha": 0.7},
        {"line_width": 0.7},
        {"linewidth": 0.35},
    )
    within = styled(
        hv.Labels(labels, vdims="text", group="Angles" if is_field else "Longitudes"),
        {},
        {"text_color": "white", "text_font_size": "11px", "hooks": [on_screen.back_labels]},
        {"color": "white", "size": 6.5, "hooks": [on_paper.back_labels]},
    )
    if is_field:
        return hv.Overlay([no_value, image, lines, within])
    edge = mollweide.latitude_labels()
    latitudes = styled(
        hv.Labels(edge | {"x": edge["x"] - 0.1 * np.abs(edge["y"]) - 0.04}, vdims="text", group="Latitudes"),
        {},
        {"text_color": INK, "text_font_size": "11px", "text_align": "right"},
        {"color": "black", "size": 6.5, "horizontalalignment": "right"},
    )
    return hv.Overlay([no_value, image, lines, within, latitudes])


def _check_frame(frame: str, plot: Any, _: Any) -> None:
    """A hook, since layers meet only when they are drawn."""
    first = _FRAME_OF.setdefault(plot.handles.get("axis") or plot.state, frame)
    if first != frame:
        warn(f'This figure lays {frame} axes over {first} ones, so its places are wrong: give both frame="{first}".')


def map_points(columns: Mapping[str, np.ndarray], pixels: float, frame: str) -> hv.Points:
    return styled(
        hv.Points(dict(columns), group="Positions"),
        {"hooks": [partial(_check_frame, frame)]},
        {"size": pixels, "color": "white", "line_color": INK},
        {"s": (pixels * _POINTS_PER_PIXEL) ** 2, "color": "white", "edgecolors": INK, "linewidth": 0.4},
    )


def coloured_points(x: np.ndarray, y: np.ndarray, values: np.ndarray, scale: Scale, pixels: float) -> hv.Points:
    return styled(
        hv.Points({"x": x, "y": y, "residual": values}, vdims="residual", group="Sources"),
        {"color": "residual", "cmap": list(scale.palette), "clim": (scale.low, scale.high), "logz": scale.log},
        {"size": pixels, "line_color": INK, "line_width": 0.5},
        {"s": (0.7 * pixels * _POINTS_PER_PIXEL) ** 2, "edgecolors": INK, "linewidth": 0.15},
    )


def _constants(provenance: Mapping[str, Any] | None) -> dict[str, str]:
    """A constant dimension stays with its element through `*`, `+` and `opts`."""
    return {"provenance": json.dumps(provenance, ensure_ascii=False)} if provenance else {}


def provenance_of(figure: Any) -> list[dict[str, Any]]:
    """Of each of our figures within this one."""
    constants = figure.traverse(lambda element: element.cdims, [hv.Element])
    texts = (text for each in constants for dimension, text in each.items() if dimension == "provenance")
    return [json.loads(text) for text in dict.fromkeys(texts)]
