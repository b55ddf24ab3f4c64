"""Where names leave several readings of a table, its published errors choose among them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import gaia_asf
from gaia_asf import ASF, InputError
from gaia_asf.catalogues import streaming
from gaia_asf.io.reader import ReadOptions, open_catalogue
from gaia_asf.io.schema import ERRORS
from support.made_up import random_coords, read_rows

COUNT = 40
STARS, G = random_coords(COUNT, 3), np.linspace(12, 19.5, COUNT)
PLACE = {"ra": STARS.ra.deg, "dec": STARS.dec.deg}
CLEAN = PLACE | {"phot_g_mean_mag": G}
NOISE = np.random.default_rng(0).lognormal(0, 0.1, COUNT)


def errors_of(release, factor=1.0):
    table = ASF(release).errors(STARS, G)
    return {name: np.array(table[name]) * NOISE * factor for name in ERRORS}


DR3 = errors_of("dr3")


def heard(call, columns, /, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gaia_asf.ASFWarning)
        result = call(pd.DataFrame(columns), *arguments, **options)
    return result, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(("release", "factor"), [("dr2", 1), ("dr2", 2.5), ("dr3", 1), ("dr3", 2.5), ("dr4", 1)])
def test_five_errors_tell_the_release_even_of_noisy_stars(release, factor):
    table, said = heard(gaia_asf.read, CLEAN | errors_of(release, factor))
    assert table.meta["release"] == release
    assert f"Read as {release.upper()} rows, going by the published errors" in said


def test_errors_overrule_a_weak_sign_but_not_a_stated_epoch_or_the_caller():
    assert heard(gaia_asf.read, CLEAN | DR3 | {"GaiaDR2": 1})[0].meta["release"] == "dr3"
    assert heard(gaia_asf.read, CLEAN | DR3 | {"ref_epoch": 2015.5})[0].meta["release"] == "dr2"
    table, said = heard(gaia_asf.read, CLEAN | DR3, "dr2")
    assert table.meta["release"] == "dr2" and "may be DR3 rows" in said


def test_errors_that_cannot_tell_stay_dr2_and_those_that_speak_against_it_are_refused(tmp_path):
    parallax_alone = CLEAN | {"parallax_error": errors_of("dr2")["parallax_error"]}
    for columns in (CLEAN, parallax_alone):
        written, said = heard(gaia_asf.predict, columns, tmp_path / "out.csv")
        assert written.asf.release == "dr2" and "--release" in said
    between_dr3_and_dr4 = CLEAN | {"parallax_error": 0.8 * DR3["parallax_error"]}
    with pytest.raises(InputError, match="say which it is with --release"):
        heard(gaia_asf.compare, between_dr3_and_dr4)


@pytest.mark.parametrize("kept", [{"pseudocolour": 1.5}, {"ipd_frac_multi_peak": 0}, {}])
def test_columns_that_dr4_keeps_do_not_make_its_rows_dr3(kept):
    dr4_rows = CLEAN | errors_of("dr4") | kept
    assert heard(gaia_asf.read, dr4_rows, "dr4")[0].meta["release"] == "dr4"
    assert np.median(heard(ASF("dr4").predict, dr4_rows)[0]["asf_uwe"]) == pytest.approx(1, abs=0.1)
    assert "asf_forecast_parallax_error" in heard(ASF("dr4").predict, CLEAN | DR3 | kept)[0].colnames


@pytest.mark.parametrize("names", [("Gmag", "Gmag_x"), ("Gmag_1", "Gmag_2"), ("Gmag_2", "Gmag")])
def test_a_neighbours_g_is_passed_over(names):
    neighbours = np.where(np.arange(COUNT) % 3 == 0, G[::-1], G)
    columns = PLACE | {names[0]: neighbours, "e_Plx": DR3["parallax_error"], names[1]: G}
    table, said = heard(gaia_asf.read, columns)
    assert list(table["phot_g_mean_mag"]) == list(G) and f"{names[1]}, which the published errors fit best" in said
    table, said = heard(gaia_asf.read, columns, columns={"phot_g_mean_mag": names[0]})
    assert list(table["phot_g_mean_mag"]) == list(neighbours) and f"errors fit {names[1]} much better" in said


@pytest.mark.parametrize(("name", "column"), [("parallax_error", "e_Plx"), ("pmra_error", "e_pmRA")])
def test_gaias_errors_are_found_when_they_got_the_suffix(name, column):
    gaias = {"e_Plx": DR3["parallax_error"], "e_pmRA": DR3["pmra_error"]}
    table, said = heard(gaia_asf.read, CLEAN | gaias | {column: 2.5, f"{column}_x": DR3[name]})
    assert list(table[name]) == list(DR3[name]) and f"not from {column}," in said


def test_suffixes_from_two_joins_need_not_agree():
    columns = PLACE | {"Gmag_x": G, "e_Plx_x": 2.5, "e_Plx_y": DR3["parallax_error"]}
    assert list(heard(gaia_asf.read, columns)[0]["parallax_error"]) == list(DR3["parallax_error"])


@pytest.mark.parametrize("pattern", ["{}_unc", "{}_uncertainty", "sigma_{}", "{}Err", "{}_ivar", "{}_over_error"])
def test_other_ways_to_give_the_errors(tmp_path, pattern):
    names = ERRORS[2:] if "over" in pattern else ERRORS
    columns = CLEAN | {"parallax": 2.0, "pmra": -3.0, "pmdec": 4.0}
    for name in names:
        parameter = name.removesuffix("_error")
        forms = {"{}_ivar": DR3[name] ** -2, "{}_over_error": columns[parameter] / DR3[name]}
        columns[pattern.format(parameter)] = forms.get(pattern, DR3[name])
    pd.DataFrame(columns).to_csv(tmp_path / "x.csv")
    for rows in (read_rows(tmp_path / "x.csv"), heard(gaia_asf.read, columns)[0]):
        for name in names:
            assert np.array(rows[name]) == pytest.approx(DR3[name])


def test_compare_warns_once_of_errors_in_arcseconds():
    said = heard(gaia_asf.compare, CLEAN | {"e_Plx": DR3["parallax_error"] / 1000}, "dr3")[1]
    assert said.count("and in mas") == 1


def test_all_parts_of_a_file_are_read_alike(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "_ROWS_PER_TASK", 10)
    columns = PLACE | {"Gmag_1": np.where(G > 18, 13, G), "Gmag_2": G} | DR3
    pd.DataFrame(columns).to_parquet(tmp_path / "x.parquet", row_group_size=10)
    plan = streaming.plan_reading(tmp_path / "x.parquet", ReadOptions(), "dr2")
    assert plan.release.name == "dr3"
    assert [task.choice.source["phot_g_mean_mag"] for task in plan.tasks] == ["Gmag_2"] * 4


@pytest.mark.parametrize(
    ("labels", "ordinary"), [(["nearby"], 40), (["crowded", "halo"], 40), ([1, 2], 40), (["nearby", "field"], 20)]
)
def test_a_users_own_population_column_hides_no_star(labels, ordinary):
    with open_catalogue(pd.DataFrame(CLEAN | {"population": np.resize(labels, COUNT)}), ReadOptions()) as opened:
        assert next(opened.rows())["ordinary"].sum() == ordinary


def test_the_id_is_that_of_the_rows():
    ids = {"source_id_edr3": 2**40 + 1, "source_id": 2**40, "ref_epoch": 2015.5}
    assert heard(gaia_asf.read, CLEAN | ids)[0]["source_id"][0] == 2**40
    ids = {"dr3_source_id": 2**40 + 1, "dr2_source_id": 2**40, "ref_epoch": 2015.5}
    assert heard(gaia_asf.read, CLEAN | ids)[0]["source_id"][0] == 2**40
    assert heard(gaia_asf.read, CLEAN | {"source_id": 7, "gaia_dr3_source_id": 2**40})[0]["source_id"][0] == 2**40


@pytest.mark.parametrize(
    ("sign", "release"),
    [
        ({"PLX_BIBCODE": "2020yCat.1350....0G"}, "dr3"),
        ({"plx_bibcode": "2018yCat.1345....0G"}, "dr2"),
        ({"has_xp_continuous": True}, "dr3"),
        ({"designation": "b'Gaia DR3 5'"}, "dr3"),
    ],
)
def test_signs_in_tables_without_errors(sign, release):
    assert heard(gaia_asf.read, CLEAN | sign)[0].meta["release"] == release


def test_g_beside_cartesian_coordinates():
    table, said = heard(gaia_asf.read, PLACE | dict.fromkeys(["x", "y", "z", "r", "bp", "rp"], 1.0) | {"g": G})
    assert list(table["phot_g_mean_mag"]) == list(G) and not said
