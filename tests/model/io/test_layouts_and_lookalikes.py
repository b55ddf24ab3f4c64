"""Tables typed by hand or written by other programs, and columns that only look like Gaia's."""

import gzip
import warnings

import numpy as np
import pandas as pd
import pytest
from astropy.table import Column, Table

import gaia_asf
from gaia_asf import InputError

RA, DEC, G = [12.5, 150.25], [33.25, -0.75], [14.5, 16.75]
PLACE, CLEAN = {"ra": RA, "dec": DEC}, {"ra": RA, "dec": DEC, "Gmag": G}
OTHER, HOURS = [3.5, 4.5], np.divide(RA, 15)
SPACED, COMMAS = "12.5 33.25 14.5\n150.25 -0.75 16.75\n", "12.5,33.25,14.5\n150.25,-0.75,16.75\n"
RULE = "-" * 80 + "\n"
BYTES = (
    f"Byte-by-byte Description of file: table[12].dat\n{RULE}   Bytes Format Units Label Explanations\n{RULE}"
    "   1-  6 F6.2 deg RAdeg Right ascension\n   8- 12 F5.2 deg DEdeg Declination\n"
    f"  14- 18 F5.2 mag Gmag Gaia G magnitude\n      20 I1 --- n Number\n{RULE}"
)
FIXED = " 12.50 33.25 14.50 1\n150.25 -0.75 16.75 2\n"


def read(stars):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gaia_asf.ASFWarning)
        return gaia_asf.read(stars), " ".join(str(warning.message) for warning in caught)


def assert_is_clean(stars):
    table, said = read(stars)
    for name, values in (("ra", RA), ("dec", DEC), ("phot_g_mean_mag", G)):
        assert table[name].tolist() == pytest.approx(values)
    return said


def saved(tmp_path, content):
    text = content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False)
    (tmp_path / "x").write_text(text, encoding="utf-8")
    return tmp_path / "x"


LAYOUTS = {
    "SIMBAD's page": "SIMBAD\n\nNumber of objects : 2\n\n # |identifier|coord1 (ICRS,J2000/2000)|Mag G|Mag g|#bib\n"
    "--|---|---|---|---|---\n1|A b|00 50 00.0 +33 15 00|14.5|~|3\n2|C|10 01 00.0 -00 45 00|16.75|17|1\n=======\n",
    "spaced sexagesimal": "id RA Dec G\na 00 50 00.0 +33 15 00 14.5\nb 10 01 00.0 -00 45 00 16.75\n",
    "spaced names": "name    ra    dec    G\nHD 1    12.5  33.25  14.5\nHD 2    150.25  -0.75  16.75\n",
    "spaced Gaia names": "name ra dec G\nGaia DR3 1 12.5 33.25 14.5\nGaia DR3 2 150.25 -0.75 16.75\n",
    "spaced units": "# RA (deg) Dec (deg) G (mag)\n" + SPACED,
    "commented units": "# ra dec G\n# arcmin deg mag\n# ---\n# a remark\n750 33.25 14.5\n9015 -0.75 16.75\n",
    "a remark that names columns": "# ra dec parallax G\n# were asked for\n# columns: ra dec G\n" + SPACED,
    "row numbers from R": "ra,dec,G\n1,12.5,33.25,14.5\n2,150.25,-0.75,16.75\n",
    "row numbers from pandas": pd.DataFrame(CLEAN).to_string(),
    "tabs as padding": "ra\t\tdec\tG\tx\ty\n12.5\t33.25\t14.5\t5\t6\n150.25\t-0.75\t16.75\t5\t6\n",
    "a dash for no unit": "ra,dec,G\n,,-\n" + COMMAS,
    "types": "ra,dec,GAIAmag\nra,dec,float\n" + COMMAS,
    "column numbers": "ra,dec,G\n(deg),(deg),(mag)\n(1),(2),(3)\n" + COMMAS,
    "values with errors": "ra,dec,G\n12.5,33.25,14.5 ± 0.1\n150.25,-0.75,16.75 +or- 0.1\n",
    "both angles, unsigned": "coord,G\n12.5 33.25,14.5\n150.25 -0.75,16.75\n",
    "a journal's, with text among numbers": BYTES + FIXED.replace(" 2\n", " x\n") + "\n\n",
    "IPAC, with a wrong type": "|ra    |dec   |G     |\n|double|double|int   |\n"
    " 12.5   33.25  14.5\n 150.25 -0.75  16.75\n",
    "JSON lines": pd.DataFrame(CLEAN).to_json(orient="records", lines=True),
    **{f"JSON {form}": pd.DataFrame(CLEAN).to_json(orient=form) for form in ("columns", "split", "table")},
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(tmp_path, text):
    assert_is_clean(saved(tmp_path, text))


@pytest.mark.parametrize("row", ["HD 2 150.25 -0.75 16.75", "b 150.25 16.75"])
def test_values_that_may_stand_under_the_wrong_names_are_not_used(tmp_path, row):
    table, said = read(saved(tmp_path, f"name ra dec G\na 12.5 33.25 14.5\n{row}\n"))
    assert table["ra"].tolist() == [12.5, None] and "one field for each name" in said


def test_a_data_file_is_read_by_the_readme_beside_it(tmp_path):
    other = BYTES.replace("table[12]", "refs").replace("RAdeg", "x")
    (tmp_path / "ReadMe").write_text(f"Stars\n{other}\n{BYTES}Note (1): none\n{RULE}{'=' * 80}\n(End)\n")
    (tmp_path / "table1.dat").write_text(FIXED)
    (tmp_path / "table2.dat.gz").write_bytes(gzip.compress(FIXED.encode()))
    assert_is_clean(tmp_path / "table1.dat")
    assert_is_clean(tmp_path / "table2.dat.gz")
    with pytest.raises(InputError, match="name a data file"):
        read(tmp_path / "ReadMe")


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"RA (J2000, hours)": HOURS, "Dec (J2000, deg)": DEC, "G": G}, ""),
        ({"RA (h) (J2000)": HOURS, "Dec": DEC, "Gaia Magnitude": G}, ""),
        ({"RA_J2016": RA, "Dec_J2016": DEC, "gmag": G, "bpmag": 1, "rpmag": 1}, ""),
        (PLACE | {"FLUX_G": G, "FLUX_V": OTHER}, ""),
        ({"Rad": OTHER, "RAh": [0, 10], "RAm": [50, 1], "Decd": ["+33", "-00"], "Decm": [15, 45], "G": G}, ""),
        (CLEAN | {"Source": "a paper"}, ""),
        ({"ra_wd": RA, "dec_wd": DEC, "G_wd": G}, "these columns are used: G_wd, ra_wd, dec_wd"),
        ({"s_ra": RA, "s_dec": DEC, "phot_g_mean_mag": G}, "these columns are used: s_ra, s_dec"),
        (PLACE | {"gmag_dr3": OTHER, "rmag_dr3": OTHER, "Gmag": G}, "G taken from Gmag"),
    ],
)
def test_names(tmp_path, columns, words):
    said = assert_is_clean(saved(tmp_path, columns))
    assert words in said if words else not said


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"pm_ra": RA, "pm_dec": DEC, "ra_cluster": RA, "dec_cluster": DEC, "G": G}, "No right ascension"),
        (PLACE | {"phot_g_mean_mag_error": G, "phot_g_mean_mag_abs": G}, "No G magnitude"),
        (PLACE | {"gmag": G, "imag": G}, "another survey's bands"),
        (PLACE | {"GMAG": G, "Vmag": G}, "absolute"),
        (COMMAS, "in a header line above the rows"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS pointer"),
    ],
)
def test_refusals(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(saved(tmp_path, content))


def test_descriptions_that_mention_something_else():
    table = Table(CLEAN | {"e_Gmag": OTHER, "gmag": Column(OTHER, description="SDSS g, synthesised from Gaia spectra")})
    table["ra"].description = "Right ascension (ICRS) at epoch 1950"
    table["Gmag"].description = "G magnitude, not corrected for extinction"
    table["e_Gmag"].description = "Gaia G-band magnitude uncertainty"
    assert_is_clean(table)


def test_an_array_of_records():
    assert_is_clean(Table(CLEAN).as_array())


def test_an_abundance_is_no_angle_where_there_are_others():
    table, _ = read(Table({"alpha": OTHER, "delta": OTHER, "GLON": [0, 0], "GLAT": [90, 90], "G": G}))
    assert table["dec"].tolist() == pytest.approx([27.128] * 2, abs=1e-3)


def test_viziers_identifier_and_the_archives_errors_in_a_join():
    table, _ = read(Table(CLEAN | {"Source": [7, 8], "e_Plx": OTHER, "parallax_error": [0.25, 0.5]}))
    assert table["source_id"].tolist() == [7, 8] and table["parallax_error"].tolist() == [0.25, 0.5]


def test_gaia_names_among_identifiers_tell_the_release():
    assert read(Table(CLEAN | {"gaia_id": ["Gaia DR2 7", "Gaia DR2 8"]}))[0].meta["release"] == "dr2"


@pytest.mark.parametrize("system", ["galactic", "xy"])
def test_a_coosys_of_other_columns_does_not_move_the_position(tmp_path, system):
    Table(CLEAN | {"other": OTHER}).write(tmp_path / "x", format="votable")
    text = (tmp_path / "x").read_text().replace('name="other"', 'name="other" ref="system"')
    assert_is_clean(saved(tmp_path, text.replace("<TABLE", f'<COOSYS ID="system" system="{system}"/><TABLE', 1)))


def test_the_main_position_is_preferred_and_errors_at_another_epoch_are_left():
    table = Table({"RAJ2000": RA, "DEJ2000": DEC, "e_RAJ2000": OTHER, "Gmag": G, "RAcl": OTHER, "DEcl": OTHER})
    table["RAcl"].meta["ucd"], table["DEcl"].meta["ucd"], table["e_RAJ2000"].unit = "pos.eq.ra", "pos.eq.dec", "mas"
    assert_is_clean(table)
    assert "ra_error" not in read(table)[0].colnames


def test_a_first_row_without_numbers_is_kept(tmp_path):
    assert len(read(saved(tmp_path, "ra,dec,G,name\n,,,Magellanic\n1,2,15,x\n"))[0]) == 2
