"""The list of the intervals that the timeline found."""

from collections.abc import Callable
from typing import Any

from gaia_asf import Interval
from gaia_asf.catalogues import date
from gaia_asf.fitting import known_match
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, box

_COLUMNS = ("OBMT", "Date and weight", "Known as")
_WHOLE = 100_000  # pixels: the list is never cut short


class Findings:
    def __init__(self, state: State, catalogues: Catalogues, picked: Callable[[Interval], object]) -> None:
        self._state, self._catalogues = state, catalogues
        self._intervals: dict[str, Interval] = {}
        self._list = Html(lambda pick: pick in self._intervals and picked(self._intervals[pick]))
        self.layout = box("card", self._list)
        state.param.watch(self._draw, "selected")
        catalogues.param.watch(self._draw, "summary")
        self._draw()

    def _draw(self, *_: Any) -> None:
        summary = self._catalogues.summary
        findings = summary.timeline.findings if summary and summary.timeline else []
        self._intervals = {f"finding:{index}": finding.interval for index, finding in enumerate(findings)}
        rows = [
            (
                f"{i.start:g}–{i.end:g}",
                f"{date(i.start)}: {i.weight:.2f} for {i.magnitudes} ({significance:.1f}σ)",
                known_match(i, summary.release) or "no listed cause",
            )
            for i, _, significance, _ in findings
        ]
        classes = ["chosen" * ((i.start, i.end) == self._state.selected) for i in self._intervals.values()]
        table = markup.table(_COLUMNS, rows, range(len(_COLUMNS)), classes, list(self._intervals), height=_WHOLE)
        none = "None." if summary and summary.timeline else "There is no timeline to search."
        body = table if rows else markup.paragraph(none, "muted")
        self._list.html = markup.heading("Intervals found in the timeline") + body
