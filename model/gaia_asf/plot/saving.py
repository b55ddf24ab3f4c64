"""Figures as files, with their provenance."""

import html
import json
import os
from pathlib import Path
from typing import Any

import holoviews as hv
from bokeh.embed import components
from bokeh.resources import Resources
from matplotlib import style

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError, quoted
from gaia_asf.plot import FORMATS, backends, elements, paper_options, printing

_LEAST_WIDTH_MM, _MOST_WIDTH_MM = 60, 500
_WEB_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="description" content="{description}">
<title>{title}</title>
{libraries}
</head>
<body>{body}</body>
</html>
"""


def save(figure: Any, path: str | os.PathLike, *, width_mm: float = printing.COLUMN_MM) -> None:
    """Write a figure, for print or as an interactive page that loads nothing from elsewhere.

    The file's metadata hold, as JSON, the model and the settings of each gaia-asf figure in it.

    Parameters
    ----------
    figure : HoloViews element, overlay or layout
    path : path
        Ending in .pdf, .svg, .png (300 dpi) or .html.
    width_mm : float
        Of a printed figure; by default a journal's column. Text keeps its size, so the panels of a layout are
        stacked in one column, or at 180 mm stand in two.

    Examples
    --------
    >>> from gaia_asf import ASF, plot
    >>> maps = plot.sky(ASF("dr2"), 18.5, level=4) + plot.sky(ASF("dr3"), 18.5, level=4)
    >>> plot.save(maps, "maps.pdf", width_mm=180)
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the figure and then the name of a file, not {type(path).__name__}.")
    suffix = stamped_files.format_of(path, FORMATS)
    panels = list(figure) if isinstance(figure, hv.Layout) else [figure]
    for panel in panels or [figure]:
        if not isinstance(panel, hv.Element | hv.Overlay | hv.NdOverlay):
            raise InputError(
                f"Cannot save {type(panel).__name__}: give a HoloViews element, overlay or layout of them."
            )
    if not (isinstance(width_mm, int | float) and _LEAST_WIDTH_MM <= width_mm <= _MOST_WIDTH_MM):
        raise InputError(f"width_mm is a number from {_LEAST_WIDTH_MM} to {_MOST_WIDTH_MM}, not {quoted(width_mm)}.")
    header = stamped_files.stamp("figure", figures=elements.provenance_of(figure))
    with stamped_files.written_whole(path) as draft, backends.ready():
        if suffix == ".html":
            draft.write_text(_web_page(figure, Path(path).stem, header), encoding="utf-8")
        else:
            # Start from Matplotlib's defaults, so that the caller's own style has no effect.
            with backends.using("matplotlib"), style.context(["default", printing.STYLE]):
                panels = [paper_options.with_screen_options(panel) for panel in panels]
                printing.page(panels, width_mm).savefig(draft, format=suffix[1:], metadata=_metadata(suffix, header))


def _metadata(suffix: str, header: dict[str, Any]) -> dict[str, str]:
    """The software's name and the whole header as JSON, under the keys that this file format has for them."""
    software_key = "Software" if suffix == ".png" else "Creator"
    description_key = "Subject" if suffix == ".pdf" else "Description"
    return {software_key: header["software"], description_key: json.dumps(header)}


def _web_page(figure: Any, title: str, header: dict[str, Any]) -> str:
    """An HTML page with its scripts inside. Bokeh's own page would link one of Panel's, which HoloViews imports."""
    with backends.using("bokeh"):
        script, container = components(hv.render(figure, backend="bokeh"))
    libraries = Resources("inline", components=["bokeh", "bokeh-gl", "bokeh-widgets", "bokeh-tables"]).js_raw
    return _WEB_PAGE.format(
        title=html.escape(title),
        description=html.escape(json.dumps(header)),
        libraries="\n".join(f"<script>{library}</script>" for library in libraries),
        body=container + script,
    )
