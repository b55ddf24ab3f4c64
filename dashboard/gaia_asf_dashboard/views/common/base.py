"""What the page needs of every view."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import panel as pn

from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session


class Export(NamedTuple):
    title: str
    stem: str
    formats: Mapping[str, str]  # the suffix of each, by its label
    write: Callable[[State, Path], object]
    slow: bool = False


class View(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.state = session, session.state
        self.layout: Any = None

    def __panel__(self) -> Any:
        return self.layout

    def exports(self) -> list[Export]:
        return []
