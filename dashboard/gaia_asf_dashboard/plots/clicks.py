"""A click on a figure, however the hand makes it."""

from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh import events


def on_click(figure: Any, callback: Callable[[float, float], object]) -> None:
    """Bokeh has other names for a click that follows another quickly, and for one that lasts 0.3 s."""

    def clicked(event: Any) -> None:
        with pn.io.unlocked():  # so that all that it changes is sent at once
            callback(event.x, event.y)

    for kind in (events.Tap, events.DoubleTap, events.Press):
        figure.on_event(kind, clicked)
