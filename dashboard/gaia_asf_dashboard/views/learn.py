"""The Learn view: six lessons, each with a question, one thing to move and a few sentences."""

from functools import cache
from html import escape
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

import gaia_asf_assets
from gaia_asf_dashboard.lessons.base import Lesson
from gaia_asf_dashboard.lessons.brightness import Brightness
from gaia_asf_dashboard.lessons.direction import Direction
from gaia_asf_dashboard.lessons.failures import Companion, LostDay
from gaia_asf_dashboard.lessons.parallax import Parallax
from gaia_asf_dashboard.lessons.scanning import Scanning
from gaia_asf_dashboard.lessons.stray_light import StrayLight
from gaia_asf_dashboard.session.state import State, to_query
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.base import View
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, box

_CLASSES: dict[str, Any] = {
    "scanning": Scanning,
    "direction": Direction,
    "parallax": Parallax,
    "brightness": Brightness,
    "companion": Companion,
    "lost-day": LostDay,
    "stray-light": StrayLight,
}
_STEPS = {
    "scanning": "1. How Gaia scans",
    "direction": "2. One scan, one direction",
    "parallax": "3. Parallax or proper motion",
    "brightness": "4. Brightness and time",
    "companion": "5. When the model fails",
    "stray-light": "6. Stray light",
}
_FAILURES = {"companion": "An unseen companion", "lost-day": "A lost day"}


@cache
def lesson_html(name: str) -> str:
    """Formulas become MathML, which browsers draw with no script or download."""
    parser = MarkdownIt().use(
        dollarmath_plugin,
        renderer=lambda tex, mode: convert(tex, display="block" if mode["display_mode"] else "inline"),
    )
    return parser.render(gaia_asf_assets.path("lessons", f"{name}.md").read_text(encoding="utf-8"))


class LearnView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._lessons: dict[str, tuple[Lesson, Any]] = {}
        self._steps, self._text, self._link = (
            Html(self._open),
            Html(self._open, "prose"),
            Html(self._follow_link, "prose"),
        )
        self._readouts, self._stage = Html(), box("")
        self.layout = box(
            "stack",
            self._steps,
            box("lesson", box("card", self._text, self._link), box("card stack", self._stage, self._readouts)),
        )
        self._onward: dict[str, Any] = {}
        self.state.param.watch(self._arrange, ["lesson", "step"])
        self._arrange()
        session.keep_drawn(["lesson", "step"], "learn", self._compute, self._draw, words="Computing…")

    def _open(self, name: str) -> None:
        self.state.param.update(lesson=name, step=None)

    def _arrange(self, *_: Any) -> None:
        name = self.state.lesson
        if name not in self._lessons:
            lesson = _CLASSES[name]()
            slider = self.session.slider(lambda value: setattr(self.state, "step", (value,)), **lesson.slider)
            self._lessons[name] = lesson, slider
            self._stage.append(box("stack", slider, lesson.layout))
        for shown, pane in zip(self._lessons, self._stage, strict=True):
            pane.visible = shown == name
        lesson, slider = self._lessons[name]
        slider.value = lesson.value(self.state.step)
        self._steps.html = markup.choices(_STEPS, name if name in _STEPS else "companion", "nav", "steps")
        self._text.html = markup.choices(_FAILURES, name) * (name in _FAILURES) + lesson_html(name)

    def _compute(self, state: State) -> tuple:
        lesson = _CLASSES[state.lesson]
        return state.lesson, lesson.compute(lesson.value(state.step))

    def _draw(self, result: tuple) -> None:
        name, scene = result
        self._lessons[name][0].draw(scene.drawing)
        self._readouts.html = markup.readouts(scene.readouts)
        fresh = {key: State.param[key].default for key in ("release", "edits", "zoom", "overview", "raw", "colours")}
        self._onward = fresh | {"weights": "gaps"} | scene.onward
        address = escape(to_query(State(theme=self.state.theme, **self._onward), self.session.settings.defaults))
        self._link.html = (
            f'<a class="button primary" data-pick="onward" href="{address}">{escape(scene.onward_words)} →</a>'
        )

    def _follow_link(self, _: str) -> None:
        self.state.param.update(**self._onward)
