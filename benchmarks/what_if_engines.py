"""The model's share of a what-if edit: subtracting lost transits from cached sums, against searching again.

The rest of an edit, from the click to the painted maps, is the same either way; the `what_if` benchmark times it all.
"""

from functools import cached_property, partial

import numpy as np

from benchmarks.measuring import median_seconds, report
from gaia_asf import CatalogueSummary, Interval
from gaia_asf._numerics import kernels, matrices
from gaia_asf._numerics.jit import for_blocks
from gaia_asf.catalogues.comparison.cell_table import MAP_LEVEL
from gaia_asf.catalogues.simulation.survey import simulated_survey
from gaia_asf.catalogues.what_if.cached_sums import CachedSums, Changes
from gaia_asf.catalogues.what_if.misfit import ObservedMisfit
from gaia_asf.catalogues.what_if.row_points import RowPoints
from gaia_asf.prediction.predictor import Predictor, invert_sums
from gaia_asf.sky import healpix
from gaia_asf_dashboard.views.observations import summaries

_COMPONENT = "parallax_error"
# One lost day, a short drag on the timeline, and the contaminated months at the start of the mission.
_EDITS = (Interval(1556, 1560), Interval(2400, 2440), Interval(1192, 1316, 0.5))


class _SearchingAgain(CachedSums):
    """The alternative at its best: unedited errors are cached, and only positions that lose a transit are searched."""

    @cached_property
    def _before(self) -> np.ndarray:
        return self.unedited(_COMPONENT)

    def changes(self, edits: tuple[Interval, ...], component: str, among: np.ndarray | None = None) -> Changes:
        release, edited = self.model.release, self.model.with_edits(edits)
        edited_scans = release.scanning.during(edits)
        lost_weights = self.model.weights.removed_by(edits)
        before = self._before
        parts = {}

        def work(block: slice) -> None:
            nearby = block.start + edited_scans.within_reach(self.vectors[block])
            _, lost = edited_scans.sums(self.vectors[nearby], self.g[nearby], lost_weights, release.epoch)
            hit = nearby[lost[:, kernels.N_TRANSITS] > 0]
            sums, tallies = edited.sums(self.vectors[hit], self.g[hit].astype(float))
            errors = matrices.standard_errors(invert_sums(sums, tallies, 1.0, np.empty_like(sums)))
            parts[block.start] = Changes(hit, np.log(errors[:, 2]) - before[hit])

        for_blocks(work, len(self.vectors), 32_768)
        indices, shifts = zip(*(parts[start] for start in sorted(parts)), strict=True)
        return Changes(np.concatenate(indices), np.concatenate(shifts))


def _milliseconds(engine: type[CachedSums], summary: CatalogueSummary) -> list[float]:
    """The time of each of `_EDITS`, once the caches are full: the residual map and the map of the damage."""
    model = Predictor(summary.release, "gaps")
    points = RowPoints(summary.cells, model)
    points.sums = engine(model, points.sums.vectors, points.sums.g)
    residual = ObservedMisfit(summary, model, points, _COMPONENT, (5, 21), sources_per_cell=5)
    sky = engine(model, healpix.centres(MAP_LEVEL), 19.5)

    def apply(edit: Interval) -> None:
        residual.after((edit,))
        sky.changes((edit,), _COMPONENT)

    points.sums.fill_cache()
    sky.fill_cache()
    apply(_EDITS[0])
    return [1000 * median_seconds(partial(apply, edit)) for edit in _EDITS]


def run() -> None:
    shipped = summaries.shipped("dr2")
    for name, summary in (("shipped", shipped), ("simulated", simulated_survey(shipped.release))):
        subtracting = _milliseconds(CachedSums, summary)
        searching = _milliseconds(_SearchingAgain, summary)
        for edit, subtracted, searched in zip(_EDITS, subtracting, searching, strict=True):
            report(f"Edit of {edit.end - edit.start:g} revolutions, {name} data, by subtracting", subtracted, "ms")
            report("  by searching again", searched / subtracted, "times that")
