"""Errors, positions and releases in tables that mix catalogues, and what is said of them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import Table

import gaia_asf
from gaia_asf import ASF, InputError
from support.made_up import random_coords

STARS, G = random_coords(40), np.linspace(12, 19.5, 40)
ERRORS = ASF("dr3").errors(STARS, G)
PARALLAX, PMRA = (np.array(ERRORS[name]) for name in ("parallax_error", "pmra_error"))
PLACE = {"ra": STARS.ra.deg, "dec": STARS.dec.deg}
CLEAN = PLACE | {"phot_g_mean_mag": G}


def heard(call, stars, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gaia_asf.ASFWarning)
        return call(stars, **options), " ".join(str(warning.message) for warning in caught)


def predict(stars, release="dr3", **options):
    return heard(ASF(release).predict, pd.DataFrame(stars), **options)


def uwe(table):
    return np.median(np.array(table["asf_uwe"]))


@pytest.mark.parametrize(
    "columns",
    [
        CLEAN | {"parallax_error": PARALLAX, "sigpmra": 40.0, "sigpmdec": 40.0},
        CLEAN | {"parallax_error": PARALLAX, "e_RAdeg": 0.8, "e_pmRA": 1.0},
        CLEAN | {"parallax_error": PARALLAX, "e_Plx": 1.5 * PARALLAX, "e_pmRA": 2 * PMRA},
        CLEAN | {"pmra_error": PMRA, "e_Plx": 1.1},
        PLACE | {"gaia_g_mag": G, "gaia_plx_err": PARALLAX, "pmra_err": 3.0},
    ],
)
def test_another_catalogues_errors_are_left_out_and_named(columns):
    table, said = predict(columns)
    assert uwe(table) == pytest.approx(1, abs=0.1) and f"{list(columns)[-1]}" in said and "another catalogue's" in said
    again, _ = heard(ASF("dr3").predict, heard(gaia_asf.read, pd.DataFrame(columns))[0])
    assert uwe(again) == pytest.approx(uwe(table))


def test_gaias_errors_are_kept_however_they_are_named_and_the_caller_has_the_last_word():
    mixed = CLEAN | {"parallax_error": PARALLAX, "e_pmRA (arcsec/yr)": PMRA / 1000, "ref_epoch": 2016.0}
    table, said = heard(gaia_asf.read, pd.DataFrame(mixed))
    assert np.array(table["pmra_error"]) == pytest.approx(PMRA) and not said
    twice = CLEAN | {"parallax_error": PARALLAX, "e_Plx": PARALLAX.round(4), "e_pmRA": PMRA}
    assert "pmra_error" in heard(gaia_asf.read, pd.DataFrame(twice))[0].colnames
    foreign = CLEAN | {"parallax_error": PARALLAX, "pmra_err": 3.0}
    assert uwe(predict(foreign, columns={"pmra_error": "pmra_err"})[0]) > 3
    alike = CLEAN | {"parallax_error": PARALLAX, "pmra_error": 3.0}
    assert uwe(predict(alike, columns={"pmra_error": ""})[0]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("name", "factor", "warned"),
    [("e_plx", 20, True), ("parallax_error", 0.001, True), ("parallax_error", 20, False), ("e_plx", 2, False)],
)
def test_errors_that_are_unlike_gaias_are_doubted(name, factor, warned):
    assert (f"errors in {name} are typically" in predict(CLEAN | {name: factor * PARALLAX})[1]) == warned


def test_placeholders_are_no_errors():
    errors = np.r_[99.0, 99.99, 999, 9999, 1e20, np.inf, 12.3, 123.4, PARALLAX[8:]]
    status = predict(CLEAN | {"parallax_error": errors})[0]["asf_status"]
    assert set(status[:6]) == {"impossible errors or correlations"} and set(status[6:]) == {"ok"}


def test_undated_errors_are_not_those_of_a_forecast():
    table, said = predict(CLEAN | {"e_Plx": PARALLAX}, "dr4")
    dated, _ = predict(CLEAN | {"e_Plx": PARALLAX, "ref_epoch": 2016.0}, "dr4")
    assert "asf_uwe" not in table.colnames and "DR3" in said
    assert np.array_equal(table["asf_forecast_parallax_error"], dated["asf_forecast_parallax_error"])
    assert "asf_uwe" in predict(CLEAN | {"e_Plx": PARALLAX / 2, "ref_epoch": 2017.5}, "dr4")[0].colnames
    assert not predict(CLEAN, "dr4")[1]


def test_a_weak_sign_is_overruled_aloud_and_stays_weak_once_read():
    columns = CLEAN | {"e_Plx": np.array(ASF("dr2").errors(STARS, G)["parallax_error"]), "GaiaDR2": np.arange(40)}
    table, said = predict(columns)
    assert "may be DR2 rows (the column GaiaDR2)" in said
    read, _ = heard(gaia_asf.read, pd.DataFrame(columns))
    assert read.meta["release"] == "dr2" and uwe(heard(ASF("dr3").predict, read)[0]) == uwe(table)
    assert "asf_uwe" not in heard(ASF("dr3").predict, gaia_asf.read(pd.DataFrame(columns), "dr2"))[0].colnames


def test_files_of_two_releases_are_not_joined(tmp_path):
    for name, epoch in (("new.csv", 2016.0), ("old.csv", 2015.5)):
        pd.DataFrame(CLEAN | {"ref_epoch": epoch}).to_csv(tmp_path / name)
    for call in (gaia_asf.read, ASF("dr3").predict):
        with pytest.raises(InputError, match=r"DR3 in new\.csv and DR2 in old\.csv"):
            call(tmp_path)


def test_a_strong_sign_in_one_file_overrules_a_weak_one_in_another(tmp_path):
    pd.DataFrame(CLEAN | {"GaiaDR2": 1}).to_csv(tmp_path / "a.csv")
    pd.DataFrame(CLEAN | {"ref_epoch": 2016.0}).to_csv(tmp_path / "b.csv")
    table, said = heard(gaia_asf.read, tmp_path)
    assert (len(table), table.meta["release"], said) == (80, "dr3", "")
    assert not predict(CLEAN | {"source_id": 1, "dr2_source_id": 1, "e_Plx": PARALLAX})[1]


def _in_parts(sign, marks):
    signs, *dms = STARS.dec.signed_dms
    parts = [*STARS.ra.hms, np.where(signs > 0, *marks), *dms]
    return dict(zip(["RAh", "RAm", "RAs", sign, "DEd", "DEm", "DEs"], parts, strict=True))


def _some_in_b1950(name, old, new):
    is_old, fk4 = np.arange(40) % 2 == 0, STARS.fk4
    place = {"RA": np.where(is_old, fk4.ra.deg, PLACE["ra"]), "Dec": np.where(is_old, fk4.dec.deg, PLACE["dec"])}
    return place | {name: np.where(is_old, old, new)}


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (_in_parts("DE.", "+-"), ""),
        (_in_parts("sign", ["", "-"]), ""),
        (_in_parts("hemisphere", "NS"), ""),
        ({"ra": 56.7, "dec": 24.1, "ra_star": PLACE["ra"], "dec_star": PLACE["dec"]}, "(also found: ra, dec)"),
        (_some_in_b1950("Equinox", "B1950", "J2000"), "where Equinox is 1950"),
        (_some_in_b1950("epoch", 1950.0, 2000.0), "where epoch is 1950"),
        ({"RAJ2000": PLACE["ra"], "DEJ2000": PLACE["dec"], "Epoch": 1950.0}, ""),
        (PLACE | {"Epoch": 1949 + np.arange(40) % 9}, ""),
        (PLACE | {"Epoch": 1950.0, "source_id": 1}, ""),
        ({"coord": STARS}, ""),
        ({"ra": STARS.ra.to(u.hourangle), "dec": STARS.dec.to(u.rad)}, ""),
    ],
)
def test_what_a_table_says_of_its_positions(columns, words):
    table, said = heard(
        gaia_asf.read, {name: np.broadcast_to(x, 40, subok=True) for name, x in columns.items()} | {"G": G}
    )
    for each in (table, heard(gaia_asf.read, table.to_pandas())[0]):
        assert SkyCoord(each["ra"], each["dec"], unit="deg").separation(STARS).arcsec.max() < 0.1
    assert words in said


def test_a_star_with_several_neighbours_keeps_its_own_position():
    frame = pd.concat([pd.DataFrame(CLEAN)] * 4)
    frame = frame.assign(ra_other=frame["ra"] + np.linspace(0, 0.1, 160), dec_other=frame["dec"])
    table, said = heard(gaia_asf.read, frame)
    assert list(table["ra"]) == list(frame["ra"]) and not said


def test_a_right_ascension_in_degrees_and_minutes():
    assert gaia_asf.read({"RA (dms)": ["10:30:00"], "Dec": ["+41:00:00"], "Gaia G-band magnitude": [9]})["ra"] == [10.5]


@pytest.mark.parametrize("style", ["ascii.fixed_width_two_line", "by hand"])
def test_a_blank_cell_and_a_name_with_a_space_shift_no_column(tmp_path, style):
    rows = {"Name": ["Star1", "vB 22", "Star3"], "RA": [66.75, 64.41, 7.29], "Dec": [15.12, 16.95, 16.05]}
    table = Table(rows | {"Gmag": [12.2, 17.1, 16.2], "Vmag": np.ma.masked_invalid([12.6, np.nan, 16.9])})
    if style == "by hand":
        (tmp_path / "x").write_text(table.to_pandas().to_string(index=False, na_rep="", col_space=8))
    else:
        table.write(tmp_path / "x", format=style)
    with (tmp_path / "x").open("a") as text:
        text.write("\na 1.5  2.5 17 18\n")  # not lined up
    read = gaia_asf.read(tmp_path / "x")
    assert (list(read["Name"]), list(read["ra"])) == ([*rows["Name"], "a"], [*rows["RA"], 1.5])
    assert list(read["phot_g_mean_mag"]) == [12.2, 17.1, 16.2, 17]


def test_pandas_own_types_come_back_as_text_and_a_single_row_is_read():
    frame = pd.DataFrame(CLEAN).assign(bin=pd.cut(G, [10, 15, 20]), month=pd.Period("2016-01"))
    assert list(ASF().predict(frame)["bin", "month"][0]) == ["(10, 15]", "2016-01"]
    assert len(ASF().predict(frame.iloc[0])) == 1


def test_text_that_is_no_position_is_kept_and_misleads_no_second_reading():
    table = pd.DataFrame(CLEAN).astype({"ra": str, "dec": str})
    table.loc[3, ["ra", "dec"]] = "see note", "see note"
    with pytest.warns(gaia_asf.ASFWarning, match="is no position"):
        stars = gaia_asf.read(table)
    assert stars["dec"].mask[3] and stars["ra_text"][3] == stars["dec_text"][3] == "see note"
    assert np.delete(gaia_asf.read(stars)["dec"], 3).tolist() == pytest.approx(np.delete(PLACE["dec"], 3))
