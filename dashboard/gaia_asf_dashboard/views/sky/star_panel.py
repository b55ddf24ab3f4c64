"""The chosen star: where it is, its track, its history, its matrix and its scans."""

from typing import Any

import numpy as np
import panel as pn

from gaia_asf._numerics import matrices
from gaia_asf.errors import InputError
from gaia_asf.plot.labels import FRAMES
from gaia_asf.plot.star_charts import history_chart, track_chart
from gaia_asf.prediction.star import Star
from gaia_asf.scanning.timescales import obmt_to_datetime
from gaia_asf.sky import frames
from gaia_asf_dashboard.plots.live_chart import LiveChart
from gaia_asf_dashboard.session.pools import QUICK
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.labels import menu
from gaia_asf_dashboard.views.common.viewport import look_at_star
from gaia_asf_dashboard.views.sky.snippet import snippet
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, box, styled

_TABS = {"matrix": "Matrix", "scans": "Scans", "python": "Python"}


def matrix_html(star: Star) -> str:
    found = star.summary()
    counts = f"{found['n_transits']} transits, {found['visibility_periods']} visibility periods"
    if not star.constrained:
        return markup.paragraph(
            f"This position is unconstrained: {star.why_unconstrained}.", "warn"
        ) + markup.paragraph(counts + ".", "muted")
    errors = ", ".join(
        f"{symbol} {markup.number(x)}"
        for symbol, x in zip(matrices.SYMBOLS, matrices.errors(star.covariance), strict=True)
    )
    cut = f"σ5d,max {markup.number(found['sigma5d_max'])} mas"
    if star.model.has_selection:
        chance = star.model.selection_probability(star.prediction.longest_axis, star.g)[0]
        cut += f"; chance of passing its cut {chance:.1%}"
    if (cuts := star.model.release.cuts) and found["visibility_periods"] < cuts.visibility_periods:
        counts += f" ({cuts.visibility_periods} are needed to be published)"
    lines = (f"σ: {errors}", cut, counts + "; units mas and mas/yr")
    return markup.matrix(star.covariance) + "".join(markup.paragraph(line, "small muted") for line in lines)


def scans_html(star: Star, height: int = 220) -> str:
    transits = star.transits
    columns = (
        transits.obmt,
        obmt_to_datetime(transits.obmt),
        transits.fov,
        star.scan_angle_deg,
        transits.parallax_factor,
        star.weights,
        star.causes,
    )
    rows = [
        (
            f"{obmt:.2f}",
            str(date)[:10],
            str(fov),
            f"{angle:.0f}°",
            f"{factor:+.2f}".replace("-", "−"),
            f"{weight:.2f}" if weight else f"lost: {cause}",
        )
        for obmt, date, fov, angle, factor, weight, cause in zip(*columns, strict=True)
    ]
    classes = ["" if weight else "lost" for weight in star.weights]
    return markup.table(("OBMT", "Date", "FoV", "Angle", "ϖ factor", "Weight"), rows, [5], classes, height=height)


class StarPanel(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._state = session, session.state
        state = session.state
        self._position = pn.widgets.TextInput(
            label="Go to", placeholder="22h54m51.68s -51d11m44.19s", max_length=100, **styled("inline", "grow")
        )
        self._frame = pn.widgets.Select(
            label="in", options=menu(FRAMES), value=state.frame, **styled("inline", width=135, sizing_mode=None)
        )
        self._position.param.watch(self._go, "value")
        self._frame.param.watch(self._describe_position, "value")
        state.param.watch(self._describe_position, ["ra", "dec"])
        state.param.watch(lambda event: setattr(self._frame, "value", event.new), "frame")
        self._shown = ""
        self._describe_position()

        self._track, self._history = LiveChart("track", 258), LiveChart("history", 258)
        self._details = Html(lambda tab: setattr(state, "tab", tab), "wide")
        motion = [
            self._number(label, name)
            for name, label in (("parallax", "ϖ [mas]"), ("pmra", "μα* [mas/yr]"), ("pmdec", "μδ [mas/yr]"))
        ]
        self._layout = box(
            "stack",
            box("line", self._position, self._frame, *motion),
            box("star", self._track.layout, self._history.layout, self._details),
        )
        names = [
            "release",
            "weights",
            "edits",
            "ra",
            "dec",
            "parallax",
            "pmra",
            "pmdec",
            "tab",
            "quantity",
            "raw",
            "level",
        ]
        redraw = session.keep_drawn(names, "sky", self._compute, self._draw, QUICK)
        # During a drag the map comes first, and these plots follow a few times a second.
        state.param.watch(session.throttled(redraw, 250), "g")

    def __panel__(self) -> Any:
        return self._layout

    def _number(self, label: str, name: str) -> pn.widgets.FloatInput:
        low, high = self._state.param[name].bounds
        widget = pn.widgets.FloatInput(
            label=label,
            value=getattr(self._state, name),
            step=1,
            **styled("inline", width=62 + 7 * len(label), sizing_mode=None),
        )

        def changed(event: Any) -> None:
            if event.new is not None and low <= event.new <= high:
                setattr(self._state, name, float(event.new))
            else:
                self._session.complain(f"{label} takes a number from {low:g} to {high:g}.")
                widget.value = getattr(self._state, name)

        widget.param.watch(changed, "value")
        self._state.param.watch(lambda event: setattr(widget, "value", event.new), name)
        return widget

    def _describe_position(self, *_: Any) -> None:
        lon, lat = frames.to_lonlat(frames.to_vectors(self._state.ra, self._state.dec), self._frame.value)
        self._shown = f"{np.round(lon[0], 4) % 360:.4f} {lat[0]:+.4f}"
        self._position.value = self._shown

    def _go(self, event: Any) -> None:
        if event.new == self._shown or not event.new.strip():
            return
        # Hours can only be a right ascension, whatever the menu says.
        frame = "icrs" if "h" in event.new.lower() else self._frame.value
        try:
            ra, dec = frames.parse_position(event.new, frame)
        except InputError as error:
            return self._session.complain(str(error))
        self._session.complain("")
        self._frame.value = frame
        self._state.param.update(ra=round(ra, 7), dec=round(dec, 7))
        look_at_star(self._state)

    def _compute(self, state: State) -> tuple:
        star = Star(self._session.model(state), state.ra, state.dec, state.g)
        if state.tab == "python":
            body = markup.code(snippet(state, self._session.settings))
        else:
            body = matrix_html(star) if state.tab == "matrix" else scans_html(star)
        return (
            self._track.prepared(track_chart(star, state.parallax, state.pmra, state.pmdec)),
            self._history.prepared(history_chart(star)),
            markup.choices(_TABS, state.tab) + body,
        )

    def _draw(self, result: tuple) -> None:
        track, history, self._details.html = result
        self._track.show(track)
        self._history.show(history)
