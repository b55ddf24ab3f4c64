"""The controls that drop or down-weight a range of time, and undo it."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import panel as pn

from gaia_asf import InputError, Interval
from gaia_asf.calibration import PAPER_BAD_SCANS
from gaia_asf.catalogues import base_weights
from gaia_asf_dashboard.session.state import MOST_EDITS
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, NumberField, box


class _Step(NamedTuple):
    edits: tuple[Interval, ...]
    weights: str | None  # of the Sky view; None if they are not known


class WhatIf(pn.viewable.Viewer):
    def __init__(self, session: Session, catalogues: Catalogues) -> None:
        super().__init__()
        self._session, self._state, self._catalogues = session, session.state, catalogues
        self._undo = [_Step(self._state.edits[:count], None) for count in range(len(self._state.edits))]
        self._fields = {
            name: NumberField(label, value, session.complain, placeholder=placeholder, step=step)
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
        self._filling = self._proposed = False
        for name in ("start", "end"):
            self._fields[name].param.watch(self._typed, "value")
        self._state.param.watch(self._follow, ["selected", "edits", "weights"])
        self._follow()

    def __panel__(self) -> Any:
        return self._layout

    def propose(self, interval: Interval) -> None:
        """Select an interval, and offer its weight and magnitudes as the edit."""
        self._offer(g_min=interval.g_min, g_max=interval.g_max, weight=interval.weight)
        self._proposed, self._state.selected = True, (interval.start, interval.end)

    def _offer(self, **values: float) -> None:
        for name, value in values.items():
            self._fields[name].value = value if math.isfinite(value) else None

    def _typed(self, _: Any) -> None:
        start, end = self._fields["start"].value, self._fields["end"].value
        if not self._filling and start is not None and end is not None and 0 <= start < end <= 20_000:
            self._state.selected = (float(start), float(end))

    def _follow(self, *_: Any) -> None:
        self._filling = True
        self._fields["start"].value, self._fields["end"].value = self._state.selected or (None, None)
        self._filling = False
        if self._proposed and not self._state.selected:  # its weight and magnitudes go with it
            self._proposed = False
            self._offer(g_min=-math.inf, g_max=math.inf, weight=0.0)
        edits = self._state.edits
        rows = [(f"{i.start:g}–{i.end:g}", f"× {i.weight:g}", i.magnitudes) for i in edits]
        twice = "The Sky view's fitted weights hold the known losses already, so there an edit may count one twice."
        self._actions.html = markup.buttons(
            markup.button("Apply", "apply"),
            markup.button("Drop", "drop", title="Drop the scans altogether"),
            markup.button("Undo", "undo", disabled=not self._undo),
            markup.button("Paper's bad scans", "paper", title="Add the paper's four bad scans"),
            markup.button("Clear", "clear", disabled=not edits),
        ) + (
            markup.heading("Edits, which the Sky view also shows")
            + markup.table(("OBMT", "Weight", "For"), rows, [0])
            + markup.paragraph(twice * (self._state.weights == "fitted"), "small warn")
        ) * bool(edits)

    def _act(self, pick: str) -> None:
        self._session.complain("")
        if pick == "undo":
            if self._undo:
                edits, weights = self._undo.pop()
                self._state.param.update(edits=edits, weights=weights or self._state.weights)
        elif pick == "clear":
            unedited = [step.weights for step in self._undo if not step.edits]
            self._change((), unedited[-1] if unedited else None)
        elif pick == "paper":
            self.apply(*(Interval(i.start, i.end, i.weight, i.g_min, i.g_max) for i in PAPER_BAD_SCANS))
        else:
            try:
                self.apply(self._interval(pick == "drop"))
            except InputError as error:
                self._session.complain(str(error))

    def apply(self, *added: Interval) -> None:
        """An edit of the same times and magnitudes as an earlier one takes its place."""
        edits = tuple({replace(edit, weight=0.0): edit for edit in self._state.edits + added}.values())
        if len(edits) > MOST_EDITS:
            return self._session.complain(
                f"The page holds at most {MOST_EDITS} edits: export these, and add more in the file."
            )
        # The Sky view then shows the very model that the residuals are reckoned against.
        summary = self._catalogues.summary
        self._change(edits, base_weights(summary) if summary else None)

    def _change(self, edits: tuple[Interval, ...], weights: str | None) -> None:
        state = self._state
        if edits != state.edits:
            self._undo = [*self._undo[-50:], _Step(state.edits, state.weights)]
            state.param.update(edits=edits, selected=None, weights=weights or state.weights)

    def _interval(self, drop: bool) -> Interval:
        values = {name: field.value for name, field in self._fields.items() if field.value is not None}
        if "start" not in values or "end" not in values:
            raise InputError("Choose a range of time first: drag on the timeline, click a row, or click a streak.")
        return replace(Interval(**values), weight=0.0) if drop else Interval(**values)
