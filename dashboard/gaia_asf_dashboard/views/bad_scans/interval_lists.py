"""The two ranked lists of the Bad scans view: what explains a streak, and what the timeline found."""

from collections.abc import Callable, Sequence
from typing import Any

from gaia_asf.comparison.wording import date
from gaia_asf.fitting.streaks import Suspect
from gaia_asf.scanning.weights import Interval
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, box

_HOW = "Click a streak on the large map, or draw along it. Then drop what ranks first, and watch it go."
_DOUBTFUL = 3.0  # σ
_NONE_LOW = f"None of these is {_DOUBTFUL:g}σ below 1: there may be no streak here, so click nearer or draw along it."


class IntervalLists:
    def __init__(self, state: State, catalogues: Catalogues, picked: Callable[[Interval], object]) -> None:
        self._state, self._catalogues = state, catalogues
        self._intervals: dict[str, Interval] = {}
        self._blamed, self._found = (Html(lambda pick: picked(self._intervals[pick])) for _ in range(2))
        self.layout = box("card halves", self._blamed, self._found)
        state.param.watch(self._draw, "selected")
        catalogues.param.watch(lambda _: self.show([]), "summary")
        self.show([])

    def show(self, suspects: Sequence[Suspect]) -> None:
        self._suspects = suspects
        self._draw()

    def _draw(self, *_: Any) -> None:
        rows = [(s.interval, f"{s.deficit:.1f}σ", f"{s.coverage:.0%}") for s in self._suspects]
        body = self._table("suspect", rows, ("Below 1 by", "Points scanned"), []) or markup.paragraph(_HOW, "muted")
        if self._suspects and max(s.deficit for s in self._suspects) < _DOUBTFUL:
            body = markup.paragraph(_NONE_LOW, "small warn") + body
        self._blamed.html = markup.heading("Revolutions that explain the streak") + body

        summary = self._catalogues.summary
        findings = summary.timeline.findings if summary and summary.timeline else []
        rows = [(f.interval, f"{f.significance:.1f}σ", f.match or "–") for f in findings]
        body = self._table("finding", rows, ("Significance", "Known as"), [5]) or markup.paragraph("None.", "muted")
        self._found.html = markup.heading("Intervals found in the timeline") + body

    def _table(
        self, kind: str, rows: list[tuple[Interval, str, str]], titles: tuple[str, str], words: list[int]
    ) -> str:
        picks = {f"{kind}:{index}": row[0] for index, row in enumerate(rows)}
        self._intervals |= picks
        cells = [(f"{i.start:g}–{i.end:g}", date(i.start), f"{i.weight:.2f}", i.magnitudes, *more) for i, *more in rows]
        classes = ["chosen" * ((i.start, i.end) == self._state.selected) for i in picks.values()]
        return markup.table(("OBMT", "Date", "Weight", "For", *titles), cells, words, classes, list(picks)) * bool(rows)
