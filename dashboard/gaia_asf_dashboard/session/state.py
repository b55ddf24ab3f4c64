"""The state of one visitor's page, and how it travels in the address."""

import math
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

import param

from gaia_asf import InputError, Interval
from gaia_asf.calibration import ACCEPTED_G, NAMED_WEIGHTS, RELEASES
from gaia_asf.maps import COMPARED, COVARIANCE_NAMES, G_BIN_EDGES, QUANTITIES
from gaia_asf.sky import FRAMES
from gaia_asf_dashboard.wording import quoted

VIEWS = {"sky": "Sky", "compare": "Compare", "scans": "Bad scans", "learn": "Learn"}
PAGE_PARTS = ("page", *VIEWS, "header")  # a document's roots in order, by the ids of their places in page.html
LESSONS = ("scanning", "direction", "parallax", "brightness", "companion", "lost-day", "stray-light")
G_LIMITS = (ACCEPTED_G[0], *G_BIN_EDGES, ACCEPTED_G[1])  # the bins of a summary
EXAMPLE_STAR = 272.628397, 1.968496  # the paper's, at l = 30°, b = 10°
MOST_LEVEL, MOST_ZOOM, MOST_EDITS = 8, 20_000, 20


class Numbers(param.Parameter):
    """None, or a tuple with a number in each of the given ranges."""

    __slots__ = ("ranges",)

    def __init__(self, *ranges: tuple[float, float], default: tuple | None = None) -> None:
        self.ranges = ranges
        super().__init__(default=default)


class State(param.Parameterized):
    view = param.Selector(objects=list(VIEWS))
    theme = param.Selector(objects=["auto", "light", "dark"])
    release = param.Selector(objects=list(RELEASES))
    weights = param.Selector(objects=[*NAMED_WEIGHTS, "own"])
    edits = param.Parameter(default=())
    frame = param.Selector(objects=list(FRAMES))

    g = param.Number(18.5, bounds=(5, 21))
    quantity = param.Selector(
        default="parallax_error", objects=[q for q in QUANTITIES if q not in COVARIANCE_NAMES.values()]
    )
    raw = param.Boolean(False, doc="Variances and covariances, not errors and correlations.")
    overview = param.Boolean(False)
    over = param.Selector(objects=["none", *RELEASES], doc="The release that the Sky map is relative to.")
    level = param.Integer(7, bounds=(3, MOST_LEVEL))
    colours: Any = Numbers((-1e12, 1e12), (-1e12, 1e12))
    zoom: Any = Numbers((-2, 2), (-1, 1), (1, MOST_ZOOM), default=(0.0, 0.0, 1.0))
    ra = param.Number(EXAMPLE_STAR[0], bounds=(0, 360))
    dec = param.Number(EXAMPLE_STAR[1], bounds=(-90, 90))
    parallax = param.Number(12.0, bounds=(0, 1000))
    pmra = param.Number(20.0, bounds=(-20_000, 20_000))
    pmdec = param.Number(20.0, bounds=(-20_000, 20_000))
    tab = param.Selector(objects=["errors", "releases", "matrix", "scans", "python"])

    data = param.Selector(objects=["shipped", "simulated", "server", "own"])
    compared = param.Selector(default="parallax_error", objects=list(COMPARED))
    g_min = param.Selector(objects=list(G_LIMITS[:-1]))
    g_max = param.Selector(default=G_LIMITS[-1], objects=list(G_LIMITS[1:]))
    per_cell = param.Selector(objects=[0, 5, 10, 20, 50, 100], doc="The fewest sources in a cell; 0 is automatic.")
    streaks = param.Selector(objects=["auto", "inferred", "residual"], doc="The large map of Bad scans.")
    selected: Any = Numbers((0, 20_000), (0, 20_000))

    lesson = param.Selector(objects=list(LESSONS))
    step: Any = Numbers((0, 1000))

    @property
    def mapped(self) -> str:
        """The quantity on the Sky map."""
        return COVARIANCE_NAMES.get(self.quantity, self.quantity) if self.raw else self.quantity

    @property
    def is_relative(self) -> bool:
        """Whether the Sky map is of one release over another."""
        return self.over not in ("none", self.release) and not self.overview and QUANTITIES[self.quantity].in_dataset

    def snapshot(self) -> "State":
        """A copy that a worker thread can read while the visitor carries on."""
        return State(**{name: getattr(self, name) for name in FIELDS})


FIELDS = tuple(name for name in State.param if name != "name")


def to_query(state: State, defaults: Mapping[str, Any]) -> str:
    changed = {
        name: getattr(state, name)
        for name in FIELDS
        if getattr(state, name) != defaults.get(name, State.param[name].default)
    }
    return "?" + urlencode({name: _encode(value) for name, value in changed.items()}, safe=",:") if changed else ""


def _encode(value: Any) -> str:
    if isinstance(value, Interval):
        fields = (value.start, value.end, value.weight, value.g_min, value.g_max)
        return ":".join(_encode(x) if math.isfinite(x) else "" for x in fields).rstrip(":")
    if isinstance(value, tuple):
        return ",".join(map(_encode, value))
    return value if isinstance(value, str) else f"{value:.10g}"


def from_query(query: Mapping[str, str], defaults: Mapping[str, Any]) -> tuple[State, list[str]]:
    """The state that an address describes, and a sentence for each part of it that had to be ignored."""
    state, problems = State(**defaults), []
    for name, text in list(query.items())[:100]:
        if name in FIELDS:
            try:
                setattr(state, name, _decode(name, text))
            except InputError as error:
                problems.append(f"The link's {name}={quoted(text, 30)} was ignored. {error}")
    if state.g_min >= state.g_max:
        problems.append("The link's magnitudes were ignored: g_min must be below g_max.")
        state.param.update(g_min=G_LIMITS[0], g_max=G_LIMITS[-1])
    return state, problems


def _decode(name: str, text: str) -> Any:
    kind = State.param[name]
    if name == "edits":
        if text.count(",") >= MOST_EDITS:
            raise InputError(f"A link holds at most {MOST_EDITS} edits.")
        return tuple(_interval(item) for item in text.split(",") if item)
    if isinstance(kind, param.Selector | param.Boolean):
        options = {_encode(option): option for option in getattr(kind, "objects", (False, True))}
        text = {"true": "1", "false": "0"}.get(text.lower(), text.lower())
        if text not in options:
            raise InputError(f"It is one of {', '.join(list(options)[:8])}{'…' if len(options) > 8 else '.'}")
        return options[text]
    ranges = kind.ranges if isinstance(kind, Numbers) else (kind.bounds,)
    try:
        values = tuple(map(int if isinstance(kind, param.Integer) else float, text.split(",")))
    except ValueError:
        values = ()
    if len(values) != len(ranges) or not all(low <= x <= high for x, (low, high) in zip(values, ranges, strict=True)):
        raise InputError(
            "It takes " + ", then ".join(f"a number from {low:g} to {high:g}" for low, high in ranges) + "."
        )
    if len(values) == 2 and values[0] >= values[1]:
        raise InputError("Its second number must be the larger.")
    return values if isinstance(kind, Numbers) else values[0]


def _interval(text: str) -> Interval:
    names, parts = ("start", "end", "weight", "g_min", "g_max"), text.split(":")
    if not 2 <= len(parts) <= len(names) or not all(parts[:2]):
        raise InputError("An edit is start:end, and then perhaps :weight:g_min:g_max.")
    fields: dict[str, Any] = {name: part for name, part in zip(names, parts, strict=False) if part}
    return Interval(**fields)
