"""The bar above every view: navigation, release, weights, export, link and theme."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from gaia_asf_dashboard.session.pools import FILES, QUICK
from gaia_asf_dashboard.session.state import VIEWS, State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.base import Export
from gaia_asf_dashboard.views.common.labels import RELEASE_LABELS, WEIGHTS, menu
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, box, select


class Header:
    def __init__(self, session: Session, offered: Callable[[], list[Export]]) -> None:
        self._offered = offered
        self._session, self._exporting = session, False
        state = session.state
        weights = {name: label for name, label in WEIGHTS.items() if name != "own" or session.settings.weights_file}
        self._navigation = Html(lambda view: state.param.update(view=view, zoom=State.param.zoom.default), "navigation")
        self._actions = Html(self._act, sizing_mode=None)
        self._release = select("Release", menu(RELEASE_LABELS), state, "release", "inline", width=190, sizing_mode=None)
        self._weights = select("Scan weights", menu(weights), state, "weights", "inline", width=320, sizing_mode=None)
        self.layout = box("line bar", self._navigation, self._release, self._weights, self._actions)

    @property
    def dark(self) -> bool:
        theme = self._session.state.theme
        return theme == "dark" or (theme == "auto" and self._session.page.prefers_dark)

    def refresh(self) -> None:
        state = self._session.state
        # Lessons choose for themselves, and a summary was made with weights that cannot be changed.
        self._release.visible = state.view != "learn"
        self._weights.visible = state.view == "sky" or (state.view != "learn" and state.data == "own")
        self._navigation.html = markup.choices(VIEWS, state.view, "nav")
        groups = [(e.title, {label: e.stem + suffix for label, suffix in e.formats.items()}) for e in self._offered()]
        items = "".join(
            markup.heading(title)
            + markup.buttons(
                *(markup.button(label, pick, title=f"{title} as {label}") for label, pick in picks.items())
            )
            for title, picks in groups
        )
        export = f'<details class="menu"><summary class="button">Export ▾</summary><div>{items}</div></details>'
        theme = markup.button("◐", "theme", title=f"Switch to the {'light' if self.dark else 'dark'} theme")
        self._actions.html = markup.buttons(export * bool(groups), markup.copy_button("Copy link"), theme)

    def _act(self, pick: str) -> None:
        if pick == "theme":
            self._session.state.theme = "light" if self.dark else "dark"
        for export in self._offered():
            if pick in (export.stem + suffix for suffix in export.formats.values()):
                self._export(pick, export.write, FILES if export.slow else QUICK)

    def _export(self, name: str, write: Callable[[State, Path], object], pool: Any) -> None:
        session, state = self._session, self._session.state.snapshot()
        if self._exporting:
            return session.complain("An export is still being written: ask for the next when it has arrived.")
        self._exporting, path = True, session.locker.download_path(f"gaia-asf-{state.release}-{name}")
        session.run(
            pool,
            lambda _: write(state, path),
            lambda _: session.page.download(session.locker.download_url(path)),
            "Writing the file…",
            lambda: setattr(self, "_exporting", False),
        )
