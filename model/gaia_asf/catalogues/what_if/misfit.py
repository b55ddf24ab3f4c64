"""How far a model with edited scan weights is from a catalogue, place by place, and which edit would bring it closer.

A misfit is ln(predicted / true) for an error, and predicted minus true for a correlation. Edits build on the weights
that the timeline is relative to, which hold no fitted loss, so that none is counted twice.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaia_asf._numerics.matrices import COMPONENTS, to_components
from gaia_asf.catalogues.comparison.cell_table import MAP_LEVEL
from gaia_asf.catalogues.comparison.maps import Comparison, cell_medians, reference_weights
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.catalogues.what_if.known_sums import KnownSums, is_error, on_axis
from gaia_asf.catalogues.what_if.row_points import RowPoints, spans
from gaia_asf.fitting import streaks
from gaia_asf.fitting.timeline import Timeline
from gaia_asf.maps.basis import exact_basis
from gaia_asf.maps.quantities import COMPARED
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.scanning.weights import Interval
from gaia_asf.sky import frames, healpix

_AIM_GRID = [(x, y) for x in (0, 0.5, -0.5, 1, -1) for y in (0, 0.5, -0.5, 1, -1) if x * x + y * y <= 1]  # centre first
_SPOT_LEVEL = 4  # of the spots that scattered sources make: 3.7°, which can be seen on the whole sky
_LEAST_SKY = 0.05


def can_show_streaks(summary: CatalogueSummary) -> bool:
    """Whether the sources lie in enough of the sky."""
    return bool(
        np.count_nonzero(np.bincount(summary.cells.cell(_SPOT_LEVEL))) >= _LEAST_SKY * healpix.pixel_count(_SPOT_LEVEL)
    )


def base_weights(summary: CatalogueSummary) -> str:
    """The named weights that the summary's timeline is relative to."""
    return "gaps" if (name := reference_weights(summary)) == "fitted" else name


class InferredMisfit:
    """Against the errors that a timeline implies at one magnitude. It is as sharp as the scans are.

    `sky` is of the model that edits build on, at that magnitude and the centres of the map's pixels.
    """

    def __init__(self, timeline: Timeline, sky: KnownSums, component: str) -> None:
        self._sky, self.component, base = sky, component, sky.model
        weights = timeline.scan_weights().with_intervals(base.weights.intervals)
        implied = exact_basis(base.release, weights, sky.vectors, sky.g[0])
        self.before = sky.unedited(component) - on_axis(implied.component(component), component)

    def after(self, edits: tuple[Interval, ...], among: np.ndarray | None = None) -> np.ndarray:
        """The whole map; with `among`, only those pixels are brought up to date."""
        (changed, shifts), misfit = self._sky.shifts(edits, self.component, among), self.before.copy()
        misfit[changed] += shifts
        return misfit

    def at(self, pixels: np.ndarray, edits: tuple[Interval, ...]) -> np.ndarray:
        return self.after(edits, np.unique(pixels))[pixels]


class Edited(NamedTuple):
    misfit: np.ndarray
    touched: float  # the share of the sources that the edits change
    unsolved: float  # the share that they leave with too few scans for five parameters, and so out of the medians


class ObservedMisfit:
    """Against published values: medians over cells that hold `least` sources.

    `compared` is the model that the summary was made with, and `points` are of the one that edits build on.
    """

    def __init__(
        self,
        summary: CatalogueSummary,
        compared: Predictor,
        points: RowPoints,
        component: str,
        g_range: tuple[float, float],
        least: int,
    ) -> None:
        self._points, self.component = points, component
        table, shown = summary.cells, Comparison(summary, component, *g_range, least)
        self._rows, self._cells = shown.rows, shown.cells
        self._covered = shown.near_sources(_SPOT_LEVEL) if shown.has_empty_sky else shown.covered
        self._level, self._sources = table.level[self._rows], table.sources[self._rows]
        self._total = max(shown.total, 1)
        self._difference = table.values[self._rows, len(COMPARED) + COMPARED.index(component)].astype(np.float32)
        if compared.weight_choice.name != points.model.weight_choice.name:
            self._difference += self._change_from(compared)
        self._medians = cell_medians(self._cells, self._level, self._sources, self._difference)
        self.before = self._map(self._medians)

    def _change_from(self, compared: Predictor) -> np.ndarray:
        known, points, column = self._points.sums, self._points.of(self._rows), COMPONENTS.index(self.component)
        before, after = (
            to_components(model.covariance(known.vectors[points], known.g[points].astype(float)))[:, column]
            for model in (compared, known.model)
        )
        return self._points.means(points, on_axis(after, self.component) - on_axis(before, self.component))[1]

    def _shifts(self, edits: tuple[Interval, ...], among: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Which of the rows shown the edits change, and by how much."""
        rows, shifts = self._points.shifts(edits, self.component, None if among is None else self._rows[among])
        at = np.searchsorted(self._rows, rows)
        shown = at < np.searchsorted(self._rows, rows, "right")
        return at[shown], shifts[shown]

    def _medians_after(self, rows: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Only the cells that hold one of the rows are sorted again."""
        cells, difference, medians = self._cells, self._difference.copy(), self._medians.copy()
        difference[rows] += shifts
        changed = cells.holding(rows)
        medians[changed] = cell_medians(cells, self._level, self._sources, difference, changed)
        return medians

    def _map(self, medians: np.ndarray) -> np.ndarray:
        return np.where(self._covered, medians[self._cells.of_pixel], np.nan)

    def after(self, edits: tuple[Interval, ...]) -> Edited:
        if not edits:
            return Edited(self.before, 0.0, 0.0)
        rows, shifts = self._shifts(edits)
        shares = (float(self._sources[rows[which]].sum() / self._total) for which in (shifts != 0, np.isnan(shifts)))
        return Edited(self._map(self._medians_after(rows, shifts)), *shares)

    def at(self, pixels: np.ndarray, edits: tuple[Interval, ...]) -> np.ndarray:
        cells = np.unique(self._cells.of_pixel[pixels])
        rows = np.unique(spans(self._cells.starts[cells], self._cells.ends[cells]))
        return self._map(self._medians_after(*self._shifts(edits, rows)))[pixels]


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
