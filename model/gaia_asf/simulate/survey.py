"""Simulated surveys, in which each source loses transits of its own, as real ones do."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gaia_asf._support.workers import Workers
from gaia_asf.comparison.cell_table import MAP_LEVEL
from gaia_asf.comparison.reduction import Reduction
from gaia_asf.comparison.summary import Summary
from gaia_asf.io.rows import Rows
from gaia_asf.paper import CCDS_PER_TRANSIT
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.prediction.releases import LOST_DAY, Release
from gaia_asf.simulate import mock
from gaia_asf.sky import frames, healpix

SOURCES_PER_PIXEL = 5
_LOST_AT_RANDOM = 0.04  # fewer than real sources lose, so that five to a pixel show the streak
_BINARIES = 0.02
_BLOCK_PIXELS = 8192


def simulate_rows(model: Predictor, vectors: np.ndarray, g: np.ndarray, rng: np.random.Generator, lost: float) -> Rows:
    """Rows for sources that each lose the share `lost` of their transits; one in fifty has excess noise."""
    transits = model.release.scanning.transits(vectors)
    source = transits.source
    weight = model.weights.at(transits.obmt, g[source], transits.cells) * (rng.random(len(source)) >= lost)
    # f_good(G) already allows for lost transits, so the survivors make up for those lost here.
    sums, tallies = transits.sums(weight / (1 - lost), model.release.epoch)
    uwe = np.exp(rng.normal(0, 0.02, len(g)) + (rng.random(len(g)) < _BINARIES) * rng.exponential(0.4, len(g)))
    prediction = model.from_sums(sums, tallies, vectors, g, uwe)
    truth = np.column_stack([*frames.to_lonlat(vectors), np.zeros((len(g), 3))])
    columns = mock.observe(model, truth, g, prediction, rng.normal(size=(len(g), 5)), cuts=False)
    # Stray light dims a transit, and does not change the count of its observations.
    observed = np.bincount(source, model.weights.at(transits.obmt, g[source]) * (weight > 0), len(g)) / (1 - lost)
    n_good = np.rint(CCDS_PER_TRANSIT * model.choice.f_good(g) * observed)
    counts = {
        "astrometric_n_obs_al": n_good,
        "astrometric_n_good_obs_al": n_good,
        "astrometric_n_obs_ac": np.rint(n_good * model.calibration.ac_fraction.at(g)),
        "astrometric_chi2_al": uwe**2 * rng.chisquare(np.maximum(n_good - 5, 1)),
    }
    return Rows.classify({name: values.astype(float) for name, values in columns.items()} | counts)


def _reduce_block(release: Release, first_pixel: int) -> Reduction:
    rng = np.random.default_rng([1556, first_pixel])
    pixels = np.repeat(first_pixel + np.arange(_BLOCK_PIXELS), SOURCES_PER_PIXEL)
    vectors = healpix.vectors_of(MAP_LEVEL + 6, pixels * 4**6 + rng.integers(4**6, size=len(pixels)))
    # Counts that rise to faint magnitudes, as the Galaxy's do.
    g = 20.3 - rng.exponential(1.2, len(pixels)) % 7
    rows = simulate_rows(Predictor(release, "gaps", [LOST_DAY]), vectors, g, rng, _LOST_AT_RANDOM)
    rows.columns["source_id"] = first_pixel * SOURCES_PER_PIXEL + np.arange(len(pixels))
    reduction = Reduction(simulated=True)
    reduction.add(rows, Predictor(release, "gaps"))
    return reduction


def simulated_survey(release: Release, progress: Callable[[float], object] = float) -> Summary:
    """Five sources in every level-7 pixel, with the paper's bad scan of OBMT 1556–1560 left out of their data."""
    total, pool = Reduction(), Workers()
    blocks = range(0, healpix.pixel_count(MAP_LEVEL), _BLOCK_PIXELS)
    for done, part in enumerate(pool.map(partial(_reduce_block, release), blocks), 1):
        total.merge(part)
        progress(0.85 * done / len(blocks))
    summary = total.summary(Predictor(release, "gaps"), "Simulated survey", pool.map)
    note = (
        f"OBMT {LOST_DAY.start:g}–{LOST_DAY.end:g} was removed for {LOST_DAY.magnitudes}, unknown to the model. "
        f"Each source also loses {_LOST_AT_RANDOM:.0%} of its transits at random: fewer than real stars do, so the "
        "streak is plainer than a real one."
    )
    return replace(summary, notes=[note, *summary.notes])
