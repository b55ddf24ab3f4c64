"""The sources with most excess noise, and one of them in detail."""

from typing import Any

import numpy as np
import panel as pn

from gaia_asf._numerics import matrices
from gaia_asf.comparison.maps import reference_weights
from gaia_asf.plot.colours import BLUE, VERMILION
from gaia_asf.plot.star_charts import history_chart
from gaia_asf.prediction.star import Star
from gaia_asf.sources.residuals import excess_covariance
from gaia_asf_dashboard.plots.ellipses import EllipsePlot
from gaia_asf_dashboard.plots.live_chart import LiveChart
from gaia_asf_dashboard.session.pools import QUICK
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.views.sky.star_panel import scans_html
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, box, plot_pane

_COLUMNS = {
    "source_id": "Source",
    "uwe": "UWE",
    "phot_g_mean_mag": "G",
    "ra": "α [°]",
    "dec": "δ [°]",
    "parallax_error": "σ(ϖ) [mas]",
}
_COLOURS = {"published": VERMILION, "predicted": BLUE}


class Outliers(pn.viewable.Viewer):
    def __init__(self, session: Session, catalogues: Catalogues) -> None:
        super().__init__()
        self._session, self._catalogues = session, catalogues
        self._sorted_by, self._chosen = (1, True), 0
        self._list, self._excess, self._scans = Html(self._picked), Html(), Html()
        self._history = LiveChart("outlier history", 270)
        self._ellipses: list[EllipsePlot] = []
        self._detail = box("")
        self._layout = box("card stack", box("halves", self._list, self._excess), self._detail)
        catalogues.param.watch(lambda _: setattr(self, "_chosen", 0), "summary")
        self._redraw = catalogues.keep_drawn(["weights"], "compare", self._compute, self._draw, pool=QUICK)

    def __panel__(self) -> Any:
        return self._layout

    def _picked(self, pick: str) -> None:
        if pick.startswith("sort:"):
            column = int(pick[5:]) % len(_COLUMNS)
            self._sorted_by = column, self._sorted_by != (column, True)
        else:
            self._chosen = int(pick)
        self._redraw()

    def _compute(self, state: State) -> tuple:
        summary = self._catalogues.summary
        rows, title = summary.outliers, markup.heading("Sources with most excess noise")
        if not len(rows):
            why = "This summary holds no single sources. To list some, upload a catalogue or choose the simulation."
            return title + markup.paragraph(why, "muted"), "", None
        chosen, (column, falling) = min(self._chosen, len(rows) - 1), self._sorted_by
        order = np.argsort(rows[list(_COLUMNS)[column]], kind="stable")[:: -1 if falling else 1]
        cells = [
            (
                str(source) if source >= 0 else f"no. {at + 1}",
                f"{uwe:.2f}",
                f"{g:.2f}",
                f"{ra:.4f}",
                f"{dec:.4f}",
                markup.number(error),
            )
            for at, source, uwe, g, ra, dec, error in zip(order, *(rows[name][order] for name in _COLUMNS), strict=True)
        ]
        classes = ["chosen" * bool(at == chosen) for at in order]
        listed = markup.table(list(_COLUMNS.values()), cells, [0], classes, list(map(str, order)), self._sorted_by, 200)

        model = self._session.settings.model(summary.release.name, reference_weights(summary))
        star = Star(model, *(float(rows[name][chosen]) for name in ("ra", "dec", "phot_g_mean_mag")))
        published = matrices.from_components(rows.components[chosen])
        excess, verdict = excess_covariance(published, star.covariance)
        name = cells[int(np.flatnonzero(order == chosen)[0])][0]
        about = (
            markup.heading(f"Excess covariance E = C − Σ of {name}")
            + markup.matrix(excess)
            + markup.paragraph(verdict, "small muted")
        )
        return (
            title + listed,
            about,
            (
                self._history.prepared(history_chart(star)),
                [published, star.covariance],
                markup.heading("Its scans") + scans_html(star, 170),
            ),
        )

    def _draw(self, result: tuple) -> None:
        self._list.html, self._excess.html, detail = result
        self._detail.visible = detail is not None
        if detail is None:
            return
        if not self._ellipses:
            self._ellipses = [
                EllipsePlot("Position, 1σ", (0, 1), _COLOURS),
                EllipsePlot("Proper motion, 1σ", (3, 4), _COLOURS),
            ]
            panes = (plot_pane(plot.figure, height=270) for plot in self._ellipses)
            self._detail.extend([box("grid", self._history.layout, *panes), self._scans])
        history, covariances, self._scans.html = detail
        self._history.show(history)
        for plot in self._ellipses:
            # Where a correlation was not published, the ellipse is drawn upright.
            plot.show([np.where(np.eye(5) > 0, covariance, np.nan_to_num(covariance)) for covariance in covariances])
