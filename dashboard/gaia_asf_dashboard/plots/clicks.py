"""Clicks on a Bokeh figure."""

from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh import events


def on_click(figure: Any, callback: Callable[[float, float], object]) -> None:
    """Call `callback(x, y)`, in the figure's data coordinates, at every click.

    Bokeh reports a click that quickly follows another as DoubleTap, and one that lasts 0.3 s as Press.
    """

    def clicked(event: Any) -> None:
        with pn.io.unlocked():  # the callback's changes then reach the browser in one message
            callback(event.x, event.y)

    for kind in (events.Tap, events.DoubleTap, events.Press):
        figure.on_event(kind, clicked)
