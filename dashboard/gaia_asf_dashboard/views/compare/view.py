"""The Compare view: predicted against observed."""

from pathlib import Path
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.comparison.maps import reference_weights
from gaia_asf.comparison.summary import is_summary
from gaia_asf.comparison.verdict import verdict_lines
from gaia_asf.io import exports
from gaia_asf.io.reader import open_catalogue
from gaia_asf.plot.density_chart import density_chart
from gaia_asf.plot.labels import FRAMES, LABELS, UNITS
from gaia_asf.plot.mollweide import residual_scale, source_dots
from gaia_asf.plot.scales import scale_for
from gaia_asf.prediction.quantities import COMPARED
from gaia_asf.sky.projection import Screen
from gaia_asf.sources.predictions import write_predictions
from gaia_asf_dashboard.plots.live_chart import LiveChart
from gaia_asf_dashboard.plots.overview import MapStage, Thumbnail
from gaia_asf_dashboard.plots.rho_plot import RhoPlot, rho_data
from gaia_asf_dashboard.plots.sky_plot import MapImage, SkyPlot
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.base import Export, View
from gaia_asf_dashboard.views.common.labels import MAP_FORMATS, menu
from gaia_asf_dashboard.views.common.viewport import Viewport
from gaia_asf_dashboard.views.compare.outliers import Outliers
from gaia_asf_dashboard.views.observations import residual_maps
from gaia_asf_dashboard.views.observations.caption import describe
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.views.observations.controls import fetcher, position_menu, source_controls
from gaia_asf_dashboard.views.observations.residual_maps import HOVER, SMALL
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, box, checkbox, plot_pane, select

_RANGE = ["compared", "g_min", "g_max"]
_FROM_THE_ROWS = ("asf_uwe", "observed_sigma_al", "f_good", "ac_fraction")


class CompareView(View):
    def __init__(self, session: Session, catalogues: Catalogues) -> None:
        super().__init__(session)
        self._catalogues = catalogues
        self._maps = [
            SkyPlot(name, small=name != "ratio map", hover=HOVER)
            for name in ("ratio map", "predicted map", "observed map")
        ]
        Viewport(self._maps, session)
        self._dots = ColumnDataSource({"x": [], "y": []}, name="source positions")
        self._maps[0].figure.scatter("x", "y", source=self._dots, size=5, fill_color="white", line_color="#10151c")
        self._stage = MapStage(residual_maps.map_trio(*self._maps), "compare overview", "large-map", self._pick)
        self._caption, self._verdict = Html(), Html()
        self._densities = [LiveChart(f"{name} density", 250) for name in ("compared", *_FROM_THE_ROWS)]
        self._rho = RhoPlot()
        charts = box("card grid", *(plot.layout for plot in self._densities), plot_pane(self._rho.figure, height=250))
        main = box(
            "stack",
            box("card", self._caption, self._stage.layout, self._verdict),
            charts,
            Outliers(session, catalogues),
        )
        self.layout = box("view", self._controls(), main)

        mapped = [*_RANGE, "per_cell", "frame", "overview"]
        catalogues.keep_drawn(mapped, "compare", self._compute_maps, self._draw_maps, words="Taking medians…")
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
            select("Axes", menu(FRAMES), state, "frame"),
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

    def _compute_maps(self, state: State) -> tuple:
        summary = self._catalogues.summary
        where = (
            f"{residual_maps.magnitudes(state)} · {summary.kind} {summary.release.name.upper()} · {FRAMES[state.frame]}"
        )
        first, *rest = verdict_lines(summary)
        verdict = markup.paragraph(first) + markup.paragraph(" ".join(rest), "small muted")
        caption = describe(summary, state.data == "shipped")
        if state.overview:
            every = (residual_maps.comparison(summary, state, name) for name in COMPONENTS)
            thumbnails = [Thumbnail.of(LABELS[c.name], residual_scale(c), c.residual, state.frame) for c in every]
            return (
                caption,
                verdict,
                (f"Predicted / observed errors, predicted − observed correlations · {where}", thumbnails),
                None,
                None,
            )

        compared = residual_maps.comparison(summary, state)
        label, unit = LABELS[state.compared], UNITS[state.compared]
        if not compared.total:
            caption += markup.paragraph(
                f"No source here has {label} at {residual_maps.magnitudes(state)}: choose another map or range.", "warn"
            )
        dots = source_dots(compared, state.frame)
        if compared.has_empty_sky:
            words = "Where the sky has too few sources, the maps show the median of them all."
            caption += markup.paragraph(words + " Dots mark where they lie." * bool(len(dots["x"])), "small warn")
        pictures = [
            residual_maps.residual_picture(
                f"{label} of {compared.total:,} sources · {where}", compared, compared.residual, Screen(state.frame)
            )
        ]
        scale = scale_for(
            "magnitude" if compared.is_ratio else "correlation", np.stack([compared.predicted, compared.observed])
        )
        titles = {"uwe": ("From the ASF:", "Published"), "sigma_al": ("Running median of", "Observed")}.get(
            state.compared, ("Predicted", "Observed")
        )
        for title, values in zip(titles, (compared.predicted, compared.observed), strict=True):
            layer = residual_maps.layer(values, scale, Screen(state.frame, **SMALL), compared)
            pictures.append(MapImage(f"{title} {label}", label, unit, scale, layer))
        return caption, verdict, None, pictures, dots

    def _draw_maps(self, result: tuple) -> None:
        self._caption.html, self._verdict.html, overview, pictures, dots = result
        if dots:
            self._dots.data = dots
        self._stage.show(overview)
        for plot, picture in zip(self._maps, pictures or (), strict=False):
            plot.show(picture)

    def _compute_charts(self, state: State) -> tuple:
        summary = self._catalogues.summary
        model = self.session.settings.model(summary.release.name, reference_weights(summary))
        densities = [
            plot.prepared(density_chart(summary, name, model))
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

    @property
    def picture_name(self) -> str:
        return "compare overview" if self.state.overview else "ratio map"

    def exports(self) -> list[Export]:
        found, own = [], self._catalogues.own
        if self._catalogues.summary:
            found.append(
                Export(
                    "These maps",
                    "comparison",
                    MAP_FORMATS,
                    self._write_maps,
                )
            )
        if self.state.data == "own" and own and not is_summary(own.path):
            formats = {"CSV": ".csv", "ECSV": ".ecsv", "Parquet": ".parquet", "FITS": ".fits"}
            found.append(
                Export("Your catalogue with predictions", "predictions", formats, self._write_catalogue, slow=True)
            )
        return found

    def _write_maps(self, state: State, path: Path) -> None:
        exports.write_map(residual_maps.comparison(self._catalogues.summary, state).dataset(), path)

    def _write_catalogue(self, state: State, path: Path) -> None:
        own = self._catalogues.own
        with open_catalogue(own.path, own.options, own.name) as catalogue:
            write_predictions(catalogue, self.session.model(state), path)
