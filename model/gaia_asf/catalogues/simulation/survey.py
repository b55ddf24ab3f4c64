"""Simulated surveys, in which each source loses transits of its own, as real ones do."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gaia_asf._support.progress import Progress, ignore_progress
from gaia_asf._support.workers import Workers
from gaia_asf.catalogues.comparison.cell_table import MAP_LEVEL
from gaia_asf.catalogues.comparison.reduction import Reduction
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.catalogues.simulation import mock
from gaia_asf.io.rows import Rows
from gaia_asf.paper import CCDS_PER_TRANSIT
from gaia_asf.prediction.predictor import Predictor, total_weight
from gaia_asf.releases import LOST_DAY, Release
from gaia_asf.scanning.stray_light import StrayLight
from gaia_asf.sky import frames, healpix

SOURCES_PER_PIXEL = 5
_LOST_AT_RANDOM = 0.04  # a smaller share of transits than real sources lose, so that five to a pixel show the streak
_BINARY_FRACTION = 0.02
_BLOCK_PIXELS = 8192
_SOURCES_AT_ONCE = 2048  # few enough that their transits stay in the processor's cache
_SCANNING_SHARE = 0.75  # of the whole work, roughly; the rest is fitting


class _Scanned(NamedTuple):
    """Sums over each source's transits, as `ScanningLaw.sums_of` gives them: matrices (n, 5, 5) and tallies (n, 4)."""

    sums: np.ndarray  # over the transits that the source keeps
    tallies: np.ndarray
    kept_weight: np.ndarray  # (n,): the total weight of those, without stray light
    expected_sums: np.ndarray  # over all its transits, as the model without edits expects them
    expected_tallies: np.ndarray


def _scan(model: Predictor, vectors: np.ndarray, g: np.ndarray, rng: np.random.Generator, lost: float) -> _Scanned:
    """Find each source's transits, and drop the share `lost` of them at random.

    The search is the slow part, so the same transits also give what the model would expect without its edits.
    """
    scanning = model.release.scanning
    epoch = model.release.epoch
    weights = model.weights
    # Stray light lowers the weight of a transit, but does not change the count of its observations.
    no_stray_light = weights.smooth and replace(weights, smooth=replace(weights.smooth, stray_light=StrayLight()))

    blocks = []
    for start in range(0, max(len(g), 1), _SOURCES_AT_ONCE):
        block = slice(start, start + _SOURCES_AT_ONCE)
        transits = scanning.listed(vectors[block])
        kept = rng.random(len(transits.table)) >= lost
        sums, tallies = scanning.sums_of(transits, kept, g[block], weights, epoch)
        counted = scanning.sums_of(transits, kept, g[block], no_stray_light, epoch)[0] if no_stray_light else sums
        expected = scanning.sums_of(transits, np.ones_like(kept), g[block], model.weight_choice.weights, epoch)
        # f_good(G) already allows for lost transits, so the survivors make up for those lost here.
        blocks.append(_Scanned(sums / (1 - lost), tallies, total_weight(counted) / (1 - lost), *expected))
    return _Scanned(*(np.concatenate(column, dtype=float) for column in zip(*blocks, strict=True)))


def simulate_rows(model: Predictor, vectors: np.ndarray, g: np.ndarray, rng: np.random.Generator, lost: float) -> Rows:
    """Rows for sources that each lose the share `lost` of their transits; one in fifty has excess noise."""
    return _publish(model, vectors, g, rng, _scan(model, vectors, g, rng, lost))


def _publish(model: Predictor, vectors: np.ndarray, g: np.ndarray, rng: np.random.Generator, scanned: _Scanned) -> Rows:
    """The archive's rows for sources that were scanned so, and have no parallax or proper motion."""
    ordinary_log_uwe = rng.normal(0, 0.02, len(g))
    is_binary = rng.random(len(g)) < _BINARY_FRACTION
    uwe = np.exp(ordinary_log_uwe + np.where(is_binary, rng.exponential(0.4, len(g)), 0))
    prediction = model.from_sums(scanned.sums, scanned.tallies, vectors, g, uwe)
    truth = np.column_stack([*frames.to_lonlat(vectors), np.zeros((len(g), 3))])
    columns = mock.observe(model, truth, g, prediction, rng.normal(size=(len(g), 5)), cuts=False)
    n_good = np.rint(CCDS_PER_TRANSIT * model.weight_choice.f_good(g) * scanned.kept_weight)
    counts = {
        "astrometric_n_obs_al": n_good,
        "astrometric_n_good_obs_al": n_good,
        "astrometric_n_obs_ac": np.rint(n_good * model.calibration.ac_fraction.at(g)),
        "astrometric_chi2_al": uwe**2 * rng.chisquare(np.maximum(n_good - 5, 1)),
    }
    return Rows.classify({name: values.astype(float) for name, values in columns.items()} | counts)


def _reduce_block(truth: Predictor, task: tuple[int, Reduction]) -> Reduction:
    """Simulate a block of pixels, from the task's first one on, and add it to the task's empty reduction."""
    first_pixel, reduction = task
    rng = np.random.default_rng([1556, first_pixel])
    pixels = np.repeat(first_pixel + np.arange(_BLOCK_PIXELS), SOURCES_PER_PIXEL)
    # Each source lies in a random one of its pixel's 4⁶ subpixels.
    vectors = healpix.vectors_of(MAP_LEVEL + 6, pixels * 4**6 + rng.integers(4**6, size=len(pixels)))
    # Counts that rise to faint magnitudes, as the Galaxy's do.
    g = 20.3 - rng.exponential(1.2, len(pixels)) % 7
    order = np.argsort(g)  # the model interpolates its curves fastest in order of G
    vectors, g = vectors.take(order, axis=0), g[order]
    scanned = _scan(truth, vectors, g, rng, _LOST_AT_RANDOM)
    rows = _publish(truth, vectors, g, rng, scanned)
    rows.columns["source_id"] = first_pixel * SOURCES_PER_PIXEL + order
    reduction.add(rows, truth.without_edits(), sums=(scanned.expected_sums, scanned.expected_tallies))
    return reduction


def simulated_survey(release: Release, progress: Progress = ignore_progress) -> CatalogueSummary:
    """Five sources in every level-7 pixel, with the paper's bad scan of OBMT 1556–1560 left out of their data."""
    truth = Predictor(release, "gaps", [LOST_DAY])
    total = Reduction(simulated=True)
    pool = Workers()
    blocks = range(0, healpix.pixel_count(MAP_LEVEL), _BLOCK_PIXELS)
    tasks = ((first, Reduction.within(total.cutoff(), simulated=True)) for first in blocks)
    for done, part in enumerate(pool.map(partial(_reduce_block, truth), tasks), 1):
        total.merge(part)
        progress(_SCANNING_SHARE * done / len(blocks))
    summary = total.summary(truth.without_edits(), "Simulated survey", pool.map)
    note = (
        f"OBMT {LOST_DAY.start:g}–{LOST_DAY.end:g} was removed for {LOST_DAY.magnitudes}, unknown to the model. "
        f"Each source also loses {_LOST_AT_RANDOM:.0%} of its transits at random: fewer than real stars do, so the "
        "streak is plainer than a real one."
    )
    return replace(summary, notes=[note, *summary.notes])
