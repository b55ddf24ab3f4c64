"""Lesson 1: how Gaia scans."""

import threading
from typing import Any, ClassVar

import numpy as np
from cachetools import LRUCache, cached

from gaia_asf import Interval
from gaia_asf.calibration import RELEASES
from gaia_asf.maps import HealpixGrid, footprint
from gaia_asf.plot import ORANGE, SKY_BLUE, Scale, reproject
from gaia_asf.scanning import REVOLUTIONS_PER_DAY, REVOLUTIONS_PER_YEAR, attitude_at
from gaia_asf.sky import Screen, project_vectors
from gaia_asf_dashboard.lessons.base import Lesson, Scene
from gaia_asf_dashboard.plots.sky_plot import Layer, MapImage, SkyPlot, link_views
from gaia_asf_dashboard.plots.sources import Sources
from gaia_asf_dashboard.plots.style import legend_below
from gaia_asf_dashboard.widgets.components import plot_pane

_MISSION = RELEASES["dr5"]
_START, _LENGTH = _MISSION.start_obmt, _MISSION.end_obmt - _MISSION.start_obmt
_SAVED_EVERY = 256
# Revolutions since the start: minutes at first, then days, then months.
_STOPS = np.r_[np.arange(0.025, 1, 0.025), 1:4:0.25, 4:512:4, 512:_LENGTH:_SAVED_EVERY, _LENGTH]
_SCREEN = Screen("ecliptic", 720, 360)


def _elapsed(revolutions: float) -> str:
    days = revolutions / REVOLUTIONS_PER_DAY
    return (
        f"{24 * days:.1f} hours"
        if days < 2
        else f"{days:.0f} days"
        if days < 365
        else f"{revolutions / REVOLUTIONS_PER_YEAR:.1f} years"
    )


@cached(LRUCache(64), condition=threading.Condition())
def _saved(count: int) -> np.ndarray:
    return _transits(count * _SAVED_EVERY) if count else np.zeros(len(HealpixGrid(7).vectors), np.int16)


def _transits(revolutions: float) -> np.ndarray:
    """Since the start, by adding to the nearest saved count."""
    count = int(np.ceil(revolutions / _SAVED_EVERY)) - 1
    since = footprint(_MISSION, _START + count * _SAVED_EVERY, _START + revolutions, HealpixGrid(7).vectors)
    return _saved(count) + since.astype(np.int16)


class Scanning(Lesson):
    slider: ClassVar = {
        "caption": "Time since scanning began",
        "start": 0,
        "end": len(_STOPS) - 1,
        "step": 1,
        "value": 39,
        "playable": True,
        "stops": list(map(_elapsed, _STOPS)),
    }

    def __init__(self) -> None:
        self._plot, self._sources = SkyPlot("coverage map"), Sources()
        link_views([self._plot])
        plot = self._plot.figure
        loop = plot.scatter("x", "y", source=self._sources("loop", "x y"), size=3, color="#f0a6ca", line_color=None)
        marks = {
            label: [
                plot.scatter(
                    "x",
                    "y",
                    source=self._sources(label, "x y"),
                    marker=marker,
                    size=size,
                    fill_color=colour,
                    line_color="#10151c",
                )
            ]
            for label, marker, size, colour in (
                ("Sun", "star", 22, "#ffe14d"),
                ("Spin axis", "diamond", 18, "#f0a6ca"),
                ("Field of view 1", "square", 13, SKY_BLUE),
                ("Field of view 2", "circle", 14, ORANGE),
            )
        }
        legend_below(plot, marks | {"The axis in the last 126 days": [loop]}).update(glyph_width=30, glyph_height=30)
        self.layout = plot_pane(plot, "stage")

    @classmethod
    def compute(cls, value: float) -> Scene:
        elapsed = float(_STOPS[int(value)])
        counts = _saved(int(elapsed // _SAVED_EVERY)) if elapsed % _SAVED_EVERY == 0 else _transits(elapsed)
        pose = attitude_at(_START + np.r_[np.arange(max(elapsed - 504, 0), elapsed, 2), elapsed])
        vectors = {"loop": pose.z, "Sun": pose.sun[-1:], "Spin axis": pose.z[-1:]}
        vectors |= {f"Field of view {fov}": pose.field_of_view(fov)[-1:] for fov in (1, 2)}
        marks = {
            name: dict(zip("xy", project_vectors(each, "ecliptic"), strict=True)) for name, each in vectors.items()
        }
        scale = Scale(0, max(float(np.percentile(counts[::11], 99)), 4))
        title = f"Transits after {_elapsed(elapsed)}, with no gaps · Ecliptic"
        picture = MapImage(title, "Transits", "", scale, Layer(_SCREEN, reproject(counts, _SCREEN)))
        readouts = {
            "Revolutions": f"{elapsed:,.2f}" if elapsed < 4 else f"{elapsed:,.0f}",
            "Sky seen": f"{np.mean(counts > 0):.1%}",
            "Mean transits": f"{counts.mean():.2f}",
            "Spin axis to Sun": f"{np.degrees(np.arccos(pose.z[-1] @ pose.sun[-1])):.0f}°",
        }
        release = next(release for release in RELEASES.values() if release.end_obmt >= _START + elapsed - 1e-6)
        later = (Interval(round(_START + elapsed, 3), round(release.end_obmt + 1)),) * (elapsed < _LENGTH)
        onward = {
            "view": "sky",
            "quantity": "n_transits",
            "frame": "ecliptic",
            "weights": "none",
            "release": release.name,
            "edits": later,
        }
        return Scene((picture, marks), readouts, "Open this coverage in the Sky view", onward)

    def draw(self, drawing: Any) -> None:
        self._plot.show(drawing[0])
        self._sources.fill(drawing[1])
