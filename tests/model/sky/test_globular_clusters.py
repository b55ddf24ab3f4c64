"""The globular clusters' profiles, their term in a calibration, and their share of the even sample."""

import numpy as np
import pandas as pd
import pytest

import gaia_asf_assets
from gaia_asf.calibration.clusters import ClusterTerm
from gaia_asf.calibration.corrections import SPREAD_SIGMAS
from gaia_asf.fitting.clusters import fit_clusters
from gaia_asf.fitting.sample import PER_RING_AND_MAGNITUDE, SampleAccumulator, even_sample, in_globular_cluster
from gaia_asf.io.rows import Rows
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import frames
from gaia_asf.sky.clusters import EDGE_BRIGHTNESS, cluster_at, surface_brightness

OMEGA_CEN = (201.69683, -47.47958)


def test_the_lookup_agrees_with_every_profile_evaluated_everywhere():
    table = pd.read_csv(gaia_asf_assets.path("tables", "globular_clusters.csv"), comment="#")
    centres = frames.to_vectors(table["ra_deg"].to_numpy(), table["dec_deg"].to_numpy())
    core, tidal = table["core_radius_arcmin"].to_numpy(), table["tidal_radius_arcmin"].to_numpy()
    offsets = np.random.default_rng(0).normal(size=(60, *centres.shape)) * np.radians(tidal / 60 / 3)[:, None]
    vectors = (centres + offsets).reshape(-1, 3)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)

    radius = 60 * np.degrees(np.arccos(vectors @ centres.T))
    at_tidal_radius = 1 / np.hypot(1, tidal / core)
    king = (np.maximum(1 / np.hypot(1, radius / core) - at_tidal_radius, 1e-30) / (1 - at_tidal_radius)) ** 2
    power = np.where(table["cusp"], 0.75, 1)
    expected = np.min(table["central_v_mag_arcsec2"].to_numpy() - 2.5 * np.log10(king**power), axis=1)
    expected[expected >= EDGE_BRIGHTNESS] = np.inf
    assert 0.2 < np.isfinite(expected).mean() < 0.8
    assert surface_brightness(vectors) == pytest.approx(expected, abs=1e-3)


def test_a_cluster_is_named_only_where_it_is():
    ra, dec = OMEGA_CEN
    assert cluster_at(frames.to_vectors(np.array([ra]), np.array([dec + 0.1]))) == "ω Cen (NGC 5139)"
    assert cluster_at(frames.to_vectors(np.array([ra]), np.array([dec + 1.0]))) is None
    assert np.isinf(surface_brightness(np.array([[0, 0, 1.0], [0, 0, -1.0], [np.nan] * 3]))).all()


@pytest.fixture
def term():
    surface = np.array([[1.0, 0.0], [3.0, 0.0]])
    spread = 0.1 * SPREAD_SIGMAS[:, None, None] * surface
    return ClusterTerm(np.array([10.0, 20.0]), np.array([15.0, 25.0]), surface, 2 * surface, spread)


def test_the_term_is_bilinear_held_at_its_edges_and_zero_outside(term):
    brightness = np.array([12, 20, 24.999, np.inf])
    assert term.median_at(15.0, brightness) == pytest.approx([2, 1, 0, 0], abs=1e-3)
    assert term.six_parameter_odds_at(np.array([5.0, 15.0, 22.0]), np.array([20.0])) == pytest.approx([1, 2, 3])


def test_the_spread_keeps_its_median_and_its_order(term):
    field = np.tile(0.1 * SPREAD_SIGMAS, (2, 1))
    g, brightness = np.full(2, 15.0), np.array([20, np.inf])
    assert term.adjust_spread(field, g, brightness) == pytest.approx(field * [[2], [1]])
    narrowed = term._replace(spread=-9 * term.spread).adjust_spread(field, g, brightness)
    assert np.all(np.diff(narrowed) > 0)


def test_a_damaged_term_is_not_valid(term):
    assert term.is_valid
    for damage in ({"g": term.g[::-1]}, {"median": term.median * np.nan}, {"spread": term.spread[1:]}):
        assert not term._replace(**damage).is_valid


@pytest.fixture(scope="module")
def cone():
    """Made-up stars of one magnitude, in and around ω Cen."""
    random = np.random.default_rng(1)
    ra, dec = random.normal(OMEGA_CEN, 0.3, (20_000, 2)).T
    g = random.uniform(16, 17, len(ra))
    return Rows.classify({"ra": ra, "dec": dec, "phot_g_mean_mag": g, "parallax_error": np.full(len(ra), 0.1)})


def test_the_sample_holds_every_ring_and_loses_no_field_star_to_them(cone):
    sample = even_sample(cone)
    in_cluster = in_globular_cluster(sample)
    rings, counts = np.unique(surface_brightness(sample.vectors[in_cluster]).astype(int), return_counts=True)
    assert list(rings) == list(range(16, 25))
    assert np.all(counts == PER_RING_AND_MAGNITUDE)
    assert np.array_equal(sample["ra"][~in_cluster], even_sample(cone.take(~in_globular_cluster(cone)))["ra"])


def test_cluster_stars_enter_the_sample_after_the_field_is_full(cone):
    accumulator = SampleAccumulator(np.zeros_like(SampleAccumulator().highest))
    for start in range(0, len(cone), 5000):
        accumulator.add(cone.take(slice(start, start + 5000)))
        accumulator.rows()
    whole = even_sample(cone)
    assert np.array_equal(accumulator.rows()["ra"], whole["ra"][in_globular_cluster(whole)])


def test_one_cluster_or_none_gives_no_term(cone):
    sample = even_sample(cone)
    assert fit_clusters(sample, Predictor("dr3")) is None
    assert fit_clusters(sample.take(~in_globular_cluster(sample)), Predictor("dr3")) is None
