"""Seeded, simulated inputs."""

import numpy as np
import pandas as pd
from astropy.coordinates import SkyCoord

from gaia_asf.catalogues.simulation.survey import simulate_rows
from gaia_asf.io.reader import ReadOptions, open_catalogue
from gaia_asf.io.rows import Rows, Status
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import frames


def random_vectors(count, seed=0):
    vectors = np.random.default_rng(seed).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def random_coords(count, seed=0):
    return SkyCoord(*frames.to_lonlat(random_vectors(count, seed)), unit="deg")


def simulated_rows(count, seed=0, edits=(), release="dr2", g_range=(13, 20.4)):
    """Sources that each lose a tenth of their transits."""
    rng = np.random.default_rng([seed, 1])
    return simulate_rows(
        Predictor(release, "gaps", edits), random_vectors(count, seed), rng.uniform(*g_range, count), rng, 0.1
    )


def catalogue(count, seed=0, **options):
    """Five-parameter sources, as a data frame with the archive's names; its identifiers do not survive a float."""
    rows = simulated_rows(count + count // 20 + 5, seed, **options)
    columns = rows.take(np.flatnonzero(rows["status"] == Status.USED)[:count]).columns
    frame = pd.DataFrame({name: values for name, values in columns.items() if name not in ("status", "ordinary")})
    frame["source_id"] = 5853498713190525697 + 2 * np.arange(count) + 10**9 * seed
    return frame


def read_rows(path, options=None):
    """A whole catalogue at once."""
    with open_catalogue(path, options or ReadOptions()) as opened:
        return Rows.join(list(opened.rows()))
