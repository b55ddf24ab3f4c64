"""The Compare view: predicted against observed."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import panel as pn

from gaia_asf import CatalogueSummary
from gaia_asf.catalogues import SingleSources, is_summary, predict_upload, selection_model
from gaia_asf.io import write_map
from gaia_asf.maps import COMPARED, COMPONENTS
from gaia_asf.plot import (
    FRAME_LABELS,
    LABELS,
    WHOLE_SKY,
    density_chart,
    field_view,
    residual_scale,
    screen_for_view,
    source_positions,
)
from gaia_asf_dashboard.plots.live_chart import LiveChart
from gaia_asf_dashboard.plots.overview import MapStage, Thumbnail
from gaia_asf_dashboard.plots.rho_plot import RhoPlot, rho_chart
from gaia_asf_dashboard.plots.sky_plot import SkyPlot
from gaia_asf_dashboard.session.pools import QUICK
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.base import Export, HeaderMenus, View
from gaia_asf_dashboard.views.common.labels import MAP_FORMATS, menu
from gaia_asf_dashboard.views.common.viewport import Viewport
from gaia_asf_dashboard.views.compare import pictures, words
from gaia_asf_dashboard.views.compare.outliers import Outliers
from gaia_asf_dashboard.views.compare.print_figures import figure_exports
from gaia_asf_dashboard.views.compare.source_dots import SourceDots
from gaia_asf_dashboard.views.observations import residual_maps
from gaia_asf_dashboard.views.observations.caption import describe, origin
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.views.observations.controls import fetcher, position_menu, source_controls
from gaia_asf_dashboard.views.observations.residual_maps import HOVER
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, box, checkbox, plot_pane, select
from gaia_asf_dashboard.wording import counted

_QUANTITY_AND_RANGE = ["compared", "g_min", "g_max"]  # parameters of the state
_FIXED_DENSITIES = ("asf_uwe", "observed_sigma_al", "f_good", "ac_fraction")  # shown whichever quantity is chosen
_TABLE_FORMATS = {"CSV": ".csv", "ECSV": ".ecsv", "Parquet": ".parquet", "FITS": ".fits"}
_CLICK_RADIUS = 14  # pixels within which a click selects a source


class _Maps(NamedTuple):
    """The maps and their words, ready to draw."""

    summary: CatalogueSummary
    caption: str  # HTML above the maps
    verdict: str  # HTML below them
    trio: list[pictures.Picture]  # the three maps; none in the overview
    overview: tuple[str, list[Thumbnail]] | None = None  # its title and thumbnails
    drawn_for: tuple | None = None  # the zoom and size, if the maps depend on them


class _Framing(NamedTuple):
    """The zoom that brings a catalogue into view."""

    catalogue_key: tuple  # equal for the same data
    zoom: tuple


class _Charts(NamedTuple):
    densities: list[Any]
    rho_title: str
    rho_chart: Any


class CompareView(View):
    """Maps of a catalogue's residuals, its most unusual sources, and charts of its residuals against G.

    Each `_compute_…` method runs on a worker thread, and its `_draw_…` method then puts the result on the page.
    """

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        catalogues = session.shared(Catalogues)
        catalogues.param.watch(self.refresh_header, "summary")
        self._catalogues = catalogues
        self._drawn: CatalogueSummary | None = None  # the summary whose sources are on the maps
        self._drawn_for: tuple | None = None  # the zoom and size, if the maps depend on them
        self._framed: tuple | None = None  # the key of the catalogue that the view was last fitted to

        large_map = SkyPlot("ratio map", small=False, hover=HOVER)
        small_maps = [SkyPlot(name, small=True, hover=HOVER) for name in ("predicted map", "observed map")]
        self._maps = [large_map, *small_maps]
        self._viewport = Viewport(self._maps, session, self._view_changed)
        self._dots = [SourceDots(plot, large=plot is large_map) for plot in self._maps]
        marker = large_map.add_marker()
        self._outliers = Outliers(session, catalogues, lambda place: setattr(marker, "data", place))
        large_map.on_tap(self._clicked)
        self._stage = MapStage(residual_maps.map_trio(*self._maps), "compare overview", "large-map", self._pick)
        self._caption = Html()
        self._verdict = Html()
        self._densities = [LiveChart(f"{name} density", 250) for name in ("compared", *_FIXED_DENSITIES)]
        self._rho = RhoPlot()

        maps = box("card", self._caption, self._stage.layout, self._verdict)
        charts = box("card grid", *(plot.layout for plot in self._densities), plot_pane(self._rho.figure, height=250))
        self.layout = box("view", self._controls(), box("stack", maps, self._outliers, charts))

        map_parameters = [*_QUANTITY_AND_RANGE, "per_cell", "frame", "overview", "release"]
        self._redraw = catalogues.keep_drawn(
            map_parameters, "compare", self._compute_maps, self._draw_maps, words="Mapping…"
        )
        self.state.param.watch(self._view_changed, "zoom")
        catalogues.keep_drawn(["view"], "compare", self._compute_framing, self._draw_framing)
        catalogues.keep_drawn(
            _QUANTITY_AND_RANGE, "compare", self._compute_charts, self._draw_charts, words="Shading densities…"
        )

    def _controls(self) -> pn.Column:
        session = self.session
        state = self.state
        catalogues = self._catalogues
        picker = Html(self._pick)

        def update_picker(*_: Any) -> None:
            picker.html = markup.picker("" if state.overview else state.compared)

        update_picker()
        state.param.watch(update_picker, ["compared", "overview"])
        state.param.watch(lambda _: setattr(state, "overview", False), "compared")
        others = {"Choose…": ""} | {LABELS[name]: name for name in COMPARED if name not in COMPONENTS}
        per_cell = {f"{count} or more" if count else "Automatic": count for count in state.param.per_cell.objects}
        cells = box(
            "pair",
            select("Sources per cell", per_cell, state, "per_cell"),
            select("Axes", menu(FRAME_LABELS), state, "frame"),
        )
        return box(
            "card side",
            box(
                "stack",
                *source_controls(session, catalogues),
                position_menu(state, catalogues),
                fetcher(session, catalogues),
            ),
            box("stack", picker, checkbox("Overview of all 15", state, "overview")),
            box("stack", select("Other maps", others, state, "compared"), residual_maps.range_controls(state), cells),
        )

    def _pick(self, name: str) -> None:
        self.state.param.update(compared=name, overview=False)

    def _view_changed(self, *_: Any) -> None:
        """Redraw maps that were drawn for another zoom or size."""
        if self._drawn_for not in (None, (self.state.zoom, self._viewport.size)):
            self._drawn_for = None  # so that further changes wait for this drawing, which checks again when it ends
            self._redraw()

    def _clicked(self, x: np.ndarray, y: np.ndarray) -> None:
        """Select the source under a click, or else the nearest one within reach."""
        summary = self._catalogues.summary
        state = self.state.snapshot()
        size = self._viewport.size
        if not (summary and summary.identities and min(size)):
            return

        screen = screen_for_view(state.frame, state.zoom, size, 1)
        pixel_width = screen.width / screen.columns
        under_pointer = self._dots[0].under(x[0], y[0], pixel_width)

        def find_nearest(_: Any) -> np.ndarray:
            if len(under_pointer) and summary is self._drawn:
                return under_pointer
            rows = residual_maps.comparison(summary, state).rows
            source_x, source_y = source_positions(summary, state.frame)
            distance = np.hypot(source_x[rows] - x, source_y[rows] - y)
            return rows[distance <= min(distance.min(initial=np.inf), _CLICK_RADIUS * pixel_width)][:1]

        def choose(rows: np.ndarray) -> None:
            if len(rows):
                self._outliers.choose(summary, SingleSources(summary).at(rows))

        self.session.run(QUICK, find_nearest, choose)

    def _compute_framing(self, state: State) -> _Framing:
        summary = self._catalogues.summary
        # The same rows under other weights, or the shipped ones of another release, are not new data. A few of its
        # positions tell one catalogue from another.
        positions = [] if state.data == "shipped" else summary.cells.place[:: len(summary.cells.g) // 5 + 1].tolist()
        return _Framing((state.data, *positions), field_view(summary, state.frame))

    def _draw_framing(self, framing: _Framing) -> None:
        """The view opens on the data, unless the address has set a zoom. New data are always brought into view."""
        is_new_data = self._framed is not None and self._framed != framing.catalogue_key
        self._framed = framing.catalogue_key
        if self.state.zoom == WHOLE_SKY or is_new_data:
            self.state.zoom = framing.zoom

    def _compute_maps(self, state: State) -> _Maps:
        summary = self._catalogues.summary
        shipped = state.data == "shipped"
        subtitle = f"{residual_maps.magnitudes(state)} · {origin(summary, shipped)} · {FRAME_LABELS[state.frame]}"
        caption = describe(summary, shipped)
        verdict = words.verdict(summary, state)
        if state.overview:
            title = f"Predicted / observed errors, predicted − observed correlations · {subtitle}"
            thumbnails = [_thumbnail(summary, state, name) for name in COMPONENTS]
            return _Maps(summary, caption, verdict, trio=[], overview=(title, thumbnails))

        compared = residual_maps.comparison(summary, state)
        asf = self._catalogues.reference_asf(summary)
        size = self._viewport.size
        title = f"{LABELS[state.compared]} of {counted(compared.total, 'source')} · {subtitle}"
        if pictures.by_source(summary, state):
            drawn = pictures.of_sources(compared, title, asf, state, size)
            if drawn[0].dots:
                key = "Each dot is one source. Click it for details."
            else:
                key = "Each pixel shows the mean of its sources. Zoom in to see them one by one."
        else:
            drawn = pictures.of_cells(compared, title, asf, state, size)
            key = "Each cell is a median."
        drawn_for = (state.zoom, size) if pictures.follow_the_view(compared, state) else None
        return _Maps(summary, caption, words.about_map(compared, state, key) + verdict, drawn, drawn_for=drawn_for)

    def _draw_maps(self, maps: _Maps) -> None:
        self._drawn_for = maps.drawn_for
        self._caption.html = maps.caption
        self._verdict.html = maps.verdict
        if maps.trio:
            self._drawn = maps.summary
        self._stage.show(maps.overview)
        for plot, dots, picture in zip(self._maps, self._dots, maps.trio, strict=False):
            plot.show(picture.image)
            dots.show(picture.dots, picture.image.scale)
        self._view_changed()

    def _compute_charts(self, state: State) -> _Charts:
        summary = self._catalogues.summary
        asf = self._catalogues.reference_asf(summary)
        densities = [
            plot.prepared(density_chart(summary, name, asf))
            for plot, name in zip(self._densities, (state.compared, *_FIXED_DENSITIES), strict=True)
        ]
        rho_title = f"Precision ρ, {residual_maps.magnitudes(state)}"
        return _Charts(densities, rho_title, rho_chart(summary, selection_model(asf), state.g_min, state.g_max))

    def _draw_charts(self, charts: _Charts) -> None:
        for plot, density in zip(self._densities, charts.densities, strict=True):
            plot.show(density)
        self._rho.show(charts.rho_title, charts.rho_chart)

    def header_menus(self) -> HeaderMenus:
        """A summary was made with scan weights that cannot be changed. Only a visitor's own rows follow the menu."""
        return HeaderMenus(weights=self.state.data == "own")

    def exports(self) -> list[Export]:
        return [*self._data_exports(), *figure_exports(self._catalogues.summary)]

    def _data_exports(self) -> list[Export]:
        summary = self._catalogues.summary
        own = self._catalogues.own
        offered = []
        if summary and summary.identities:
            offered.append(Export("The sources on this map", "sources", _TABLE_FORMATS, self._write_sources, slow=True))
        if summary:
            offered.append(Export("Median maps", "comparison", MAP_FORMATS, self._write_maps))
        if self.state.data == "own" and own and not is_summary(own.path):
            title = "Your catalogue with predictions"
            offered.append(Export(title, "predictions", _TABLE_FORMATS, self._write_catalogue, slow=True))
        return offered

    def _write_sources(self, state: State, path: Path) -> None:
        residual_maps.comparison(self._catalogues.summary, state).write_sources(path)

    def _write_maps(self, state: State, path: Path) -> None:
        summary = self._catalogues.summary
        write_map(residual_maps.comparison(summary, state).dataset(self._catalogues.reference_asf(summary)), path)

    def _write_catalogue(self, state: State, path: Path) -> None:
        """The predictions are those of the model on the page: of the rows' own release, without edits."""
        own = self._catalogues.own
        asf = self.session.settings.asf(own.summary.release.name, own.weights)
        predict_upload(asf, own.path, own.name, own.options, path)


def _thumbnail(summary: CatalogueSummary, state: State, name: str) -> Thumbnail:
    """The small residual map of one quantity, for the overview."""
    compared = residual_maps.comparison(summary, state, name)
    return Thumbnail.of(LABELS[name], residual_scale(compared), compared.where_covered(compared.residual), state.frame)
