"""The page of one visitor. A view is built when it is first opened."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any
from urllib.parse import parse_qsl

import panel as pn
from bokeh.document import Document
from bokeh.settings import settings as bokeh_settings
from panel.io.resources import LOCAL_DIST

from gaia_asf import InputError
from gaia_asf_dashboard.plots.style import THEMES
from gaia_asf_dashboard.server.view_loading import LOADED, load
from gaia_asf_dashboard.session.pools import MAPS
from gaia_asf_dashboard.session.settings import Settings
from gaia_asf_dashboard.session.state import FIELDS, PAGE_PARTS, VIEWS, State, from_query, to_query
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.base import Export, View
from gaia_asf_dashboard.views.common.viewport import keep_place_across_frames
from gaia_asf_dashboard.views.figure_exports import figure_exports
from gaia_asf_dashboard.views.header import Header
from gaia_asf_dashboard.widgets import panel_mends
from gaia_asf_dashboard.widgets.components import box

pn.config.browser_info = False  # it makes the browser start WebGL, which takes a tenth of a second
bokeh_settings.perform_document_validation = False  # it finds only the empty slots of unopened views, and slowly
panel_mends.mend_queue()
_OBSERVED = ("compare", "scans")  # the views of a catalogue


def _state_of(query: Mapping[str, str], settings: Settings) -> tuple[State, list[str]]:
    state, problems = from_query(query, settings.defaults)
    if state.weights == "own" and not settings.weights_file:
        problems.append("The link names scan weights from a file that this server does not have.")
        state.weights = settings.defaults["weights"]
    return state, problems


class App:
    def __init__(self, document: Document, settings: Settings, query: Mapping[str, str]) -> None:
        state, self._problems = _state_of(query, settings)
        self.session = session = Session(document, settings, state)
        session.document.on_session_destroyed(lambda _: session.close())
        self._views: dict[str, View] = {}
        self._slots = {name: box("") for name in VIEWS}
        self._header = Header(session, self._exports)
        session.on_return = lambda query: self._go_to(dict(parse_qsl(query.removeprefix("?")[:4000])))

        keep_place_across_frames(state)
        state.param.watch(self._check_weights, ["release", "weights"])
        state.param.watch(lambda _: session.complain(""), "view")
        state.param.watch(self._open_view, "view")
        state.param.watch(lambda _: session.soon(self._apply_theme), "theme")
        session.page.param.watch(lambda _: session.soon(self._apply_theme), "prefers_dark")
        state.param.watch(self._write_address, list(FIELDS))
        self._check_weights()
        self._open_view()
        self._apply_theme()
        self._write_address()
        self._attach()

    def can_serve(self, query: Mapping[str, str]) -> bool:
        """Whether this page, built ahead for the plain address, can be turned to another at no cost."""
        return not query or self.session.state.view == query.get("view", "sky") == "sky"

    def begin(self, query: Mapping[str, str] | None = None) -> None:
        """For a visitor who has come, by the given query if it is not the one that the page was built for."""
        if query:
            wanted, self._problems = self._go_to(query)
            self.session.state.theme = wanted.theme
        if self._problems:
            self.session.complain(" ".join(self._problems[:3]))
        self.session.begin()

    def _attach(self) -> None:
        """Put the page into the visitor's document. Panel's Template would do so in twice the time."""
        document, parts = self.session.document, {"page": self.session.page, "header": self._header.layout}
        document.template_variables["dist_url"] = LOCAL_DIST  # or Panel takes its stylesheets from another host
        with document.models.freeze():
            for name in PAGE_PARTS:
                (parts | self._slots)[name].server_doc(document, location=False)

    @cached_property
    def _catalogues(self) -> Any:
        from gaia_asf_dashboard.views.observations.catalogues import Catalogues

        catalogues = Catalogues(self.session)
        catalogues.param.watch(lambda _: self._header.refresh(), "summary")
        return catalogues

    def _open_view(self, *_: Any) -> None:
        name = self.session.page.view = self.session.state.view
        if name not in LOADED:
            self.session.run(MAPS, lambda _: load(name), self._open_view, f"Opening {VIEWS[name]}…")
        elif name not in self._views:
            self._views[name] = LOADED[name](self.session, *([self._catalogues] if name in _OBSERVED else []))
            self._slots[name].append(self._views[name])
        self._header.refresh()

    def _exports(self) -> list[Export]:
        view = self._views.get(name := self.session.state.view)
        if view is None:
            return []
        return [*view.exports(), *figure_exports(self.session, self._catalogues.summary if name in _OBSERVED else None)]

    def _go_to(self, query: Mapping[str, str]) -> tuple[State, list[str]]:
        """The theme is the visitor's, and no part of where they are."""
        wanted, problems = _state_of(query, self.session.settings)
        self.session.state.param.update(**{name: getattr(wanted, name) for name in FIELDS if name != "theme"})
        # These are reset by a change of the quantity or the axes.
        self.session.state.param.update(colours=wanted.colours, overview=wanted.overview, zoom=wanted.zoom)
        return wanted, problems

    def _check_weights(self, *_: Any) -> None:
        """Weights from a file, or from a small calibration, may not exist for every release."""
        try:
            self.session.settings.asf(self.session.state.release, self.session.state.weights)
        except InputError as error:
            self.session.complain(f"{error} ESA's gaps are used instead.")
            self.session.state.weights = "gaps"

    def _apply_theme(self) -> None:
        self.session.page.theme = self.session.state.theme
        self.session.document.theme = THEMES["dark" if self._header.dark else "light"]
        self._header.refresh()

    def _write_address(self, *_: Any) -> None:
        self.session.page.query = to_query(self.session.state, self.session.settings.defaults)
