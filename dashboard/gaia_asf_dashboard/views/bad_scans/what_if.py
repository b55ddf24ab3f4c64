"""The controls that drop or down-weight a range of time, and undo it."""

import math
from dataclasses import replace
from typing import Any

import panel as pn

from gaia_asf.comparison.maps import reference_weights
from gaia_asf.errors import InputError
from gaia_asf.prediction.releases import PAPER_BAD_SCANS
from gaia_asf.scanning.weights import Interval
from gaia_asf_dashboard.session.state import MOST_EDITS
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, OptionalNumber, box, styled


class WhatIf(pn.viewable.Viewer):
    def __init__(self, session: Session, catalogues: Catalogues) -> None:
        super().__init__()
        self._session, self._state, self._catalogues = session, session.state, catalogues
        self._undo: list[tuple[Interval, ...]] = [self._state.edits[:count] for count in range(len(self._state.edits))]
        self._fields = {
            name: OptionalNumber(label=label, value=value, placeholder=placeholder, step=step, **styled())
            for name, label, value, placeholder, step in (
                ("start", "From OBMT", None, "", 1),
                ("end", "To OBMT", None, "", 1),
                ("g_min", "For G from", None, "brightest", 0.1),
                ("g_max", "to G", None, "faintest", 0.1),
                ("weight", "Weight left (0 drops the scans)", 0.0, "0", 0.1),
            )
        }
        *paired, weight = self._fields.values()
        self._actions = Html(self._act)
        self._layout = box(
            "stack",
            Html(html=markup.heading("What if these scans were lost?")),
            box("pair", *paired),
            weight,
            self._actions,
        )
        self._filling = False
        for name in ("start", "end"):
            self._fields[name].param.watch(self._typed, "value")
        self._state.param.watch(self._follow, ["selected", "edits"])
        self._follow()

    def __panel__(self) -> Any:
        return self._layout

    def propose(self, interval: Interval) -> None:
        """Select an interval, and offer its weight and magnitudes as the edit."""
        for name in ("g_min", "g_max", "weight"):
            value = getattr(interval, name)
            self._fields[name].value = value if math.isfinite(value) else None
        self._state.selected = (interval.start, interval.end)

    def _typed(self, _: Any) -> None:
        start, end = self._fields["start"].value, self._fields["end"].value
        if not self._filling and start is not None and end is not None and 0 <= start < end <= 20_000:
            self._state.selected = (float(start), float(end))

    def _follow(self, *_: Any) -> None:
        self._filling = True
        self._fields["start"].value, self._fields["end"].value = self._state.selected or (None, None)
        self._filling = False
        edits = self._state.edits
        rows = [(f"{i.start:g}–{i.end:g}", f"× {i.weight:g}", i.magnitudes) for i in edits]
        self._actions.html = markup.buttons(
            markup.button("Apply", "apply", classes="primary"),
            markup.button("Drop", "drop", title="Drop the scans altogether"),
            markup.button("Undo", "undo", disabled=not self._undo),
            markup.button("Paper's bad scans", "paper", title="Add the paper's four bad scans"),
            markup.button("Clear", "clear", disabled=not edits),
        ) + (
            markup.heading("Edits, which the Sky view also shows") + markup.table(("OBMT", "Weight", "For"), rows, [0])
        ) * bool(edits)

    def _act(self, pick: str) -> None:
        edits = self._state.edits
        if pick == "undo":
            self._state.edits = self._undo.pop() if self._undo else edits
            return
        try:
            if pick == "paper":
                added = tuple(Interval(i.start, i.end, i.weight, i.g_min, i.g_max) for i in PAPER_BAD_SCANS)
            else:
                added = () if pick == "clear" else (self._interval(pick == "drop"),)
            changed = tuple(dict.fromkeys(edits + added)) if added else ()
            if len(changed) > MOST_EDITS:
                raise InputError(f"The page holds at most {MOST_EDITS} edits: export these, and add more in the file.")
        except InputError as error:
            return self._session.complain(str(error))
        if changed != edits:
            self._undo = [*self._undo[-50:], edits]
            # The Sky view then shows the very model that the residuals are reckoned against.
            summary = self._catalogues.summary
            self._state.param.update(
                edits=changed, selected=None, weights=reference_weights(summary) if summary else self._state.weights
            )

    def _interval(self, drop: bool) -> Interval:
        values = {name: field.value for name, field in self._fields.items() if field.value is not None}
        if "start" not in values or "end" not in values:
            raise InputError("Choose a range of time first: drag on the timeline, click a row, or click a streak.")
        return replace(Interval(**values), weight=0.0) if drop else Interval(**values)
