"""The colour term, and its fit to made-up stars whose dependence on colour is known."""

import numpy as np
import pytest

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.calibration.colour import ColourTerm, typical_colour
from gaia_asf.calibration.corrections import SPREAD_SIGMAS
from gaia_asf.fitting.corrections import fit_corrections
from gaia_asf.io.populations import population_columns
from gaia_asf.io.rows import Rows
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import frames

PLAIN = Predictor("dr3", weights="gaps")
SURFACE = np.array([[0.4, 0.0, 0.8], [0.2, 0.0, 0.4]])
TERM = ColourTerm(np.array([10.0, 14.0]), np.array([0.0, 1.0, 3.0]), SURFACE, -SURFACE, SURFACE)


def true_effect(bp_rp):
    return 0.15 * (bp_rp - 0.85) ** 2


def stars(count, label, colours, seed, colour_is_given=True):
    """Rows at G = 8 to 11, whose errors are the plain model's times the effect of colour and 8% of scatter."""
    rng = np.random.default_rng(seed)
    ra, dec = rng.uniform(0, 360, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count)))
    g, bp_rp = rng.uniform(8, 11, count), rng.uniform(*colours, count)
    errors = np.sqrt(np.diagonal(PLAIN.covariance(frames.to_vectors(ra, dec), g), axis1=1, axis2=2))
    errors = errors * np.exp(true_effect(bp_rp) + rng.normal(0, 0.08, count))[:, None]
    columns = {"ra": ra, "dec": dec, "phot_g_mean_mag": g} | dict(zip(COMPONENTS[:5], errors.T, strict=True))
    columns |= {name: np.zeros(count) for name in COMPONENTS[5:]}
    if colour_is_given:
        columns["bp_rp"] = bp_rp
    return Rows.classify(columns | population_columns(np.full(count, label), g))


def test_the_fit_recovers_the_effect_and_blue_cluster_members_do_not_raise_the_level():
    members = stars(6000, "cluster", (-0.5, -0.3), seed=2, colour_is_given=False)
    fitted = fit_corrections(Rows.join([stars(1500, "field", (0.01, 2.99), seed=1), members]), PLAIN)
    colours = np.array([0.1, 0.85, 2.0, 2.8])
    assert fitted.colour.median_at(9.5, colours) == pytest.approx(true_effect(colours), abs=0.03)
    assert np.mean(fitted.level_at(np.linspace(8.5, 10.5, 9))) == pytest.approx(0, abs=0.02)
    assert fitted.colour.bp_rp[[0, -1]].tolist() == [0, 3]


def test_rows_without_colours_give_no_term():
    assert fit_corrections(stars(400, "field", (0.5, 1), seed=3, colour_is_given=False), PLAIN).colour is None


def test_the_surface_is_bilinear_held_at_its_edges_and_zero_without_a_colour():
    g, colours = np.array([12, 5, 20, 12]), np.array([2, -1, 9, np.nan])
    assert TERM.median_at(g, colours) == pytest.approx([0.3, 0.4, 0.4, 0])
    assert TERM.is_beyond_range(g, colours).tolist() == [False, True, True, False]


def test_colour_stretches_the_core_of_the_spread_and_shifts_its_tail():
    usual = np.tile(0.1 * SPREAD_SIGMAS, (2, 1))
    red, unknown = TERM.adjust_spread(usual, np.array([10.0, 10.0]), np.array([3.0, np.nan]))
    assert unknown == pytest.approx(usual[1])
    assert red[np.isin(SPREAD_SIGMAS, [-1, 0, 1])] == pytest.approx([-0.1 * np.exp(-0.8), 0, 0.1 * np.exp(0.8)])
    assert red[-1] - red[-2] == pytest.approx(usual[0, -1] - usual[0, -2])


def test_a_damaged_term_is_recognised():
    assert TERM.is_valid
    assert not TERM._replace(bp_rp=TERM.bp_rp[::-1]).is_valid
    assert not TERM._replace(upper_width=SURFACE[:, :2]).is_valid
    assert not TERM._replace(median=SURFACE * np.nan).is_valid


@pytest.mark.parametrize("release", ["dr2", "dr3"])
def test_no_colour_means_the_typical_colour(release):
    g = np.linspace(4, 20.5, 50)
    assert Predictor(release).colour_term.median_at(g, typical_colour(g)) == pytest.approx(0, abs=0.005)
