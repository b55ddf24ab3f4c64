"""Figures as HoloViews objects: they display in a notebook, compose with `*` and `+`, and `save` prints them.

Examples
--------
>>> from gaia_asf import ASF, plot
>>> plot.save(plot.sky(ASF("dr2"), 18.5, level=4), "sky.pdf")
"""

from typing import TYPE_CHECKING

from gaia_asf._support.imports import import_late as import_late

__all__ = ["density", "positions", "residuals", "save", "sky", "star", "timeline"]
FORMATS = (".pdf", ".svg", ".png", ".html")

if TYPE_CHECKING:
    from gaia_asf.plot.backends import using as using
    from gaia_asf.plot.chart import Chart as Chart
    from gaia_asf.plot.chart import Mark as Mark
    from gaia_asf.plot.colours import BLUE as BLUE
    from gaia_asf.plot.colours import GRATICULE as GRATICULE
    from gaia_asf.plot.colours import GREEN as GREEN
    from gaia_asf.plot.colours import GREY as GREY
    from gaia_asf.plot.colours import INK as INK
    from gaia_asf.plot.colours import ORANGE as ORANGE
    from gaia_asf.plot.colours import SEQUENTIAL as SEQUENTIAL
    from gaia_asf.plot.colours import SKY_BLUE as SKY_BLUE
    from gaia_asf.plot.colours import VERMILION as VERMILION
    from gaia_asf.plot.densities import density_chart as density_chart
    from gaia_asf.plot.elements import chart_overlay as chart_overlay
    from gaia_asf.plot.figures import density, positions, residuals, sky, star, timeline
    from gaia_asf.plot.labels import FRAME_LABELS as FRAME_LABELS
    from gaia_asf.plot.labels import LABELS as LABELS
    from gaia_asf.plot.labels import UNITS as UNITS
    from gaia_asf.plot.labels import relative_label as relative_label
    from gaia_asf.plot.labels import relative_words as relative_words
    from gaia_asf.plot.labels import residual_label as residual_label
    from gaia_asf.plot.labels import sky_title as sky_title
    from gaia_asf.plot.labels import with_unit as with_unit
    from gaia_asf.plot.mollweide import graticule as graticule
    from gaia_asf.plot.mollweide import latitude_labels as latitude_labels
    from gaia_asf.plot.mollweide import longitude_labels as longitude_labels
    from gaia_asf.plot.mollweide import pixel_index as pixel_index
    from gaia_asf.plot.mollweide import reproject as reproject
    from gaia_asf.plot.mollweide import residual_scale as residual_scale
    from gaia_asf.plot.mollweide import sources_per_cell as sources_per_cell
    from gaia_asf.plot.on_screen import LABEL_BACKING as LABEL_BACKING
    from gaia_asf.plot.on_screen import LEGEND as LEGEND
    from gaia_asf.plot.on_screen import hover_tags as hover_tags
    from gaia_asf.plot.on_screen import log_labels as log_labels
    from gaia_asf.plot.on_screen import map_hover as map_hover
    from gaia_asf.plot.saving import save
    from gaia_asf.plot.scales import Scale as Scale
    from gaia_asf.plot.scales import scale_for as scale_for
    from gaia_asf.plot.scales import thinned as thinned
    from gaia_asf.plot.scan_timeline import edits_mark as edits_mark
    from gaia_asf.plot.scan_timeline import timeline_chart as timeline_chart
    from gaia_asf.plot.source_map import MOST_DOTS as MOST_DOTS
    from gaia_asf.plot.source_map import WHOLE_SKY as WHOLE_SKY
    from gaia_asf.plot.source_map import dot_pixels as dot_pixels
    from gaia_asf.plot.source_map import field_view as field_view
    from gaia_asf.plot.source_map import inside as inside
    from gaia_asf.plot.source_map import places as places
    from gaia_asf.plot.source_map import shaded as shaded
    from gaia_asf.plot.source_map import unusual_on_top as unusual_on_top
    from gaia_asf.plot.source_map import window as window
    from gaia_asf.plot.star_charts import history_chart as history_chart
    from gaia_asf.plot.star_charts import track_chart as track_chart
else:
    _HOMES = (
        dict.fromkeys(__all__, "figures")
        | {"save": "saving"}
        | {
            "ORANGE": "colours",
            "SKY_BLUE": "colours",
            "Scale": "scales",
            "reproject": "mollweide",
            "BLUE": "colours",
            "GREY": "colours",
            "VERMILION": "colours",
            "GREEN": "colours",
            "chart_overlay": "elements",
            "using": "backends",
            "Chart": "chart",
            "Mark": "chart",
            "edits_mark": "scan_timeline",
            "GRATICULE": "colours",
            "LABEL_BACKING": "on_screen",
            "SEQUENTIAL": "colours",
            "graticule": "mollweide",
            "hover_tags": "on_screen",
            "latitude_labels": "mollweide",
            "longitude_labels": "mollweide",
            "map_hover": "on_screen",
            "with_unit": "labels",
            "LEGEND": "on_screen",
            "log_labels": "on_screen",
            "LABELS": "labels",
            "scale_for": "scales",
            "sources_per_cell": "mollweide",
            "FRAME_LABELS": "labels",
            "residual_label": "labels",
            "timeline_chart": "scan_timeline",
            "thinned": "scales",
            "relative_label": "labels",
            "relative_words": "labels",
            "sky_title": "labels",
            "pixel_index": "mollweide",
            "history_chart": "star_charts",
            "track_chart": "star_charts",
            "residual_scale": "mollweide",
            "UNITS": "labels",
            "MOST_DOTS": "source_map",
            "inside": "source_map",
            "places": "source_map",
            "shaded": "source_map",
            "unusual_on_top": "source_map",
            "window": "source_map",
            "density_chart": "densities",
            "WHOLE_SKY": "source_map",
            "field_view": "source_map",
            "dot_pixels": "source_map",
            "INK": "colours",
        }
    )

    def __getattr__(name: str) -> object:
        # Loaded on first use, so that the dashboard's first map can share the scales and not wait for HoloViews.
        if name not in _HOMES:
            raise AttributeError(f"module 'gaia_asf.plot' has no attribute {name!r}")
        return getattr(import_late(f"gaia_asf.plot.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
