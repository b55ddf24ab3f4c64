"""The Compare view: predicted against observed."""

from pathlib import Path
from typing import Any

import numpy as np
import panel as pn

from gaia_asf import CatalogueSummary
from gaia_asf.catalogues import is_summary, reference_weights, residual_table, sources_at, write_predictions
from gaia_asf.io import open_catalogue, stamp, write_map, write_table
from gaia_asf.maps import COMPARED, COMPONENTS
from gaia_asf.plot import FRAME_LABELS, LABELS, WHOLE_SKY, density_chart, field_view, places, residual_scale, window
from gaia_asf.prediction.predictor import Predictor, predictor_of
from gaia_asf_dashboard.plots.live_chart import LiveChart
from gaia_asf_dashboard.plots.overview import MapStage, Thumbnail
from gaia_asf_dashboard.plots.rho_plot import RhoPlot, rho_data
from gaia_asf_dashboard.plots.sky_plot import SkyPlot
from gaia_asf_dashboard.session.pools import QUICK
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.base import Export, View
from gaia_asf_dashboard.views.common.labels import MAP_FORMATS, menu
from gaia_asf_dashboard.views.common.viewport import Viewport
from gaia_asf_dashboard.views.compare import pictures, words
from gaia_asf_dashboard.views.compare.outliers import Outliers
from gaia_asf_dashboard.views.compare.source_dots import SourceDots
from gaia_asf_dashboard.views.observations import residual_maps
from gaia_asf_dashboard.views.observations.caption import describe, origin
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.views.observations.controls import fetcher, position_menu, source_controls
from gaia_asf_dashboard.views.observations.residual_maps import HOVER
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, box, checkbox, plot_pane, select
from gaia_asf_dashboard.wording import counted

_RANGE = ["compared", "g_min", "g_max"]
_FROM_THE_ROWS = ("asf_uwe", "observed_sigma_al", "f_good", "ac_fraction")
_TABLE_FORMATS = {"CSV": ".csv", "ECSV": ".ecsv", "Parquet": ".parquet", "FITS": ".fits"}
_REACH = 14  # pixels from a click within which a source is meant


class CompareView(View):
    def __init__(self, session: Session, catalogues: Catalogues) -> None:
        super().__init__(session)
        self._catalogues = catalogues
        self._maps = [
            SkyPlot(name, small=name != "ratio map", hover=HOVER)
            for name in ("ratio map", "predicted map", "observed map")
        ]
        self._viewport = Viewport(self._maps, session, self._view_changed)
        self._dots = [SourceDots(plot, plot is self._maps[0]) for plot in self._maps]
        marker = self._maps[0].add_marker()
        self._outliers = Outliers(session, catalogues, lambda place: setattr(marker, "data", place))
        self._maps[0].on_tap(self._clicked)
        self._drawn: CatalogueSummary | None = None
        self._drawn_for: tuple | None = None  # the zoom and size, if the maps depend on them
        self._framed: tuple | None = None  # the catalogue that the view was last fitted to
        self._stage = MapStage(residual_maps.map_trio(*self._maps), "compare overview", "large-map", self._pick)
        self._caption, self._verdict = Html(), Html()
        self._densities = [LiveChart(f"{name} density", 250) for name in ("compared", *_FROM_THE_ROWS)]
        self._rho = RhoPlot()
        charts = box("card grid", *(plot.layout for plot in self._densities), plot_pane(self._rho.figure, height=250))
        main = box(
            "stack",
            box("card", self._caption, self._stage.layout, self._verdict),
            self._outliers,
            charts,
        )
        self.layout = box("view", self._controls(), main)

        mapped = [*_RANGE, "per_cell", "frame", "overview", "release"]
        self._redraw = catalogues.keep_drawn(mapped, "compare", self._compute_maps, self._draw_maps, words="Mapping…")
        self.state.param.watch(self._view_changed, "zoom")
        catalogues.keep_drawn(["view"], "compare", self._compute_field, self._draw_field)
        catalogues.keep_drawn(_RANGE, "compare", self._compute_charts, self._draw_charts, words="Shading densities…")

    def _controls(self) -> pn.Column:
        session, state, catalogues, picker = self.session, self.state, self._catalogues, Html(self._pick)

        def follow(*_: Any) -> None:
            picker.html = markup.picker("" if state.overview else state.compared)

        follow()
        state.param.watch(follow, ["compared", "overview"])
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

    def _model(self, summary: CatalogueSummary) -> Predictor:
        return predictor_of(self.session.settings.asf(summary.release.name, reference_weights(summary)))

    def _view_changed(self, *_: Any) -> None:
        if self._drawn_for not in (None, (self.state.zoom, self._viewport.size)):
            self._drawn_for = None  # the next drawing looks again
            self._redraw()

    def _clicked(self, x: np.ndarray, y: np.ndarray) -> None:
        summary, state, size = self._catalogues.summary, self.state.snapshot(), self._viewport.size
        if not (summary and summary.identities and min(size)):
            return

        screen = window(state.frame, state.zoom, size, 1)
        pixel = screen.width / screen.columns
        under = self._dots[0].under(x[0], y[0], pixel)

        def nearest(_: Any) -> np.ndarray:
            if len(under) and summary is self._drawn:
                return under
            rows = residual_maps.comparison(summary, state).rows
            xs, ys = places(summary, state.frame)
            distance = np.hypot(xs[rows] - x, ys[rows] - y)
            return rows[distance <= min(distance.min(initial=np.inf), _REACH * pixel)][:1]

        def chosen(rows: np.ndarray) -> None:
            if len(rows):
                self._outliers.choose(summary, sources_at(summary, rows))

        self.session.run(QUICK, nearest, chosen)

    def _compute_field(self, state: State) -> tuple:
        summary = self._catalogues.summary
        # The same rows under other weights, or the shipped ones of another release, are not new data.
        places = () if state.data == "shipped" else summary.cells.place[:: len(summary.cells.g) // 5 + 1].tolist()
        return (state.data, *places), field_view(summary, state.frame)

    def _draw_field(self, result: tuple) -> None:
        """The view opens on the data, unless the address has set a zoom; new data are always brought into view."""
        before, (self._framed, view) = self._framed, result
        if self.state.zoom == WHOLE_SKY or (before and self._framed != before):
            self.state.zoom = view

    def _compute_maps(self, state: State) -> tuple:
        summary, shipped = self._catalogues.summary, state.data == "shipped"
        where = f"{residual_maps.magnitudes(state)} · {origin(summary, shipped)} · {FRAME_LABELS[state.frame]}"
        caption, verdict = describe(summary, shipped), words.verdict(summary, state)
        if state.overview:
            every = (residual_maps.comparison(summary, state, name) for name in COMPONENTS)
            thumbnails = [
                Thumbnail.of(LABELS[c.name], residual_scale(c), c.where_covered(c.residual), state.frame) for c in every
            ]
            title = f"Predicted / observed errors, predicted − observed correlations · {where}"
            return summary, None, caption, verdict, (title, thumbnails), []

        compared, model, size = residual_maps.comparison(summary, state), self._model(summary), self._viewport.size
        title = f"{LABELS[state.compared]} of {counted(compared.total, 'source')} · {where}"
        if pictures.by_source(summary, state):
            drawn = pictures.of_sources(compared, title, model, state, size)
            key = "Each dot is one: click it." if drawn[0].dots else "A pixel is their mean: zoom in for single ones."
        else:
            drawn = pictures.of_cells(compared, title, model, state, size)
            key = "Each cell is a median."
        view = (state.zoom, size) if pictures.follow_the_view(compared, state) else None
        return summary, view, caption, words.about_map(compared, state, key) + verdict, None, drawn

    def _draw_maps(self, result: tuple) -> None:
        summary, self._drawn_for, self._caption.html, self._verdict.html, overview, drawn = result
        self._drawn = summary if drawn else self._drawn
        self._stage.show(overview)
        for plot, dots, picture in zip(self._maps, self._dots, drawn, strict=False):
            plot.show(picture.image)
            dots.show(picture.dots, picture.image.scale)
        self._view_changed()

    def _compute_charts(self, state: State) -> tuple:
        summary = self._catalogues.summary
        model, asf = self._model(summary), self.session.settings.asf(summary.release.name, reference_weights(summary))
        densities = [
            plot.prepared(density_chart(summary, name, asf))
            for plot, name in zip(self._densities, (state.compared, *_FROM_THE_ROWS), strict=True)
        ]
        return densities, (
            f"Precision ρ, {residual_maps.magnitudes(state)}",
            rho_data(summary, model.selection, state.g_min, state.g_max),
        )

    def _draw_charts(self, result: tuple) -> None:
        for plot, shown in zip(self._densities, result[0], strict=True):
            plot.show(shown)
        self._rho.show(*result[1])

    def exports(self) -> list[Export]:
        found, summary, own = [], self._catalogues.summary, self._catalogues.own
        if summary and summary.identities:
            found.append(Export("The sources on this map", "sources", _TABLE_FORMATS, self._write_sources, slow=True))
        if summary:
            found.append(Export("Median maps", "comparison", MAP_FORMATS, self._write_maps))
        if self.state.data == "own" and own and not is_summary(own.path):
            title = "Your catalogue with predictions"
            found.append(Export(title, "predictions", _TABLE_FORMATS, self._write_catalogue, slow=True))
        return found

    def _write_sources(self, state: State, path: Path) -> None:
        summary = self._catalogues.summary
        header = stamp(
            "comparison map", quantity=state.compared, catalogue=summary.name, data=summary.kind, **summary.provenance
        )
        write_table(path, [residual_table(residual_maps.comparison(summary, state))], header)

    def _write_maps(self, state: State, path: Path) -> None:
        summary = self._catalogues.summary
        write_map(residual_maps.comparison(summary, state).dataset(self._model(summary)), path)

    def _write_catalogue(self, state: State, path: Path) -> None:
        """By the model on the page: that of the rows' own release, without edits."""
        own = self._catalogues.own
        with open_catalogue(own.path, own.options, own.name) as catalogue:
            write_predictions(
                catalogue, predictor_of(self.session.settings.asf(own.summary.release.name, own.weights)), path
            )
