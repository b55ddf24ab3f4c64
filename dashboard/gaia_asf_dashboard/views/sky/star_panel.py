"""The chosen star: where it is, its track, its history and its numbers."""

from typing import Any

import panel as pn
from astropy.coordinates import SkyCoord

from gaia_asf import InputError, Star
from gaia_asf.calibration import RELEASES
from gaia_asf.plot import history_chart, track_chart
from gaia_asf_dashboard.plots.live_chart import LiveChart
from gaia_asf_dashboard.session.pools import QUICK
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.sky.go_to import GoTo
from gaia_asf_dashboard.views.sky.snippet import snippet
from gaia_asf_dashboard.views.sky.star_tables import covariance_html, errors_html, releases_html, scans_html
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, NumberField, box

_TABS = {"errors": "Errors", "releases": "DR2–5", "matrix": "Covariance", "scans": "Scans", "python": "Python"}


def _fewer_ticks(figure: Any) -> None:
    figure.xaxis.ticker.desired_num_ticks = 4  # more labels collide on a laptop


class StarPanel(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._state = session, session.state
        state = session.state
        go_to = GoTo(session)
        self._track, self._history = LiveChart("track", 258, _fewer_ticks), LiveChart("history", 258)
        self._details = Html(lambda tab: setattr(state, "tab", tab), "wide")
        motion = [
            self._number(label, name)
            for name, label in (("parallax", "ϖ [mas]"), ("pmra", "μα* [mas/yr]"), ("pmdec", "μδ [mas/yr]"))
        ]
        self._layout = box(
            "stack",
            box("line", go_to.text, go_to.frame, *motion),
            go_to.reading,
            box("star", self._track.layout, self._history.layout, self._details),
        )
        names = ["release", "weights", "edits", "ra", "dec", "parallax", "pmra", "pmdec", "tab"]
        redraw = session.keep_drawn(names, "sky", self._compute, self._draw, QUICK)
        state.param.watch(lambda *_: state.tab == "python" and redraw(), ["quantity", "raw", "level", "over", "frame"])
        # During a drag the map comes first, and these plots follow a few times a second.
        state.param.watch(session.throttled(redraw, 100), "g")

    def __panel__(self) -> Any:
        return self._layout

    def _number(self, label: str, name: str) -> NumberField:
        low, high = self._state.param[name].bounds
        size = {"width": 62 + 7 * len(label), "sizing_mode": None}
        widget = NumberField(label, getattr(self._state, name), self._session.complain, "inline", step=1, **size)

        def changed(event: Any) -> None:
            if event.new is not None and low <= event.new <= high:
                setattr(self._state, name, float(event.new))
            else:
                self._session.complain(f"{label} takes a number from {low:g} to {high:g}.")
                widget.value = getattr(self._state, name)

        widget.param.watch(changed, "value")
        self._state.param.watch(lambda event: setattr(widget, "value", event.new), name)
        return widget

    def _in_release(self, state: State, release: str) -> Star | None:
        try:
            return self._session.settings.asf(release, state.weights, state.edits).star(
                SkyCoord(state.ra, state.dec, unit="deg"), state.g
            )
        except InputError:  # the server's file of weights is for another release
            return None

    def _compute(self, state: State) -> tuple:
        star = self._session.star(state)
        if state.tab == "python":
            body = markup.code(snippet(state, self._session.settings))
        elif state.tab == "releases":
            body = releases_html({name: self._in_release(state, name) for name in RELEASES}, state.release)
        else:
            body = {"errors": errors_html, "matrix": covariance_html, "scans": scans_html}[state.tab](star)
        return (
            self._track.prepared(track_chart(star, state.parallax, state.pmra, state.pmdec)),
            self._history.prepared(history_chart(star)),
            markup.choices(_TABS, state.tab) + body,
        )

    def _draw(self, result: tuple) -> None:
        track, history, self._details.html = result
        self._track.show(track)
        self._history.show(history)
