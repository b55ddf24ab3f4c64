"""The pictures of the Bad scans view, as functions of a summary and a state."""

import threading
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from scipy.ndimage import binary_dilation

from gaia_asf import CatalogueSummary
from gaia_asf.catalogues import (
    MAP_LEVEL,
    Edited,
    InferredMisfit,
    KnownSums,
    ObservedMisfit,
    RowPoints,
    base_weights,
    can_show_streaks,
    is_error,
    reference_weights,
)
from gaia_asf.fitting import Timeline
from gaia_asf.maps import COMPONENTS, HealpixGrid, footprint
from gaia_asf.plot import FRAME_LABELS, LABELS, Scale, reproject, residual_label, scale_for, sources_per_cell
from gaia_asf.prediction.predictor import Predictor, predictor_of
from gaia_asf.sky import Screen
from gaia_asf_dashboard.plots.sky_plot import Layer, MapImage
from gaia_asf_dashboard.session.pools import SIMULATION
from gaia_asf_dashboard.session.settings import Settings
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.views.observations.caption import origin

_STREAKY_G = 19.5  # most losses are of faint stars
_MOST_FOUND_AHEAD = 1_300_000  # points, at 64 bytes each
_SMALL = (480, 240)
_SPARSE = "These sources lie in too little of the sky to show a streak, and tell only of the scans that crossed them."

_observed = cached(LRUCache(4), condition=threading.Condition())(ObservedMisfit)


@cached(LRUCache(3), condition=threading.Condition())
def _points(summary: CatalogueSummary, base: Predictor) -> RowPoints:
    return RowPoints(summary.cells, base)


@cached(LRUCache(3), lambda base, g: (base.release, base.weights.key(g)), condition=threading.Condition())
def _sky(base: Predictor, g: float) -> KnownSums:
    """Listed weights are steps in G, so one sky serves many magnitudes."""
    return KnownSums(base, HealpixGrid(MAP_LEVEL).vectors, g)


@cached(LRUCache(8), condition=threading.Condition())
def _inferred(timeline: Timeline, base: Predictor, component: str, g: float) -> InferredMisfit:
    return InferredMisfit(timeline, _sky(base, g).at_magnitude(g), component)


class Pictures(NamedTuple):
    maps: list[MapImage]  # the large one, and with edits the two small ones
    warning: str


class ScanMaps:
    """The large map is the damage that the timeline implies if `inferred`, and otherwise the residual."""

    def __init__(self, summary: CatalogueSummary, state: State, settings: Settings, inferred: bool) -> None:
        self.summary, self.state, self._settings = summary, state, settings
        self.inferred = inferred and summary.timeline is not None
        self.component = state.compared if state.compared in COMPONENTS else "parallax_error"
        self.g = round(min(max(_STREAKY_G, state.g_min + 0.3), state.g_max - 0.3), 1)
        self._base = predictor_of(settings.asf(summary.release.name, base_weights(summary)))

    @property
    def misfit(self) -> InferredMisfit | ObservedMisfit:
        """What the large map shows."""
        return self._implied if self.inferred else self._residual

    @property
    def _implied(self) -> InferredMisfit:
        assert self.summary.timeline
        return _inferred(self.summary.timeline, self._base, self.component, self.g)

    @property
    def _residual(self) -> ObservedMisfit:
        summary, state = self.summary, self.state
        compared = predictor_of(self._settings.asf(summary.release.name, reference_weights(summary)))
        least = state.per_cell or sources_per_cell(summary.cells.sources.sum())
        points = _points(summary, self._base)
        return _observed(summary, compared, points, self.component, (state.g_min, state.g_max), least)

    def _prepare(self) -> None:
        """Find what a first edit needs, while the visitor looks at the map."""
        reproject(self._residual.before, Screen(self.state.frame, *_SMALL))
        for known in (_points(self.summary, self._base).sums, _sky(self._base, self.g)):
            if len(known.vectors) <= _MOST_FOUND_AHEAD:
                known.find_all()

    def pictures(self) -> Pictures:
        edits, name = self.state.edits, LABELS[self.component]
        source = f"{origin(self.summary, self.state.data == 'shipped')} · {FRAME_LABELS[self.state.frame]}"
        if not edits:
            if self.inferred:
                large = self._inferred_damage(f"Inferred damage · {source}")
            else:
                large = self._residual_map(f"Residual of {name} · {source}", self._residual.before)
            SIMULATION.submit(self._prepare)
            is_sparse = self.state.data in ("own", "server") and not can_show_streaks(self.summary)
            return Pictures([large], _SPARSE * is_sparse)
        after = self._residual.after(edits)
        before = self._residual_map("Residual before edits", self._residual.before, small=True)
        if self.inferred:
            large = self._inferred_damage(f"Inferred damage after your edits · {source}")
            other = self._residual_map("Residual after your edits", after.misfit, small=True)
        else:
            large, other = self._residual_map(f"Residual after your edits · {source}", after.misfit), self._damage()
        return Pictures([large, before, other], _warning(after))

    def _picture(self, title: str, label: str, values: np.ndarray, scale: Scale, small: bool = False) -> MapImage:
        screen = Screen(self.state.frame, *_SMALL) if small else Screen(self.state.frame)
        return MapImage(title, label, "", scale, Layer(screen, reproject(scale.transform(values), screen)))

    def _shown(self, misfit: np.ndarray) -> np.ndarray:
        return np.exp(misfit) if is_error(self.component) else misfit

    def _residual_map(self, title: str, misfit: np.ndarray, small: bool = False) -> MapImage:
        before = self._shown(self._residual.before)
        scale = scale_for("ratio", before) if is_error(self.component) else _signed(before)
        return self._picture(title, residual_label(self.component), self._shown(misfit), scale, small)

    def _inferred_damage(self, title: str) -> MapImage:
        before, after = (
            self._shown(-misfit) for misfit in (self._implied.before, self._implied.after(self.state.edits))
        )
        sign = "/" if is_error(self.component) else "−"
        label = f"{LABELS[self.component]} at G = {self.g:g}, fitted {sign} {'edited' if self.state.edits else 'gaps'}"
        return self._picture(title, label, after, self._damage_scale(before))

    def _damage(self) -> MapImage:
        """At the nearest magnitude that the latest edit affects."""
        latest = self.state.edits[-1]
        g = min(max(self.g, latest.g_min, 5.0), latest.g_max - 0.05, 21.0)
        sky = _sky(self._base, g).at_magnitude(g)
        (changed, shifts), damage = sky.shifts(self.state.edits, self.component), np.zeros(len(sky.vectors), np.float32)
        damage[changed] = shifts
        label = f"{LABELS[self.component]} after {'/' if is_error(self.component) else '−'} before"
        scale = self._damage_scale(self._shown(shifts))
        return self._picture(f"Predicted damage at G = {g:g}", label, self._shown(damage), scale, small=True)

    def _damage_scale(self, damage: np.ndarray) -> Scale:
        if is_error(self.component):
            return Scale(1, max(scale_for("magnitude", damage).high, 1.1), log=True)
        return _signed(damage)


def _signed(values: np.ndarray) -> Scale:
    scale = scale_for("signed", values)
    return scale._replace(low=min(scale.low, -0.05), high=max(scale.high, 0.05))


def _warning(after: Edited) -> str:
    if after.unsolved >= 0.005:
        return (
            f"Your edits leave {after.unsolved:.0%} of these sources with too few scans for five parameters. "
            "They have no residual, and a place with no other source is grey."
        )
    return "" if after.touched else "Your edits touch none of these sources, so the residual is as it was."


def footprint_image(summary: CatalogueSummary, start_obmt: float, end_obmt: float, frame: str) -> np.ndarray:
    """0 where the scans fell, 1 on the outline of that, and 2 elsewhere on the sky."""
    counts = footprint(summary.release, start_obmt, end_obmt, HealpixGrid(MAP_LEVEL).vectors)
    image = reproject(counts, Screen(frame))
    return ((image == 0) * (2 - binary_dilation(image > 0))).astype(np.uint8)
