"""Errors in globular clusters, each predicted by a cluster term that was fitted to other clusters."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from gaia_asf.calibration.calibration import shipped_calibration
from gaia_asf.calibration.corrections import SIX_PARAMETERS
from gaia_asf.fitting.clusters import fit_clusters
from gaia_asf.fitting.residuals import Residuals
from gaia_asf.fitting.sample import even_sample
from gaia_asf.io.rows import Rows, Status
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import frames
from gaia_asf.sky.clusters import locate
from support.made_up import read_rows
from support.random_stars import median

FOLDS = 3
LARGEST_BIAS = 0.15
SHARE_INSIDE_RANGE = (0.85, 0.95)


def model_with(release, cluster_term):
    shipped = shipped_calibration(release)
    return Predictor(
        release, calibration=replace(shipped, corrections=shipped.corrections._replace(clusters=cluster_term))
    )


def within_half_light_radius(rows, real_data):
    """The rows with errors inside a half-light radius, with the columns `cluster` and `radius_arcmin` added."""
    clusters = pd.read_csv(real_data / "globulars.csv")
    centres = frames.to_vectors(clusters["ra"].to_numpy(), clusters["dec"].to_numpy())
    vectors = rows.vectors
    _, nearest = KDTree(centres).query(vectors)
    radius = 60 * np.degrees(np.linalg.norm(vectors - centres[nearest], axis=1))
    inside = (radius < clusters["r_h_arcmin"].to_numpy()[nearest]) & (rows["status"] == Status.USED)
    return Rows(rows.columns | {"cluster": nearest, "radius_arcmin": radius}).take(inside)


def predictions(model, rows):
    """For each star, ln(published / predicted σϖ), its percentile, and its predicted and actual type of solution."""
    residuals = Residuals(model, rows)
    solved = rows["astrometric_params_solved"]
    return pd.DataFrame(
        {
            "excess": residuals.excess[:, 2],
            "percentile": residuals.percentile,
            "chance_of_six": model.six_parameter_probability(rows.vectors, rows.g),
            "field_chance": model_with(model.release.name, None).six_parameter_probability(rows.vectors, rows.g),
            "is_six": np.where(np.isfinite(solved), solved == SIX_PARAMETERS, np.nan),
            "g": rows.g,
            "brightness": locate(rows.vectors).brightness,
            "cluster": rows["cluster"],
            "radius_arcmin": rows["radius_arcmin"],
            "density_arcmin2": rows["density_arcmin2"],
        }
    )


def cone_weights(stars):
    """Undo the thinning: weight each star by the density of sources that there is, over that of the rows kept."""
    ring = np.floor(np.log(stars["radius_arcmin"]) / 0.2)  # a ring's area is proportional to its radius squared
    rows_in_ring = stars.groupby(["cluster", ring])["g"].transform("size")
    return (stars["density_arcmin2"] * np.exp(0.4 * ring) / rows_in_ring).fillna(0).to_numpy()


def describe(label, stars, weights):
    """Print a line of figures, and return the bias in ln σϖ and the share of stars inside the 5–95% range."""
    bias = -median(stars["excess"].to_numpy(), weights)
    scatter = median(stars["excess"].abs().to_numpy(), weights)
    inside = np.average(stars["percentile"].between(5, 95), weights=weights)
    print(f"\n{label}: {len(stars)} stars, bias {bias:+.3f}, scatter {scatter:.3f}, {inside:.1%} in the range", end="")
    return bias, inside


def check(label, stars, weights):
    bias, inside = describe(label, stars, weights)
    assert abs(np.expm1(bias)) < LARGEST_BIAS
    assert SHARE_INSIDE_RANGE[0] < inside < SHARE_INSIDE_RANGE[1]


@pytest.fixture(scope="module")
def held_out(real_data):
    path = real_data / "dr3_globulars.parquet"
    rows = read_rows(path)
    sample = even_sample(rows)
    density = pd.read_parquet(path, columns=["density_arcmin2"])["density_arcmin2"].to_numpy()
    rows = within_half_light_radius(Rows(rows.columns | {"density_arcmin2": density}), real_data)
    fold_in_sample, fold_in_rows = (locate(each.vectors).cluster % FOLDS for each in (sample, rows))
    parts = []
    for fold in range(FOLDS):
        term = fit_clusters(sample.take(fold_in_sample != fold), model_with("dr3", None))
        parts.append(predictions(model_with("dr3", term), rows.take(fold_in_rows == fold)))
    return pd.concat(parts, ignore_index=True)


def test_errors_within_the_half_light_radius(held_out):
    check("As thinned", held_out, np.ones(len(held_out)))
    check("As complete cones", held_out, cone_weights(held_out))


@pytest.mark.parametrize("subset", ["brightness < 19", "19 <= brightness < 21", "brightness >= 21", "g < 15", "g > 19"])
def test_errors_by_surface_brightness_and_magnitude(held_out, subset):
    stars = held_out.query(subset)
    check(subset, stars, np.ones(len(stars)))


def test_the_term_improves_the_chance_of_six_parameters(held_out):
    stars = held_out.dropna(subset="is_six")
    brier, in_field = (np.mean((stars[name] - stars["is_six"]) ** 2) for name in ("chance_of_six", "field_chance"))
    print(f"\nSix parameters: {stars['is_six'].mean():.1%}, predicted {stars['chance_of_six'].mean():.1%}", end="")
    print(f"; Brier score {brier:.3f}, and {in_field:.3f} without the term", end="")
    assert brier < in_field / 2


def test_dr2_gains_from_the_term_that_it_borrows(real_data):
    """Nearly all of these stars are in 47 Tuc, and one cluster cannot test the bias, so that is only printed."""
    rows = within_half_light_radius(read_rows(real_data / "dr2_sources.parquet"), real_data)
    borrowed = predictions(Predictor("dr2"), rows)
    without = predictions(model_with("dr2", None), rows)
    describe("DR2", borrowed, np.ones(len(rows)))
    describe("DR2 without the term", without, np.ones(len(rows)))
    assert borrowed["excess"].abs().median() < without["excess"].abs().median() / 2
