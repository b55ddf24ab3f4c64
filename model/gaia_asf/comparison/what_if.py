"""How far a model with edited scan weights is from a catalogue, place by place, and which edit would bring it closer.

A misfit is ln(predicted / true) for an error, and predicted minus true for a correlation. Edits build on the weights
that the timeline is relative to, which hold no fitted loss, so that none is counted twice.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gaia_asf._numerics.matrices import COMPONENTS, to_components
from gaia_asf.comparison.cell_table import MAP_LEVEL, SOURCE_LEVEL
from gaia_asf.comparison.maps import Cells, Comparison, cell_medians, choose_cells, reference_weights
from gaia_asf.comparison.summary import Summary
from gaia_asf.fitting import streaks
from gaia_asf.fitting.timeline import Timeline
from gaia_asf.prediction import footprints, geometry
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.prediction.quantities import COMPARED
from gaia_asf.scanning.weights import Interval
from gaia_asf.sky import frames, healpix

_POINTS_IN_CELL = 16  # at which a pooled row is predicted
_AIM_GRID = [(x, y) for x in (0, 0.5, -0.5, 1, -1) for y in (0, 0.5, -0.5, 1, -1) if x * x + y * y <= 1]  # centre first


def base_weights(summary: Summary) -> str:
    """The named weights that the summary's timeline is relative to."""
    return "gaps" if (name := reference_weights(summary)) == "fitted" else name


def is_error(component: str) -> bool:
    return COMPONENTS.index(component) < 5


def _on_axis(values: np.ndarray, component: str) -> np.ndarray:
    return np.log(values) if is_error(component) else values


class InferredMisfit:
    """Against the errors that a timeline implies at one magnitude. It is as sharp as the scans are."""

    def __init__(self, timeline: Timeline, base: Predictor, component: str, g: float) -> None:
        self._base, self.component, self._g = base, component, g
        weights = timeline.scan_weights().with_intervals(base.weights.intervals)
        vectors = healpix.centres(MAP_LEVEL)
        implied = geometry.basis(base.release, weights, vectors, g, base.crowded(vectors, g), rows=len(COMPONENTS))
        self._implied = _on_axis(implied[COMPONENTS.index(component)], component).astype(np.float32)

    def of_basis(self, basis: np.ndarray, pixels: np.ndarray | slice = slice(None)) -> np.ndarray:
        """From a model's basis at these pixels' centres."""
        return _on_axis(basis[COMPONENTS.index(self.component)], self.component) - self._implied[pixels]

    def at(self, pixels: np.ndarray, edits: tuple[Interval, ...]) -> np.ndarray:
        vectors = healpix.vectors_of(MAP_LEVEL, pixels)
        return self.of_basis(self._base.with_edits(edits).basis(vectors, self._g, rows=len(COMPONENTS)), pixels)


class Edited(NamedTuple):
    misfit: np.ndarray
    touched: float  # the share of the sources that the edits change
    unsolved: float  # the share that they leave with too few scans for five parameters, and so out of the medians


class ObservedMisfit:
    """Against published values: medians over cells that hold `least` sources.

    `compared` is the model that the summary was made with, and `base` the one that edits build on.
    """

    def __init__(
        self,
        summary: Summary,
        compared: Predictor,
        base: Predictor,
        component: str,
        g_range: tuple[float, float],
        least: int,
    ) -> None:
        self._base, self.component = base, component
        table, shown = summary.cells, Comparison(summary, component, *g_range, least)
        rows, self._covered = shown.rows, shown.covered
        self._place, self._level, self._sources, self._g = (column[rows] for column in table[:4])
        self._cells = choose_cells(self._place, self._level, self._sources, least)
        self._difference = table.values[rows, len(COMPARED) + COMPARED.index(component)].astype(np.float32)
        if compared.choice.name != base.choice.name:
            vectors, row = self._points(np.arange(len(rows)))
            self._difference += self._mean(self._change(compared, base, vectors, self._g[row]), row, len(rows))

    def _points(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Unit vectors that stand for rows (a source's own, or several across a pooled cell), and which row each is."""
        level = self._level[rows].astype(np.int64)
        many = np.where(level < MAP_LEVEL, _POINTS_IN_CELL, 1)
        which = np.repeat(np.arange(len(rows)), many)
        within = np.arange(len(which)) - np.repeat(np.cumsum(many) - many, many)
        step = (4 ** (SOURCE_LEVEL - level) // many)[which]
        # The last pixel of the first quarter of a nested cell touches its centre.
        places = self._place[rows][which] + within * step + np.maximum(step // 4 - 1, 0)
        return healpix.vectors_of(SOURCE_LEVEL, places), which

    def _change(self, old: Predictor, new: Predictor, vectors: np.ndarray, g: np.ndarray) -> np.ndarray:
        column = COMPONENTS.index(self.component)
        before, after = (to_components(model.covariance(vectors, g.astype(float)))[:, column] for model in (old, new))
        return _on_axis(after, self.component) - _on_axis(before, self.component)

    @staticmethod
    def _mean(values: np.ndarray, which: np.ndarray, rows: int) -> np.ndarray:
        """For each row; NaN if most of its points have no value."""
        solved = np.bincount(which, np.isfinite(values), rows)
        enough = 2 * solved >= np.bincount(which, minlength=rows)
        return np.bincount(which, np.nan_to_num(values), rows) / np.where(enough, solved, np.nan)

    def _shifts(self, rows: np.ndarray, edits: tuple[Interval, ...]) -> np.ndarray:
        """What edits do to each row. Only those of `rows` that they touch are predicted again."""
        shifts = np.zeros(len(self._g))
        if edits and len(rows):
            model, (vectors, which) = self._base.with_edits(edits), self._points(rows)
            g, change = self._g[rows][which], np.zeros(len(which))
            hit = footprints.touched(model, vectors, g)
            change[hit] = self._change(self._base, model, vectors[hit], g[hit])
            shifts[rows] = self._mean(change, which, len(rows))
        return shifts

    def _map(self, shifts: np.ndarray | float) -> np.ndarray:
        medians = cell_medians(self._cells, self._level, self._sources, self._difference + shifts)
        return np.where(self._covered, medians[self._cells.of_pixel], np.nan)

    @cached_property
    def before(self) -> np.ndarray:
        return self._map(0.0)

    def after(self, edits: tuple[Interval, ...]) -> Edited:
        if not edits:
            return Edited(self.before, 0.0, 0.0)
        shifts, total = self._shifts(np.arange(len(self._g)), edits), max(self._sources.sum(), 1)
        touched, unsolved = (float(self._sources[which].sum() / total) for which in (shifts != 0, np.isnan(shifts)))
        return Edited(self._map(shifts), touched, unsolved)

    def at(self, pixels: np.ndarray, edits: tuple[Interval, ...]) -> np.ndarray:
        cells = self._cells
        chosen, cell = np.unique(cells.of_pixel[pixels], return_inverse=True)
        few = Cells(cell, *(column[chosen] for column in cells[1:]))
        rows = np.unique(np.concatenate([np.arange(*span) for span in zip(few.starts, few.ends, strict=True)]))
        medians = cell_medians(few, self._level, self._sources, self._difference + self._shifts(rows, edits))
        return np.where(self._covered[pixels], medians[cell], np.nan)


class Explanation(NamedTuple):
    vectors: np.ndarray  # the places that were judged; none if the map has no value there
    misfit: float  # their mean
    suspects: list[streaks.Suspect]


def explain(
    misfit: InferredMisfit | ObservedMisfit,
    losses: Sequence[streaks.Loss],
    edits: tuple[Interval, ...],
    points: np.ndarray,
    aim_deg: float,
) -> Explanation:
    """The losses, of those not yet edited, whose fitted weight would most improve the map at some points.

    A hand strays from a thin streak, so each point moves to the worst pixel within `aim_deg`.
    """
    east, north = frames.local_axes(*frames.to_lonlat(points))
    nearby = points + np.radians(aim_deg) * np.stack([x * east + y * north for x, y in _AIM_GRID])
    pixels = healpix.pixels(MAP_LEVEL, (nearby / np.linalg.norm(nearby, axis=-1, keepdims=True)).reshape(-1, 3))
    values = misfit.at(pixels, edits)
    badness = -values if is_error(misfit.component) else np.abs(values)
    worst = np.nan_to_num(badness, nan=-np.inf).reshape(len(nearby), -1).argmax(axis=0)
    worst = worst * len(points) + np.arange(len(points))
    worst = worst[np.isfinite(values[worst])]
    pixels, before = pixels[worst], values[worst]
    if not len(pixels):
        return Explanation(points[:0], np.nan, [])
    left = [loss for loss in losses if not any(streaks.overlap(loss.interval, edit) for edit in edits)]
    suspects = streaks.rank(left, before, lambda interval: misfit.at(pixels, (*edits, interval)))
    return Explanation(healpix.vectors_of(MAP_LEVEL, pixels), float(before.mean()), suspects)
