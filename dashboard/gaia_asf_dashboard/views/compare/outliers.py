"""The unusual sources, a search among all, and one source in detail."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
from astropy.coordinates import SkyCoord

from gaia_asf import CatalogueSummary
from gaia_asf.catalogues import find_source, most_unusual, predicted_covariance, reference_weights
from gaia_asf.fitting import excess_covariance
from gaia_asf.io import Rows
from gaia_asf.maps import SYMBOLS, from_components, standard_errors
from gaia_asf.plot import BLUE, VERMILION, history_chart
from gaia_asf.sky import centred_on, project_vectors, to_vectors
from gaia_asf_dashboard.plots.ellipses import EllipsePlot
from gaia_asf_dashboard.plots.live_chart import LiveChart
from gaia_asf_dashboard.session.pools import QUICK
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.compare.pictures import percentile_words, source_name
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.views.sky.star_panel import scans_html
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Field, Html, box, plot_pane
from gaia_asf_dashboard.wording import quoted

_COLUMNS = {
    "source_id": "Source",
    "error_percentile": "Percentile",
    "uwe": "UWE",
    "phot_g_mean_mag": "G",
    "parallax_error": "σ(ϖ) [mas]",
}
_COLOURS = {"published": VERMILION, "predicted": BLUE}
_IDENTIFIER = re.compile(r"(?:gaia[ _]*)?(?:e?dr[1-5][ _]+)?([0-8]?[0-9]{1,18})", re.IGNORECASE)


class Outliers(pn.viewable.Viewer):
    """`mark` is given the x and y of the chosen source on the maps, or of none."""

    def __init__(self, session: Session, catalogues: Catalogues, mark: Callable[[dict[str, Any]], object]) -> None:
        super().__init__()
        self._session, self._catalogues, self._mark = session, catalogues, mark
        self._sorted_by: tuple[int, bool] | None = None
        self._chosen: tuple[CatalogueSummary, Rows] | None = None  # the most unusual, until another is chosen
        self._listed: tuple[CatalogueSummary, Rows] | None = None
        self._list, self._about, self._scans = Html(self._picked), Html(), Html()
        self._search = Field(self._find, "inline", caption="Find a source", placeholder="source_id")
        self._history = LiveChart("outlier history", 270)
        self._ellipses: list[EllipsePlot] = []
        self._detail = box("")
        halves = box("halves", self._list, box("", self._search, self._about))
        self._layout = box("card stack", halves, self._detail, visible=False)
        self._redraw = catalogues.keep_drawn(["frame"], "compare", self._compute, self._draw, pool=QUICK)

    def __panel__(self) -> Any:
        return self._layout

    def choose(self, summary: CatalogueSummary, source: Rows) -> None:
        self._chosen = summary, source
        self._redraw()

    def _picked(self, pick: str) -> None:
        if pick.startswith("sort:"):
            column = int(pick[5:]) % len(_COLUMNS)
            self._sorted_by = column, self._sorted_by != (column, True)
            self._redraw()
        elif self._listed and 0 <= int(pick) < len(self._listed[1]):
            self.choose(self._listed[0], self._listed[1].take(np.array([int(pick)])))

    def _find(self, text: str) -> None:
        summary, state = self._catalogues.summary, self._session.state
        if not (text := str(text).strip()):
            return
        if not (named := _IDENTIFIER.fullmatch(text)):
            return self._session.complain(f"{quoted(text, 40)} is no source_id: give its digits.")
        if not len(source := find_source(summary, int(named[1]))):
            among = "on the maps" if summary.identities else f"among the {len(summary.outlier_rows)} that are kept"
            return self._session.complain(f"No source {named[1]} of {summary.name} is {among}.")
        self._session.complain("")
        self.choose(summary, source)
        if state.zoom[2] >= 2:
            state.zoom = centred_on(source.vectors, state.frame, state.zoom[2])

    def _compute(self, state: State) -> tuple | None:
        summary = self._catalogues.summary
        rows = most_unusual(summary)
        if not len(rows):
            return None
        source = self._chosen[1] if self._chosen and self._chosen[0] is summary else rows.take(slice(1))
        ra, dec, g, percentile = (float(source[n][0]) for n in ("ra", "dec", "phot_g_mean_mag", "error_percentile"))
        star = self._session.settings.asf(summary.release.name, reference_weights(summary)).star(
            SkyCoord(ra, dec, unit="deg"), g
        )
        published = from_components(source.components[0])
        predicted = predicted_covariance(source, star.covariance)
        excess, verdict = excess_covariance(published, predicted)
        name = source_name(source["source_id"][0])
        errors = [
            (side, *map(markup.number, sigmas))
            for side, sigmas in (("Published", source.components[0, :5]), ("Predicted", standard_errors(predicted)))
        ]
        place = f"G = {g:.2f}, α = {ra:.4f}°, δ = {dec:.4f}°.".replace("-", "−")
        rank = f" Percentile {percentile_words(percentile)}." * bool(np.isfinite(percentile))
        about = (
            markup.heading(f"Source {name}")
            + markup.paragraph(place + rank, "small muted")
            + markup.table(("σ [mas, mas/yr]", *SYMBOLS), errors, [0])
        )
        more = (
            markup.heading(f"Excess covariance E = C − Σ of {name}")
            + markup.matrix(excess)
            + markup.paragraph(verdict, "small muted")
            + markup.heading("Its scans")
            + scans_html(star, 170)
        )
        x, y = project_vectors(to_vectors(source["ra"], source["dec"]), state.frame)
        detail = self._history.prepared(history_chart(star)), [published, predicted], more
        return (summary, rows), self._table(rows, source, bool(summary.identities)), about, {"x": x, "y": y}, detail

    def _table(self, rows: Rows, chosen: Rows, by_percentile: bool) -> str:
        column, falling = sorted_by = self._sorted_by or (1 if by_percentile else 2, True)
        key = rows[list(_COLUMNS)[column]]
        order = np.argsort(-key if falling else key, kind="stable")
        cells = [
            (source_name(source), percentile_words(percentile), markup.number(uwe), f"{g:.2f}", markup.number(error))
            for source, percentile, uwe, g, error in zip(*(rows[name][order] for name in _COLUMNS), strict=True)
        ]
        same = np.all([rows[name] == chosen[name][0] for name in ("source_id", "ra", "dec")], axis=0)
        classes, picks = ["chosen" * bool(same[at]) for at in order], list(map(str, order))
        listed = markup.table(list(_COLUMNS.values()), cells, [0], classes, picks, sorted_by, 150)
        return markup.heading("The largest errors, against real stars like them") + listed

    def _draw(self, result: tuple | None) -> None:
        self._layout.visible = result is not None
        if result is None:
            self._mark({"x": [], "y": []})
            return
        self._listed, self._list.html, self._about.html, place, (history, covariances, self._scans.html) = result
        self._mark(place)
        if not self._ellipses:
            self._ellipses = [
                EllipsePlot("Position, 1σ", (0, 1), _COLOURS),
                EllipsePlot("Proper motion, 1σ", (3, 4), _COLOURS),
            ]
            panes = (plot_pane(plot.figure, height=270) for plot in self._ellipses)
            self._detail.extend([box("grid", self._history.layout, *panes), self._scans])
        self._history.show(history)
        for plot in self._ellipses:
            # Where a correlation was not published, the ellipse is drawn upright.
            plot.show([np.where(np.eye(5) > 0, covariance, np.nan_to_num(covariance)) for covariance in covariances])
