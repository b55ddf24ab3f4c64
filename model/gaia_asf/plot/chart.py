"""A figure with two axes, as plain arrays and words. `elements` makes HoloViews of it, for screen and for print."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from gaia_asf.plot.colours import GREY
from gaia_asf.plot.scales import Scale


class Mark(NamedTuple):
    """One layer. Its first columns are x, y; or x0, y0, x1, y1 for segments and boxes. `words` shows on hover.

    An image has the columns of one box, and then its packed colours with the bottom row first.
    """

    name: str
    kind: Literal["line", "dots", "segments", "boxes", "image"]
    columns: Mapping[str, np.ndarray]
    label: str = ""  # in the legend
    colour: str = GREY
    alpha: float = 1.0
    width: float = 1.5  # of a line or a dot, in pixels of a screen
    dash: Literal["solid", "dashed", "dotted"] = "solid"

    @property
    def is_empty(self) -> bool:
        return not len(next(iter(self.columns.values())))


class Axis(NamedTuple):
    label: str
    limits: tuple[float, float]
    log: bool = False
    ticks: Mapping[float, str] | None = None


class Chart(NamedTuple):
    title: str
    x: Axis
    y: Axis
    marks: list[Mark]
    aspect: float = 1.6  # width over height, where the page does not decide it
    on_sky: bool = False  # both axes have one scale, and east is to the left
    dated: bool = False  # x is OBMT, with dates along the top
    colour_bar: tuple[str, Scale] | None = None
