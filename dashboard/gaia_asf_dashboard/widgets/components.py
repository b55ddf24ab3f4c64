"""The few components that Panel lacks, and short ways to lay out those it has."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent

from gaia_asf_assets import script

pn.config.respect_explicit_sizing = True  # the stylesheet sizes the containers
STYLESHEETS = ["assets/components.css"]


def styled(*classes: str, **options: Any) -> dict[str, Any]:
    return {
        "css_classes": list(classes),
        "stylesheets": STYLESHEETS,
        "margin": 0,
        "sizing_mode": "stretch_width",
    } | options


def box(classes: str, *children: Any, **options: Any) -> pn.Column:
    """A container whose layout the stylesheet gives."""
    return (pn.Row if "line" in classes.split() else pn.Column)(*children, **styled(*classes.split(), **options))


def plot_pane(figure: Any, *classes: str, height: int | None = None) -> pn.Column:
    for renderer in figure.renderers:  # nothing here is selected or muted, and every model slows the page
        renderer.update(nonselection_glyph=None, muted_glyph=None, selection_glyph=None)
    figure.html_attributes = {"role": "figure", "aria-label": figure.title.text.strip() or figure.name}
    pane = pn.pane.Bokeh(figure, sizing_mode="stretch_both", margin=0)
    return box(" ".join(("plot", *classes)), pane, **({"height": height} if height else {}))


def select(
    label: str, options: Mapping[str, Any], owner: param.Parameterized, name: str, *classes: str, **style: Any
) -> pn.widgets.Select:
    """A menu tied both ways to a parameter. An option whose value is "" stands for any value that the menu lacks."""
    widget = pn.widgets.Select(label=label, options=dict(options), **styled(*classes, **style))

    def follow(*_: Any) -> None:
        value = getattr(owner, name)
        if value in widget.values or "" in widget.values:
            widget.value = value if value in widget.values else ""

    def chosen(event: Any) -> None:
        if event.new != "":
            setattr(owner, name, event.new)

    follow()
    owner.param.watch(follow, name)
    widget.param.watch(chosen, "value")
    return widget


class Checkbox(pn.viewable.Viewer):
    """A group of one, because Bokeh's single checkbox does not tie its label to its input."""

    value = param.Boolean()

    def __init__(self, label: str, value: bool = False) -> None:
        super().__init__(value=value)
        self._group = group = pn.widgets.CheckBoxGroup(options=[label], value=[label] * value, **styled("check"))
        group.param.watch(lambda event: setattr(self, "value", bool(event.new)), "value")
        self.param.watch(lambda event: setattr(group, "value", [label] * event.new), "value")

    def __panel__(self) -> Any:
        return self._group


def checkbox(label: str, owner: param.Parameterized, name: str) -> Checkbox:
    """Tied both ways to a parameter."""
    widget = Checkbox(label, getattr(owner, name))
    widget.param.watch(lambda event: setattr(owner, name, event.new), "value")
    owner.param.watch(lambda event: setattr(widget, "value", event.new), name)
    return widget


class _Reporting(JSComponent):
    """A component that passes what its script sends to a function."""

    def __init__(self, report: Callable[[Any], object] | None = None, *classes: str, **params: Any) -> None:
        super().__init__(**styled(*classes) | params)
        self._report = report

    def _handle_msg(self, data: Any) -> None:
        if self._report:
            with pn.io.unlocked():  # so that all that it changes is sent at once
                self._report(data)


class Html(_Reporting):
    """Markup made by `markup`. It reports the `data-pick` of whatever is clicked."""

    html = param.String()
    _esm = script("html.js")


class Field(_Reporting):
    """Reports what was typed in it. Text that is still being typed outlasts any that the server shows."""

    caption = param.String()
    placeholder = param.String()
    step = param.Number(0, doc="By which the arrow keys move a number.")
    shown = param.Dict(default={"text": "", "count": 0})
    _esm = script("field.js")

    def show(self, text: str) -> None:
        self.shown = {"text": text, "count": self.shown["count"] + 1}  # the same text again undoes what was typed since


class NumberField(pn.viewable.Viewer):
    """Its value is None when it is blank. What is no number is complained of, and leaves the value as it was."""

    value = param.Number(None, allow_None=True)

    def __init__(
        self, caption: str, value: float | None, complain: Callable[[str], object], *classes: str, **params: Any
    ) -> None:
        super().__init__(value=value)
        self._complain = complain
        self._field = Field(self._typed, *classes, caption=caption, **params)
        self.param.watch(self._show, "value", onlychanged=False)
        self._show()

    def __panel__(self) -> Any:
        return self._field

    def _show(self, *_: Any) -> None:
        self._field.show("" if self.value is None else repr(float(self.value)).removesuffix(".0"))

    def _typed(self, text: str) -> None:
        try:
            value = float(text.replace("−", "-")) if text.strip() else None
        except ValueError:
            value = math.nan
        if value is None or math.isfinite(value):
            self._complain("")
            self.value = value
        else:
            self._complain(f"“{self._field.caption}” takes a number, written as in -12.5.")
            self._show()


class Slider(_Reporting):
    """Reports a value, then waits for `drawn` to change before it reports another.

    With the value comes the serial of the picture over which the plot that it `drives` has painted it, or None.
    """

    caption = param.String()
    value = param.Number()
    start = param.Number()
    end = param.Number()
    step = param.Number(1)
    decimals = param.Integer(0)
    unit = param.String()
    stops = param.List(doc="What to show for the values 0, 1, 2…, in place of the number.")
    playable = param.Boolean()
    drawn = param.Integer()
    drives = param.String()
    _esm = script("slider.js")


class Uploader(_Reporting):
    """Sends a file to `url`, then reports its name and any problem."""

    url = param.String()
    limit = param.Integer()
    _esm = script("upload.js")


class Page(_Reporting):
    """Reports the query of an address that Back or Forward has returned to."""

    view = param.String()
    theme = param.String()
    query = param.String()
    message = param.Dict(default={})
    working = param.Dict(default={})
    prefers_dark = param.Boolean()
    _esm = script("page.js")

    def download(self, url: str) -> None:
        self._send_msg({"download": url})
