"""The Compare view's card of single sources: a list of the most unusual, a search box, and one in detail."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import panel as pn

from gaia_asf import CatalogueSummary
from gaia_asf.catalogues import SingleSources
from gaia_asf.fitting import excess_covariance
from gaia_asf.io import Rows
from gaia_asf.maps import SYMBOLS, standard_errors
from gaia_asf.plot import BLUE, VERMILION, history_chart
from gaia_asf.sky import centred_on, project_vectors, to_vectors
from gaia_asf_dashboard.plots.ellipses import EllipsePlot
from gaia_asf_dashboard.plots.live_chart import LiveChart
from gaia_asf_dashboard.session.pools import QUICK
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.compare.pictures import percentile_words, source_name
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.views.sky.star_tables import scans_html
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
# A source_id, perhaps after a prefix such as "Gaia DR3".
_IDENTIFIER = re.compile(r"(?:gaia[ _]*)?(?:e?dr[1-5][ _]+)?([0-8]?[0-9]{1,18})", re.IGNORECASE)


class _Sources(NamedTuple):
    """Some sources, and the summary that they come from."""

    summary: CatalogueSummary
    rows: Rows


class _Sorting(NamedTuple):
    column: int  # an index into _COLUMNS
    descending: bool


class _Content(NamedTuple):
    """The card, ready to draw. All but the first two fields are of the chosen source."""

    listed: _Sources
    list_html: str
    about_html: str
    marker: dict[str, Any]
    history: Any
    covariances: list[np.ndarray]  # in the order of _COLOURS
    scans_html: str


class Outliers(pn.viewable.Viewer):
    """`mark` is called with the columns x and y of the chosen source on the maps. They are empty if there is none."""

    def __init__(self, session: Session, catalogues: Catalogues, mark: Callable[[dict[str, Any]], object]) -> None:
        super().__init__()
        self._session = session
        self._catalogues = catalogues
        self._mark = mark
        self._sorting: _Sorting | None = None
        self._chosen: _Sources | None = None  # until the visitor chooses one, the most unusual source is shown
        self._listed: _Sources | None = None

        self._list = Html(self._picked)
        self._about = Html()
        self._scans = Html()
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
        self._chosen = _Sources(summary, source)
        self._redraw()

    def _picked(self, pick: str) -> None:
        """Answer a click in the list: "sort:N" for the heading of column N, or else the number of a row."""
        if pick.startswith("sort:"):
            column = int(pick.removeprefix("sort:")) % len(_COLUMNS)
            already_descending = self._sorting == _Sorting(column, descending=True)
            self._sorting = _Sorting(column, descending=not already_descending)
            self._redraw()
        elif self._listed and 0 <= int(pick) < len(self._listed.rows):
            self.choose(self._listed.summary, self._listed.rows.take(np.array([int(pick)])))

    def _find(self, text: str) -> None:
        """Choose the source whose identifier was typed, and bring it into view if the map is zoomed in."""
        summary = self._catalogues.summary
        state = self._session.state
        text = str(text).strip()
        if not text:
            return
        identifier = _IDENTIFIER.fullmatch(text)
        if not identifier:
            self._session.complain(f"{quoted(text, 40)} is no source_id: give its digits.")
            return
        source = SingleSources(summary).find(int(identifier[1]))
        if not len(source):
            among = "on the maps" if summary.identities else f"among the {len(summary.outlier_rows)} that are kept"
            self._session.complain(f"No source {identifier[1]} of {summary.name} is {among}.")
            return
        self._session.complain("")
        self.choose(summary, source)
        magnification = state.zoom[2]
        if magnification >= 2:
            state.zoom = centred_on(source.vectors, state.frame, magnification)

    def _compute(self, state: State) -> _Content | None:
        summary = self._catalogues.summary
        unusual = SingleSources(summary).most_unusual()
        if not len(unusual):
            return None
        source = self._chosen.rows if self._chosen and self._chosen.summary is summary else unusual.take(slice(1))
        published, predicted, star = SingleSources.covariances(source, self._catalogues.reference_asf(summary))

        excess, excess_words = excess_covariance(published, predicted)
        excess_and_scans = (
            markup.heading(f"Excess covariance E = C − Σ of {source_name(source['source_id'][0])}")
            + markup.matrix(excess)
            + markup.paragraph(excess_words, "small muted")
            + markup.heading("Its scans")
            + scans_html(star, 170)
        )
        x, y = project_vectors(to_vectors(source["ra"], source["dec"]), state.frame)
        return _Content(
            listed=_Sources(summary, unusual),
            list_html=self._table(unusual, source, by_percentile=bool(summary.identities)),
            about_html=_about_source(source, predicted),
            marker={"x": x, "y": y},
            history=self._history.prepared(history_chart(star)),
            covariances=[published, predicted],
            scans_html=excess_and_scans,
        )

    def _table(self, rows: Rows, chosen: Rows, by_percentile: bool) -> str:
        """The list of sources as HTML, with the chosen one highlighted."""
        names = list(_COLUMNS)
        default_column = names.index("error_percentile" if by_percentile else "uwe")
        sorting = self._sorting or _Sorting(default_column, descending=True)
        key = rows[names[sorting.column]]
        order = np.argsort(-key if sorting.descending else key, kind="stable")
        cells = [
            (source_name(source), percentile_words(percentile), markup.number(uwe), f"{g:.2f}", markup.number(error))
            for source, percentile, uwe, g, error in zip(*(rows[name][order] for name in names), strict=True)
        ]
        # A catalogue may have no identifiers, so the position must match too.
        is_chosen = np.all([rows[name] == chosen[name][0] for name in ("source_id", "ra", "dec")], axis=0)
        classes = ["chosen" if is_chosen[row] else "" for row in order]
        picks = [str(row) for row in order]
        table = markup.table(list(_COLUMNS.values()), cells, [0], classes, picks, sorting, 150)
        return markup.heading("The largest errors, against real stars like them") + table

    def _draw(self, content: _Content | None) -> None:
        self._layout.visible = content is not None
        if content is None:
            self._mark({"x": [], "y": []})
            return
        self._listed = content.listed
        self._list.html = content.list_html
        self._about.html = content.about_html
        self._scans.html = content.scans_html
        self._mark(content.marker)
        if not self._ellipses:
            self._ellipses = [
                EllipsePlot("Position, 1σ", (0, 1), _COLOURS),
                EllipsePlot("Proper motion, 1σ", (3, 4), _COLOURS),
            ]
            panes = (plot_pane(plot.figure, height=270) for plot in self._ellipses)
            self._detail.extend([box("grid", self._history.layout, *panes), self._scans])
        self._history.show(content.history)
        # A correlation that was not published is taken as zero, which draws the ellipse upright.
        drawable = [np.where(np.eye(5) > 0, matrix, np.nan_to_num(matrix)) for matrix in content.covariances]
        for plot in self._ellipses:
            plot.show(drawable)


def _about_source(source: Rows, predicted: np.ndarray) -> str:
    """HTML with one source's name and position, and its published errors above the predicted ones."""
    text = f"G = {source.g[0]:.2f}, α = {source['ra'][0]:.4f}°, δ = {source['dec'][0]:.4f}°.".replace("-", "−")
    percentile = float(source["error_percentile"][0])
    if np.isfinite(percentile):
        text += f" Percentile {percentile_words(percentile)}."
    errors = [
        ("Published", *map(markup.number, source.components[0, :5])),
        ("Predicted", *map(markup.number, standard_errors(predicted))),
    ]
    return (
        markup.heading(f"Source {source_name(source['source_id'][0])}")
        + markup.paragraph(text, "small muted")
        + markup.table(("σ [mas, mas/yr]", *SYMBOLS), errors, [0])
    )
