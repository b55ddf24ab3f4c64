"""The interactive Mollweide map, with hover, zoom and a marker.

It shares its projection, graticule, scales and words with `gaia_asf.plot.sky`, but is wired in Bokeh directly:
HoloViews would send the whole image again at every change.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from bokeh import events
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    CustomJS,
    CustomJSTicker,
    CustomJSTickFormatter,
    Ellipse,
    Image,
    Line,
    LinearColorMapper,
    MultiLine,
    PanTool,
    Range1d,
    ResetTool,
    Scatter,
    Title,
    WheelZoomTool,
    ZoomInTool,
    ZoomOutTool,
)
from bokeh.plotting import figure

from gaia_asf.plot import (
    GRATICULE,
    GREY,
    LABEL_BACKING,
    SEQUENTIAL,
    Scale,
    graticule,
    hover_tags,
    latitude_labels,
    longitude_labels,
    map_hover,
    with_unit,
)
from gaia_asf.sky import FIT_HEIGHT, FIT_WIDTH, Screen
from gaia_asf_assets import script
from gaia_asf_dashboard.plots.clicks import on_click
from gaia_asf_dashboard.plots.style import add_text
from gaia_asf_dashboard.session.state import MOST_ZOOM

_VIEW_SCRIPT, _KEYS_SCRIPT = map(script, ("map_view.js", "map_keys.js"))
_GRID_SCRIPT, _NARROW_SCRIPT, _INK_SCRIPT = map(script, ("map_grid.js", "map_narrow.js", "map_ink.js"))
_HOVER_ON_TOP = "hover.setv({renderers: [images[images[1].data_source.data.image.length]]}, {sync: false})"
_LABEL = "return about.tags[0].labels[about.tags[0].ticks.indexOf(tick)]"
_KEYS = "plus and minus zoom, the arrows pan, 0 resets, and Enter clicks the centre"


class Layer(NamedTuple):
    """Values on a screen, already through their scale's transform."""

    screen: Screen
    image: np.ndarray
    extra: Mapping[str, np.ndarray] = {}  # more images, for the hover
    subject: Hashable = None  # a patch is shown only over a whole sky with the same


class MapImage(NamedTuple):
    title: str
    label: str
    unit: str
    scale: Scale
    layer: Layer
    factor: float = 1.0  # the true values are the layer's times this


def _bar_ticks(ticks: Mapping[float, str]) -> dict[str, list]:
    """With a blank label, wider than any other, for which the bar makes room: new ticks bring no new layout."""
    ticks = {**ticks, 0.50001: "\N{FIGURE SPACE}" * 7}
    return {"ticks": list(ticks), "labels": list(ticks.values())}


def look_of(picture: MapImage, most_ticks: int = 8) -> dict[str, Any]:
    """All that changes with G but the image."""
    # Rounded, so that a change of G that moves the range and the factor alike repaints no image.
    low, high = (float(f"{limit:.6g}") for limit in picture.scale.limits(picture.factor))
    bar = _bar_ticks(picture.scale.ticks(most_ticks))
    return bar | {"low": low, "high": high, "title": picture.title, "factor": picture.factor}


def _same(old: list, new: list) -> bool:
    """Whether two columns, each of one item or none, are equal to the bit."""
    return len(old) == len(new) and all(
        a is b or np.asarray(a).tobytes() == np.asarray(b).tobytes() for a, b in zip(old, new, strict=True)
    )


class SkyPlot:
    def __init__(self, name: str, small: bool = False, hover: Mapping[str, str] = {}) -> None:
        self._small, self._extra = small, list(hover)
        wheel = WheelZoomTool(zoom_on_axis=False, speed=1 / 600)
        self.pan = PanTool()
        self.figure = plot = figure(
            name=name,
            title=" ",
            x_range=Range1d(-FIT_WIDTH / 2, FIT_WIDTH / 2),
            y_range=Range1d(-FIT_HEIGHT / 2, FIT_HEIGHT / 2),
            x_axis_type=None,
            y_axis_type=None,
            tools=[self.pan, wheel, *([] if small else [ZoomInTool(factor=0.5), ZoomOutTool(factor=0.5), ResetTool()])],
            active_scroll=wheel,
            toolbar_location=None if small else "left",
            sizing_mode="stretch_both",
            min_border=2,
            reset_policy="event_only",
            lod_threshold=None,
        )
        plot.toolbar.logo = None
        plot.js_on_change("inner_width", CustomJS(args={"hint": _KEYS}, code=_KEYS_SCRIPT))  # once it is laid out
        # Glyphs are added plainly: `figure`'s own methods make three more of each, which every visitor would wait for.
        no_value = Ellipse(x="x", y="y", width=4, height=2, fill_color=GREY, line_color=None)
        plot.add_glyph(ColumnDataSource({"x": [0], "y": [0]}), no_value)
        self._mapper = LinearColorMapper(SEQUENTIAL, low=0, high=1, nan_color=(0, 0, 0, 0))
        self._whole, self._patch = (ColumnDataSource(self._data(None)) for _ in range(2))
        image = Image(image="image", x="x", y="y", dw="dw", dh="dh", color_mapper=self._mapper)
        images = [plot.add_glyph(self._whole, self._whole_glyph(image)), plot.add_glyph(self._patch, image)]
        self._about = ColumnDataSource(tags=[hover_tags("icrs")[0] | _bar_ticks({})])
        lines = MultiLine(xs="xs", ys="ys", line_color=GRATICULE, line_alpha=0.55, line_width=0.7)
        plot.add_glyph(ColumnDataSource(graticule()), lines)
        if not small:
            self._label_graticule()
            self._add_zoomed_grid(plot.renderers[-3:])

        hover_tool = map_hover(images[0], self._about, *filter(None, hover.values()))
        self._images = images
        self._subjects: dict[str, Hashable] = {}
        plot.add_tools(hover_tool)
        # In the browser: on the server, a change of renderers has Bokeh search the whole document.
        follow = CustomJS(args={"hover": hover_tool, "images": images}, code=_HOVER_ON_TOP)
        self._patch.js_on_change("data", follow)
        plot.js_on_change("inner_width", follow)
        # The bar reads its ticks from the tags, and its title stands apart: any change of its own costs a new layout.
        self._bar_colours, about = LinearColorMapper(SEQUENTIAL, low=0, high=1), {"about": self._about}
        self._bar_parts = {
            "color_mapper": self._bar_colours,
            "ticker": CustomJSTicker(args=about, major_code="return about.tags[0].ticks"),
            "formatter": CustomJSTickFormatter(args=about, code=_LABEL),
        }
        self._bar_titles: list[Title] = []
        self._look: dict[str, Any] | None = None  # of the picture shown
        if small:
            self._add_bar("below", height=9)
        else:
            bars = {"beside": self._add_bar("right", width=12), "below": self._add_bar("below", height=9)}
            for part in bars["below"]:
                part.visible = False
            plot.js_on_change("inner_width", CustomJS(args=bars, code=_NARROW_SCRIPT))
        inked = [part for part in (*plot.right, *plot.below) if isinstance(part, ColorBar)]
        ink = CustomJS(args={"plot": plot, "bars": inked}, code=_INK_SCRIPT)
        plot.js_on_change("inner_width", ink)
        plot.title.js_on_change("text_color", ink)

    def _whole_glyph(self, usual: Image) -> Any:
        return usual

    def _add_bar(self, side: str, **style: float) -> list:
        """Returns the bar, and its title if it has one."""
        parts = [ColorBar(padding=6, margin=0, label_standoff=4, **self._bar_parts, **style)]
        if not self._small:
            parts.append(Title(text=" ", align="center", standoff=0, text_font_size="12px"))
            self._bar_titles.append(parts[-1])
        for part in parts[:: -1 if side == "right" else 1]:  # beyond the labels' room, a title would stray from its bar
            self.figure.add_layout(part, side)
        return parts

    def _label_graticule(self) -> None:
        style = {"text_font_size": "11px", "text_baseline": "middle"}
        latitudes, longitudes = map(ColumnDataSource, (latitude_labels(), longitude_labels()))
        latitudes.data["offset"] = np.where(np.abs(latitudes.data["y"]) > 0.5, -12, -3)  # where the edge slants
        add_text(self.figure, latitudes, "x", "y", "text", text_align="right", x_offset="offset", **style)
        backed = style | LABEL_BACKING
        add_text(self.figure, longitudes, "x", "y", "text", text_align="center", text_color="white", **backed)

    def _add_zoomed_grid(self, whole_sky: list) -> None:
        """The browser fills these in as the map moves, and hides the renderers `whole_sky` meanwhile."""
        plot = self.figure
        lines, bar, labels = sources = [
            ColumnDataSource({column: [] for column in columns}, name=f"{plot.name} {part}")
            for part, columns in (("grid", ("xs", "ys")), ("bar", "xy"), ("labels", ("x", "y", "text", "anchor")))
        ]
        plot.add_glyph(lines, MultiLine(xs="xs", ys="ys", line_color=GRATICULE, line_width=1.2))
        for colour, width in (("#10151c", 6), ("white", 3)):
            plot.add_glyph(bar, Line(x="x", y="y", line_color=colour, line_width=width))
        style = {"text_font_size": "12px", "text_baseline": "middle", "text_color": "white"} | LABEL_BACKING
        add_text(plot, labels, "x", "y", "text", text_align={"field": "anchor"}, **style)
        given = {"plot": plot, "about": self._about, "sources": sources, "whole_sky": whole_sky}
        callback = CustomJS(args=given | {"fit": [FIT_WIDTH, FIT_HEIGHT]}, code=_GRID_SCRIPT)
        for model, name in ((plot.x_range, "start"), (plot.y_range, "start"), (self._about, "tags")):
            model.js_on_change(name, callback)

    def _data(self, layer: Layer | None) -> dict[str, list]:
        if layer is None:
            return {name: [] for name in ("image", "x", "y", "dw", "dh", *self._extra)}
        screen = layer.screen
        values = {
            "image": layer.image,
            "x": screen.x,
            "y": screen.y,
            "dw": screen.width,
            "dh": screen.height,
            **layer.extra,
        }
        return {name: [value] for name, value in values.items()}

    def _send(self, source: ColumnDataSource, layer: Layer | None) -> None:
        """Images are large, so only those that differ from the last are sent."""
        self._subjects[source.id] = layer and layer.subject
        whole, patch = (self._subjects.get(each.id) for each in (self._whole, self._patch))
        self._images[1].visible = patch in (None, whole)
        old, new = source.data, self._data(layer)
        changed = {name: column for name, column in new.items() if not _same(old[name], column)}
        if changed:
            source.data.update(changed)

    def show(self, picture: MapImage) -> None:
        scale = picture.scale
        self._send(self._whole, picture.layer)
        self._look = look = look_of(picture, 5 if self._small else 8)
        self._mapper.update(low=look["low"], high=look["high"])
        if scale.palette != tuple(self._mapper.palette):  # Bokeh checks every colour that it is given, slowly
            self._mapper.palette = self._bar_colours.palette = scale.palette
        for title in self._bar_titles:
            title.text = with_unit(picture.label, picture.unit)
        self.figure.title.text = with_unit(picture.title, picture.unit) if self._small else picture.title
        frame = picture.layer.screen.frame
        (tags,) = hover_tags(frame, picture.label, picture.unit, scale.log, picture.factor)
        self._about.tags = [tags | {"ticks": look["ticks"], "labels": look["labels"]}]

    def show_patch(self, layer: Layer | None) -> None:
        """Lay a sharper image of the visible part over the whole-sky one."""
        self._send(self._patch, layer)

    @property
    def has_patch(self) -> bool:
        return bool(self._patch.data["image"])

    def add_marker(self) -> ColumnDataSource:
        source = ColumnDataSource({"x": [], "y": []})
        for colour, width in (("#10151c", 4.5), ("white", 2)):
            ring = Scatter(x="x", y="y", size=14, fill_color=None, line_color=colour, line_width=width)
            self.figure.add_glyph(source, ring)
        return source

    def on_tap(self, callback: Callable[[np.ndarray, np.ndarray], object]) -> None:
        on_click(self.figure, lambda x, y: callback(np.array([x], float), np.array([y], float)))


def link_views(
    plots: Sequence[SkyPlot], view: Sequence[float] = (0, 0, 1)
) -> tuple[ColumnDataSource, ColumnDataSource]:
    """Keep maps in proportion and zoom them together.

    Returns two models whose `tags` hold a view: the one that the server wants, and the one that is seen, followed by
    the size of the first map in pixels.
    """
    wanted, seen = ColumnDataSource(tags=[*view, 0]), ColumnDataSource(name=f"{plots[0].figure.name} view")
    figures = [plot.figure for plot in plots]
    callback = CustomJS(
        args={"plots": figures, "wanted": wanted, "seen": seen, "fit": [FIT_WIDTH, FIT_HEIGHT], "most_zoom": MOST_ZOOM},
        code=_VIEW_SCRIPT,
    )
    wanted.js_on_change("tags", callback)
    for plot in figures:
        for model, name in [
            (plot, "inner_width"),
            (plot, "inner_height"),
            (plot.x_range, "start"),
            (plot.y_range, "start"),
        ]:
            model.js_on_change(name, callback)
        plot.js_on_event(events.Reset, callback)
    return wanted, seen
