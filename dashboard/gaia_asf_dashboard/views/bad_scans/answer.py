"""The words beside the large map: what it shows, and what explains the place that was clicked."""

from collections.abc import Callable

import numpy as np

from gaia_asf import Interval
from gaia_asf.catalogues import Explanation, date, is_error
from gaia_asf.fitting import LEAST_MISFIT, Suspect, known_match
from gaia_asf.plot import LABELS
from gaia_asf.sky import to_lonlat
from gaia_asf_dashboard.views.bad_scans.scan_images import ScanMaps
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html

_AXES = {"galactic": ("l", "b"), "icrs": ("α", "δ"), "ecliptic": ("λ", "β")}


class Answer:
    def __init__(self, picked: Callable[[Interval], object], applied: Callable[[Interval], object]) -> None:
        self.layout, self._picked, self._applied = Html(self._pick), picked, applied
        self._shown: tuple[ScanMaps, Explanation] | None = None

    def _pick(self, pick: str) -> None:
        action, _, index = pick.partition(":")
        suspects = {str(at): each for at, each in enumerate(self._shown[1].suspects)} if self._shown else {}
        if self._shown and index in suspects:
            if action == "suspect":
                self.show(*self._shown, int(index))
            (self._picked if action == "suspect" else self._applied)(suspects[index].loss.interval)

    def introduce(self, maps: ScanMaps, warning: str) -> None:
        self._shown, timeline = None, maps.summary.timeline
        if maps.inferred and timeline:
            left = ", beyond your edits" * bool(maps.state.edits)
            about = (
                f"Inferred, not observed: what the scan weights fitted to an even sample of {timeline.sources:,} "
                f"sources do to {LABELS[maps.component]} at G = {maps.g:g}, anywhere on the sky{left}."
            )
        else:
            blue = " Blue means that the published errors are larger." * is_error(maps.component)
            about = f"The median of predicted against published values.{blue} Grey sky has no value."
        traceable = timeline and (maps.state.edits or not warning)
        how = "Click a streak for its time, date and cause." if traceable else "Compare shows these sources one by one."
        self.layout.html = markup.paragraph(warning, "warn") + markup.paragraph(about, "muted") + markup.paragraph(how)

    def show(self, maps: ScanMaps, found: Explanation, chosen: int = 0) -> None:
        self._shown = maps, found
        if not len(found.vectors):
            self.layout.html = markup.paragraph("The map has no value there.")
            return
        html = markup.paragraph(_place(maps, found))
        if not found.suspects:
            self.layout.html = html + markup.paragraph(_why_none(maps, found), "warn")
            return
        html += _suspect(maps, found.suspects[chosen], chosen)
        if len(found.suspects) > 1:
            rows = [(_span(suspect.loss.interval), f"{suspect.share:.0%}") for suspect in found.suspects]
            classes = ["chosen" * (index == chosen) for index in range(len(rows))]
            html += markup.table(("OBMT", "Explains"), rows, [0], classes, [f"suspect:{i}" for i in range(len(rows))])
        self.layout.html = html


def _span(interval: Interval) -> str:
    return f"{interval.start:g}–{interval.end:g}"


def _place(maps: ScanMaps, found: Explanation) -> str:
    where = "Along your line"
    if len(found.vectors) == 1:
        (lon,), (lat,) = to_lonlat(found.vectors, maps.state.frame)
        where = f"At {_AXES[maps.state.frame][0]} = {lon:.1f}°, {_AXES[maps.state.frame][1]} = {lat:.1f}°"
    excess = -found.misfit
    size = f"{abs(np.expm1(excess)):.0%}" if is_error(maps.component) else f"{abs(excess):.2f}"
    level = "close to" if abs(excess) < LEAST_MISFIT else f"{size} {'above' if excess > 0 else 'below'}"
    return (
        f"{where.replace('-', '−')}, the {'inferred' if maps.inferred else 'published'} {LABELS[maps.component]} is "
        f"{level} the model's{', with your edits' * bool(maps.state.edits)}."
    )


def _why_none(maps: ScanMaps, found: Explanation) -> str:
    if abs(found.misfit) < LEAST_MISFIT:
        return "Nothing needs explaining here."
    if found.misfit > 0 and is_error(maps.component):
        return "No bad scan explains this: losing scans only makes errors larger."
    return "No bad scan explains this: none of the timeline's losses would improve this place by much."


def _suspect(maps: ScanMaps, suspect: Suspect, index: int) -> str:
    interval, significance = suspect.loss
    days = " to ".join(dict.fromkeys(map(date, (interval.start, interval.end))))
    cause = known_match(interval, maps.summary.release)
    sure = "too weak for the list below" if significance is None else f"{significance:.1f}σ"
    return (
        markup.heading(f"OBMT {_span(interval)} explains {'only ' * (suspect.share < 1 / 3)}{suspect.share:.0%}")
        + markup.paragraph(f"{days}. {cause[:1].upper() + cause[1:] or 'No listed cause'}.")
        + markup.paragraph(f"Weight {interval.weight:.2f} for {interval.magnitudes} ({sure}).")
        + markup.buttons(markup.button(f"Apply weight {interval.weight:.2f}", f"apply:{index}", classes="primary"))
    )
