"""The terms beyond the paper: stray light, smoothness in G, crowding, the spread, six parameters and forecasts."""

from dataclasses import replace

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import Table

import gaia_asf
from gaia_asf import ASF, ASFWarning, InputError, Interval, paper
from gaia_asf._numerics import matrices
from gaia_asf.calibration import shipped_calibration
from gaia_asf.catalogues.simulation.survey import simulate_rows
from gaia_asf.fitting.timeline import fit_timeline
from gaia_asf.maps.basis import blended_basis, node_sums
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.scanning.attitude import FIELD_HALF_WIDTH_RAD, FIELD_OFFSET_RAD, attitude_at
from gaia_asf.sky import density, frames
from support.made_up import random_coords, random_vectors

BULGE, POLE = SkyCoord(2, -4, unit="deg", frame="galactic"), SkyCoord(0, 88, unit="deg", frame="galactic")


def test_transits_carry_their_place_and_the_errors_that_make_the_covariance():
    asf = ASF("dr3")
    scans = asf.transits(BULGE, 19.7)
    axes, direction = attitude_at(np.array(scans["obmt"])), BULGE.icrs.cartesian.xyz.value
    offset = np.where(scans["fov"] == 1, FIELD_OFFSET_RAD, -FIELD_OFFSET_RAD)
    across = (np.arcsin(axes.z @ direction) + offset) / FIELD_HALF_WIDTH_RAD
    assert np.array(scans["across_scan"]) == pytest.approx(across, abs=21 / 3600 / 0.3452)  # aberration is left out
    assert np.abs(np.exp(1j * np.radians(scans["spin_phase"].data)) - np.exp(1j * axes.spin_phase_rad)).max() < 1e-3
    years = scans["time"].jyear - 2016
    design = paper.design_matrix(np.radians(scans["scan_angle"].data), scans["parallax_factor"].data, years)
    plain = np.linalg.inv(design.T @ (design / scans["error_al"].data[:, None] ** 2))
    assert asf.covariance(BULGE, 19.7) == pytest.approx(plain, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("release", ["dr2", "dr3", "dr4"])
def test_no_error_jumps_with_g(release):
    model, vectors = Predictor(release), random_vectors(4000)
    nodes = [node_sums(model.release, model.weights, vectors, 16, node) for node in range(5)]

    def errors(g):
        parts = [(nodes[node], share) for node, share in model.weights.nodes(g)]
        return (
            blended_basis(model.release, parts, model.crowding_factor(vectors, g)).components[:5] / model.rho(g) ** 0.5
        )

    curves = np.array([errors(g) for g in np.arange(13, 20.51, 0.02)])
    assert np.nanmax(np.abs(curves[1:] / curves[:-1] - 1)) < 0.06
    direct = matrices.standard_errors(model.covariance(vectors, np.full(len(vectors), 19.84))).T
    np.testing.assert_allclose(errors(19.84), direct, rtol=2e-3)  # the blend is in single precision


def test_an_edit_keeps_its_own_edge_in_g():
    asf = ASF("dr3", edits=[Interval(2500, 3500, g_min=17.5)])
    below, above = asf.covariance(POLE, [17.499, 17.5])[:, 2, 2]
    assert above > 1.06 * below and below == pytest.approx(ASF("dr3").covariance(POLE, 17.499)[2, 2])


def test_stray_light_is_recovered_and_is_no_bad_scan():
    model, rng = Predictor("dr2"), np.random.default_rng(1)
    smooth = model.weights.smooth
    model.weights = replace(model.weights, smooth=replace(smooth, values=np.ones_like(smooth.values)))
    rows = simulate_rows(model, random_vectors(5000), rng.uniform(17, 20.4, 5000), rng, 0.1)
    timeline = fit_timeline(rows, model.release, Predictor("dr2", "gaps").weights)
    found, true = (np.log(light.table(np.array([19.5]))) for light in (timeline.stray_light, smooth.stray_light))
    assert timeline.findings == [] and np.std(found - true) < 0.15 * np.std(true)


@pytest.mark.parametrize("release", ["dr2", "dr3"])
def test_crowding_can_be_left_out_or_given(run, release):
    # DR2's factor F depends on the size of the errors, and would make the growth differ from place to place.
    shipped = shipped_calibration(release)
    proportional = replace(shipped, corrections=shipped.corrections._replace(dof=None))

    def growth(place, **options):
        crowded, plain = (
            ASF(release, calibration=proportional, **chosen) for chosen in (options, options | {"crowding": False})
        )
        ratio = crowded.covariance(place, 19.5) / plain.covariance(place, 19.5)
        assert ratio == pytest.approx(ratio[0, 0])
        return ratio[0, 0] ** 0.5

    assert growth(POLE) == pytest.approx(1, abs=1e-3) and 1.1 < growth(BULGE) < 1.5
    assert growth(BULGE, weights="gaps") == 1 and growth(BULGE, weights="gaps", crowding=True) == pytest.approx(
        growth(BULGE)
    )
    there = density.source_density(BULGE.icrs.cartesian.xyz.value[None])[0]
    assert growth(POLE, crowding=there / 3600 / u.arcmin**2) == pytest.approx(growth(BULGE))
    assert '"crowding": "1e+06 sources per deg2"' in run("query", "1 1", "--g", 18, "--crowding", "1e6", "--json").out
    with pytest.warns(ASFWarning, match="extrapolated"):
        ASF(release, crowding=5e6)
    with pytest.raises(InputError, match="per square degree"):
        ASF(release, crowding=-3)


def test_the_density_map_is_on_galactic_axes():
    assert pytest.approx(frames.axes("galactic"), abs=1e-6) == density.GALACTIC_AXES


@pytest.mark.parametrize("release", ["dr2", "dr3"])
def test_quantiles_rise_about_the_prediction_and_widen_in_dense_fields(release):
    asf, places = ASF(release), SkyCoord([POLE, BULGE])[:, None]
    g = np.array([9, 14, 17, 19, 20.4])
    found = asf.error_quantiles(places, g, [0.001, 0.05, 0.5, 0.95, 0.999])
    assert found.shape == (2, 5, 5, 5) and (np.diff(found, axis=2) > 0).all()
    assert found[:, :, 2] == pytest.approx(matrices.standard_errors(asf.covariance(places, g)))
    sparse, dense = found[:, :, 3, 2] / found[:, :, 1, 2]
    assert (dense > sparse).all()
    with pytest.raises(InputError, match="between 0 and 1"):
        asf.error_quantiles(POLE, 15, [5, 95])


def test_realistic_mocks_follow_the_quantiles_and_predict_finds_their_percentiles(run, tmp_path):
    asf, coords, g = ASF("dr3"), random_coords(20_000), np.random.default_rng(0).uniform(14, 20.4, 20_000)
    mock = asf.sample(coords, g, parallax=1, seed=2, realistic=True)
    percentiles = np.array(asf.predict(mock)["asf_error_percentile"])
    assert np.percentile(percentiles, [5, 25, 50, 75, 95]) == pytest.approx([5, 25, 50, 75, 95], abs=3)
    low, high = asf.error_quantiles(coords, g)[:, :, 2].T
    assert np.mean((mock["parallax_error"] > low) & (mock["parallax_error"] < high)) == pytest.approx(0.9, abs=0.015)
    assert np.std((mock["parallax"] - 1) / mock["parallax_error"]) == pytest.approx(1, abs=0.02)
    six = np.mean(mock["astrometric_params_solved"] == 95)
    assert six == pytest.approx(asf.six_parameter_probability(coords, g).mean(), abs=0.01)

    chunk = asf.sample(coords[700:], g[700:], parallax=1, seed=2, first_row=700, realistic=True)
    assert np.array_equal(chunk["pmra"], mock["pmra"][700:])
    truth = {
        "ra": coords.ra.deg,
        "dec": coords.dec.deg,
        "Gmag": g,
        "parallax": 1 + 0 * g,
        "pmra": 0 * g,
        "pmdec": 0 * g,
    }
    Table(truth)[:50].write(tmp_path / "truth.csv")
    run("mock", tmp_path / "truth.csv", "-o", tmp_path / "m.ecsv", "--release", "dr3", "--seed", 2, "--realistic")
    assert Table.read(tmp_path / "m.ecsv")["pmra"].data == pytest.approx(mock["pmra"].data[:50])


def test_six_parameter_solutions_are_named_and_predicted_as_such():
    asf = ASF("dr3")
    rows = Table(
        {"ra": [10.0] * 3, "dec": [20.0] * 3, "Gmag": [15.0] * 3, "e_Plx": [0.03] * 3, "Solved": [31, 95, np.nan]}
    )
    five, six, unknown = asf.predict(rows)["asf_parallax_error"]
    assert five < unknown < six / 1.1 and unknown == pytest.approx(asf.errors(SkyCoord(10, 20, unit="deg"), 15)[0][2])
    assert "1 five-parameter, 1 six-parameter, 1 five- or six-parameter" in str(gaia_asf.compare(rows, "dr3"))
    assert ASF("dr2").six_parameter_probability(BULGE, 20) == 0
    assert asf.six_parameter_probability(POLE, 18) < asf.six_parameter_probability(BULGE, 18)


@pytest.mark.filterwarnings("ignore:These are DR3 rows")
def test_a_forecast_carries_over_part_of_a_stars_excess():
    rows = ASF("dr3").sample(random_coords(3), 16)
    for name in matrices.COMPONENTS[:5]:
        rows[name] *= [1, 1.3, np.nan]
    later = ASF("dr4").predict(rows)
    ordinary, noisy, unknown = np.ma.filled(later["asf_forecast_pmra_error"] / later["asf_pmra_error"], np.nan)
    assert ordinary == pytest.approx(1) and 1.05 < noisy < 1.25 and np.isnan(unknown)
    assert "7 pre-released DR4 stars" in later.meta["asf"]["assumptions"]
