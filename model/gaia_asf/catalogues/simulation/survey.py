"""Simulated surveys, in which each source loses transits of its own, as real ones do."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gaia_asf._support.workers import Workers
from gaia_asf.catalogues.comparison.cell_table import MAP_LEVEL
from gaia_asf.catalogues.comparison.reduction import Reduction
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.catalogues.simulation import mock
from gaia_asf.io.rows import Rows
from gaia_asf.paper import CCDS_PER_TRANSIT
from gaia_asf.prediction.geometry import total_weight
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import LOST_DAY, Release
from gaia_asf.scanning.stray_light import StrayLight
from gaia_asf.sky import frames, healpix

SOURCES_PER_PIXEL = 5
_LOST_AT_RANDOM = 0.04  # fewer than real sources lose, so that five to a pixel show the streak
_BINARIES = 0.02
_BLOCK_PIXELS = 8192
_LISTED_AT_ONCE = 2048  # sources, whose transits then stay in the processor's cache


class _Scanned(NamedTuple):
    """Sums and tallies, of the transits that sources keep and of all that a model expects."""

    sums: np.ndarray
    tallies: np.ndarray
    observed: np.ndarray  # the weight of those kept, without stray light
    expected_sums: np.ndarray
    expected_tallies: np.ndarray


def _scan(model: Predictor, vectors: np.ndarray, g: np.ndarray, rng: np.random.Generator, lost: float) -> _Scanned:
    """One search for transits serves the truth, and the model without its edits."""
    scanning, epoch, weights = model.release.scanning, model.release.epoch, model.weights
    # Stray light dims a transit, and does not change the count of its observations.
    unlit = weights.smooth and replace(weights, smooth=replace(weights.smooth, stray_light=StrayLight()))
    whole = _Scanned(*(np.empty((len(g), *shape)) for shape in ((5, 5), (4,), (), (5, 5), (4,))))
    for start in range(0, len(g), _LISTED_AT_ONCE):
        block = slice(start, start + _LISTED_AT_ONCE)
        listed = scanning.listed(vectors[block])
        kept = rng.random(len(listed.table)) >= lost
        sums, tallies = scanning.sums_of(listed, kept, g[block], weights, epoch)
        observed = total_weight(scanning.sums_of(listed, kept, g[block], unlit, epoch)[0] if unlit else sums)
        expected = scanning.sums_of(listed, np.ones_like(kept), g[block], model.weight_choice.weights, epoch)
        # f_good(G) already allows for lost transits, so the survivors make up for those lost here.
        for column, part in zip(whole, (sums / (1 - lost), tallies, observed / (1 - lost), *expected), strict=True):
            column[block] = part
    return whole


def simulate_rows(model: Predictor, vectors: np.ndarray, g: np.ndarray, rng: np.random.Generator, lost: float) -> Rows:
    """Rows for sources that each lose the share `lost` of their transits; one in fifty has excess noise."""
    return _publish(model, vectors, g, rng, _scan(model, vectors, g, rng, lost))


def _publish(model: Predictor, vectors: np.ndarray, g: np.ndarray, rng: np.random.Generator, scanned: _Scanned) -> Rows:
    uwe = np.exp(rng.normal(0, 0.02, len(g)) + (rng.random(len(g)) < _BINARIES) * rng.exponential(0.4, len(g)))
    prediction = model.from_sums(scanned.sums, scanned.tallies, vectors, g, uwe)
    truth = np.column_stack([*frames.to_lonlat(vectors), np.zeros((len(g), 3))])
    columns = mock.observe(model, truth, g, prediction, rng.normal(size=(len(g), 5)), cuts=False)
    n_good = np.rint(CCDS_PER_TRANSIT * model.weight_choice.f_good(g) * scanned.observed)
    counts = {
        "astrometric_n_obs_al": n_good,
        "astrometric_n_good_obs_al": n_good,
        "astrometric_n_obs_ac": np.rint(n_good * model.calibration.ac_fraction.at(g)),
        "astrometric_chi2_al": uwe**2 * rng.chisquare(np.maximum(n_good - 5, 1)),
    }
    return Rows.classify({name: values.astype(float) for name, values in columns.items()} | counts)


def _reduce_block(truth: Predictor, task: tuple[int, Reduction]) -> Reduction:
    first_pixel, reduction = task
    rng = np.random.default_rng([1556, first_pixel])
    pixels = np.repeat(first_pixel + np.arange(_BLOCK_PIXELS), SOURCES_PER_PIXEL)
    vectors = healpix.vectors_of(MAP_LEVEL + 6, pixels * 4**6 + rng.integers(4**6, size=len(pixels)))
    # Counts that rise to faint magnitudes, as the Galaxy's do.
    g = 20.3 - rng.exponential(1.2, len(pixels)) % 7
    order = np.argsort(g)  # in which the model's curves of G are read fastest
    vectors, g = vectors.take(order, axis=0), g[order]
    scanned = _scan(truth, vectors, g, rng, _LOST_AT_RANDOM)
    rows = _publish(truth, vectors, g, rng, scanned)
    rows.columns["source_id"] = first_pixel * SOURCES_PER_PIXEL + order
    reduction.add(rows, truth.without_edits(), sums=(scanned.expected_sums, scanned.expected_tallies))
    return reduction


def simulated_survey(release: Release, progress: Callable[[float], object] = float) -> CatalogueSummary:
    """Five sources in every level-7 pixel, with the paper's bad scan of OBMT 1556–1560 left out of their data."""
    total, pool, truth = Reduction(simulated=True), Workers(), Predictor(release, "gaps", [LOST_DAY])
    blocks = range(0, healpix.pixel_count(MAP_LEVEL), _BLOCK_PIXELS)
    tasks = ((first, Reduction.within(total.cutoff(), simulated=True)) for first in blocks)
    for done, part in enumerate(pool.map(partial(_reduce_block, truth), tasks), 1):
        total.merge(part)
        progress(0.75 * done / len(blocks))
    summary = total.summary(truth.without_edits(), "Simulated survey", pool.map)
    note = (
        f"OBMT {LOST_DAY.start:g}–{LOST_DAY.end:g} was removed for {LOST_DAY.magnitudes}, unknown to the model. "
        f"Each source also loses {_LOST_AT_RANDOM:.0%} of its transits at random: fewer than real stars do, so the "
        "streak is plainer than a real one."
    )
    return replace(summary, notes=[note, *summary.notes])
