"""The words beside the large map: what it shows, and what explains the place that was clicked."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gaia_asf import Interval
from gaia_asf.catalogues import Explanation, date
from gaia_asf.fitting import known_match
from gaia_asf.sky import to_lonlat
from gaia_asf_dashboard.views.bad_scans.scan_images import ScanMaps
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html

_COORDINATE_NAMES = {"galactic": ("l", "b"), "icrs": ("α", "δ"), "ecliptic": ("λ", "β")}


class _Shown(NamedTuple):
    maps: ScanMaps
    explanation: Explanation


class Answer:
    """The text beside the large map, which lists the "suspects": the losses of scans that could explain a streak.

    `on_select` gets the interval of a suspect whose row is clicked, and `on_apply` one whose button is pressed.
    """

    def __init__(self, on_select: Callable[[Interval], object], on_apply: Callable[[Interval], object]) -> None:
        self.layout = Html(self._clicked)
        self._on_select = on_select
        self._on_apply = on_apply
        self._shown: _Shown | None = None

    def _clicked(self, target: str) -> None:
        """Select or apply suspect N, for a `target` of "suspect:N" or "apply:N". One that is out of date is ignored."""
        if self._shown is None:
            return
        maps, explanation = self._shown
        for index, suspect in enumerate(explanation.suspects):
            if target == f"suspect:{index}":
                self.show(maps, explanation, index)
                self._on_select(suspect.loss.interval)
            elif target == f"apply:{index}":
                self._on_apply(suspect.loss.interval)

    def introduce(self, maps: ScanMaps, warning: str) -> None:
        """Say what the large map shows, before anything on it is clicked."""
        self._shown = None
        timeline = maps.summary.timeline
        if maps.inferred and timeline:
            beyond_edits = ", beyond your edits" if maps.state.edits else ""
            about = (
                "This map is inferred, not observed. It shows how the fitted scan weights change "
                f"{maps.component_label} at G = {maps.what_if.g:g}{beyond_edits}. "
                f"The weights were fitted to {timeline.sources:,} sources."
            )
        else:
            blue = " Blue means that the published errors are larger." if maps.what_if.is_error else ""
            about = f"The median of predicted against published values.{blue} Grey sky has no value."
        if timeline and (maps.state.edits or not warning):
            hint = "Click a streak for its time, date and cause."
        else:
            hint = "Compare shows these sources one by one."
        self.layout.html = markup.paragraph(warning, "warn") + markup.paragraph(about, "muted") + markup.paragraph(hint)

    def show(self, maps: ScanMaps, explanation: Explanation, chosen: int = 0) -> None:
        """Describe the clicked place and list its suspects, with details of the one at index `chosen`."""
        self._shown = _Shown(maps, explanation)
        if not len(explanation.vectors):
            self.layout.html = markup.paragraph("The map has no value there.")
            return
        html = markup.paragraph(_describe_place(maps, explanation))
        if explanation.suspects:
            html += _suspect_details(maps, explanation, chosen)
        else:
            html += markup.paragraph(_why_no_suspect(maps, explanation), "warn")
        if len(explanation.suspects) > 1:
            html += _suspect_table(explanation, chosen)
        self.layout.html = html


def _time_range(interval: Interval) -> str:
    return f"{interval.start:g}–{interval.end:g}"


def _describe_place(maps: ScanMaps, explanation: Explanation) -> str:
    """A sentence on where the visitor clicked, and how far the model is from the catalogue there."""
    where = "Along your line"
    if len(explanation.vectors) == 1:
        (lon,), (lat,) = to_lonlat(explanation.vectors, maps.state.frame)
        lon_name, lat_name = _COORDINATE_NAMES[maps.state.frame]
        where = f"At {lon_name} = {lon:.1f}°, {lat_name} = {lat:.1f}°".replace("-", "−")
    if explanation.is_negligible:
        relation = "close to"
    else:
        excess = -explanation.misfit
        size = f"{abs(np.expm1(excess)):.0%}" if maps.what_if.is_error else f"{abs(excess):.2f}"
        relation = f"{size} above" if excess > 0 else f"{size} below"
    kind = "inferred" if maps.inferred else "published"
    with_edits = ", with your edits" if maps.state.edits else ""
    return f"{where}, the {kind} {maps.component_label} is {relation} the model's{with_edits}."


def _why_no_suspect(maps: ScanMaps, explanation: Explanation) -> str:
    if explanation.is_negligible:
        return "Nothing needs explaining here."
    if explanation.misfit > 0 and maps.what_if.is_error:
        return "No bad scan explains this: losing scans only makes errors larger."
    return "No bad scan explains this: none of the timeline's losses would improve this place by much."


def _suspect_details(maps: ScanMaps, explanation: Explanation, index: int) -> str:
    """HTML for one suspect: its time, date, cause and weight, and a button that applies it as an edit."""
    suspect = explanation.suspects[index]
    interval, significance = suspect.loss
    share = f"only {suspect.share:.0%}" if suspect.share < 1 / 3 else f"{suspect.share:.0%}"
    first_day, last_day = date(interval.start), date(interval.end)
    days = first_day if first_day == last_day else f"{first_day} to {last_day}"
    cause = known_match(interval, maps.summary.release) or "no listed cause"
    certainty = "too weak for the list below" if significance is None else f"{significance:.1f}σ"
    return (
        markup.heading(f"OBMT {_time_range(interval)} explains {share}")
        + markup.paragraph(f"{days}. {cause[0].upper()}{cause[1:]}.")
        + markup.paragraph(f"Weight {interval.weight:.2f} for {interval.magnitudes} ({certainty}).")
        + markup.buttons(markup.button(f"Apply weight {interval.weight:.2f}", f"apply:{index}", classes="primary"))
    )


def _suspect_table(explanation: Explanation, chosen: int) -> str:
    """HTML that lists each suspect's times and the share of the misfit that it explains, with row `chosen` marked."""
    rows = [(_time_range(suspect.loss.interval), f"{suspect.share:.0%}") for suspect in explanation.suspects]
    classes = ["chosen" if index == chosen else "" for index in range(len(rows))]
    targets = [f"suspect:{index}" for index in range(len(rows))]
    return markup.table(("OBMT", "Explains"), rows, [0], classes, targets)
