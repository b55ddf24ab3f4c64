"""Cross-matches, journal tables and target lists: each is read as the clean table is, or refused by name."""

import bz2
import io
import lzma
import warnings
import zipfile

import h5py
import healpy
import numpy as np
import openpyxl
import pandas as pd
import pytest
from astropy import units as u
from astropy.coordinates import FK5, SkyCoord
from astropy.io import fits, votable
from astropy.table import MaskedColumn, Table
from hypothesis import given, settings
from hypothesis import strategies as st

import gaia_asf
from gaia_asf import ASF, InputError
from gaia_asf.io.limits import FILE_LIMITS
from gaia_asf.io.reader import ReadOptions
from gaia_asf.io.schema import NAMES
from support.made_up import random_coords, read_rows

STARS = SkyCoord([12.5, 150.25, 289.75], [33.25, -0.75, -62.5], unit="deg")
RA, DEC, G = STARS.ra.deg, STARS.dec.deg, np.array([14.5, 16.75, 19.25])
IDS = (healpy.ang2pix(4096, RA, DEC, nest=True, lonlat=True) << 35) + 128 * 1234567
PLACE, CLEAN = {"ra": RA, "dec": DEC}, {"ra": RA, "dec": DEC, "phot_g_mean_mag": G}
HMS, DMS = STARS.ra.to_string(u.hour, sep=":", pad=True), STARS.dec.to_string(sep=":", alwayssign=True, pad=True)
PARTS = dict(
    zip(
        ["RAh", "RAm", "RAs", "DE-", "DEd", "DEm", "DEs"],
        [*STARS.ra.hms, list("+--"), *STARS.dec.signed_dms[1:]],
        strict=True,
    )
)
OTHERS = Table({"Ref": [1, 2, 3, 4], "Note": list("wxyz")})


def read(stars, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gaia_asf.ASFWarning)
        return gaia_asf.read(stars, **options), " ".join(str(warning.message) for warning in caught)


def assert_is_clean(stars, arcsec=0.1, **options):
    table, said = read(stars, **options)
    assert np.array(table["phot_g_mean_mag"]) == pytest.approx(G)
    assert SkyCoord(table["ra"], table["dec"]).separation(STARS).arcsec.max() < arcsec
    again, _ = read(table)
    assert np.array_equal(again["ra"], table["ra"]) and np.array_equal(
        again["phot_g_mean_mag"], table["phot_g_mean_mag"]
    )
    return said


def saved(tmp_path, columns):
    pd.DataFrame(columns).to_csv(tmp_path / "x.csv", index=False)
    return tmp_path / "x.csv"


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (PLACE | {"gmag": G + 1, "rmag": G, "GAIAmag": G}, "G taken from GAIAmag (also found: gmag)"),
        (PLACE | {"gmag": G + 1, "Gmag": G}, "G taken from Gmag"),
        (PLACE | {"GMag": G - 9, "Gmag": G, "Gmag0": G - 1, "e_Gmag": 0.01}, "G taken from Gmag"),
        (PLACE | {"FLUX_g": G + 1, "FLUX_G": G, "MAIN_ID": "x"}, "G taken from FLUX_G"),
        (PLACE | {"G (mJy)": G + 1, "mag_G": G}, "G taken from mag_G"),
        (PLACE | {"Gmag": G, "Vmag": G, "Rmag": G, "Imag": G}, ""),
        (PLACE | {"g_mag": G, "bp_mag": G}, ""),
        (PLACE | {"gmag": G}, "nothing says that it is Gaia's"),
        (PLACE | {"Gmag_dr2": G + 0.2, "Gmag_dr3": G}, "G taken from Gmag_dr3"),
        (PLACE | {"Gmag_x": G, "Gmag_y": G + 0.02}, "also found: Gmag_y"),
        (
            {"RA": RA + 1, "DEC": DEC, "RA_ICRS_gaia": RA, "DE_ICRS_gaia": DEC, "gaiaGmag": G},
            "from RA_ICRS_gaia, DE_ICRS_gaia",
        ),
        (
            {"ra": RA + 1, "dec": DEC + 1, "RA_ICRS": RA, "DE_ICRS": DEC, "e_Plx": 0.1, "Gmag": G},
            "RA_ICRS, DE_ICRS (also",
        ),
        ({"ra_1": RA, "dec_1": DEC, "ra_2": RA + 9, "dec_2": DEC, "Gmag": G, "source_id": IDS}, "from ra_1, dec_1"),
        ({"R.A.": HMS, "Decl.": DMS, "Gaia G": G}, ""),
        ({"RA (J2000)": STARS.ra.to_string(u.hour), "Dec (J2000)": STARS.dec.to_string(), "G": G}, ""),
        ({"ra": STARS.ra.to_string(sep=" "), "dec": STARS.dec.to_string(format="unicode"), "G": G}, ""),
        ({"coord": STARS.to_string("hmsdms", sep=" "), "G": G}, ""),
        (PARTS | {"Gmag": G}, ""),
        ({"ra_rad": STARS.ra.rad, "dec_rad": STARS.dec.rad, "sy_gaiamag": G}, ""),
        ({"GLON": STARS.galactic.l.deg, "GLAT": STARS.galactic.b.deg, "Gmag": G}, "galactic"),
        ({"RAB1950": STARS.fk4.ra.deg, "DEB1950": STARS.fk4.dec.deg, "Gmag": G}, "fk4"),
        (CLEAN | {"parallax_error": ["<0.1", "see note", "0.2"], "ruwe": "high"}, "'<0.1' in column parallax_error"),
    ],
)
def test_names_and_ways_to_give_a_position(tmp_path, columns, words):
    assert words in assert_is_clean(saved(tmp_path, columns))


@pytest.mark.parametrize("identifiers", [IDS, IDS.astype(float), [f"Gaia DR3 {number}" for number in IDS]])
def test_an_identifier_alone_gives_the_position(tmp_path, identifiers):
    assert "about 1′" in assert_is_clean(saved(tmp_path, {"source_id": identifiers, "Gmag": G}), arcsec=60)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (PLACE | {"gmag": G, "rmag": G, "imag": G}, "gmag stands among another survey's bands.*--column"),
        (PLACE | {"GMAG": G, "RMAG": G}, "GMAG stands among"),
        (PLACE | {"GMag": G}, "absolute"),
        (PLACE | {"Gmag1": G, "Gmag2": G + 2}, "Gmag1, Gmag2 .* differ.*--column"),
        ({"source_id": [1, 2, 3], "Gmag": G}, "No right ascension"),
        ({"source_id": [f"{number:.5E}" for number in IDS], "Gmag": G}, "have been rounded"),
        ({"ra": "x", "dec": DEC, "Gmag": G}, "No row of x.csv has a usable position"),
        (CLEAN | {"ref_epoch": 2015.0}, "DR1 rows .ref_epoch is 2015.0"),
    ],
)
def test_refusals(run, tmp_path, columns, words):
    result = run("predict", saved(tmp_path, columns), "-o", tmp_path / "out.csv")
    assert result.status == 1 and pd.Series([result.err.splitlines()[-1]]).str.contains(words).all()
    assert not (tmp_path / "out.csv").exists()


def test_choosing_one_column_of_a_pair_of_stars_chooses_the_rest(tmp_path):
    both = {"ra1": RA + 1, "ra2": RA, "dec1": DEC, "dec2": DEC, "Gmag1": G + 2, "Gmag2": G, "e_Plx1": 1, "e_Plx2": 2}
    assert_is_clean(saved(tmp_path, both), columns={"phot_g_mean_mag": "Gmag2"})
    assert read(tmp_path / "x.csv", columns={"phot_g_mean_mag": "Gmag2"})[0]["parallax_error"][0] == 2


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"ra": STARS.ra.rad, "dec": STARS.dec.rad, "Gmag": G}, "look like radians"),
        ({"ra": STARS.ra.hour, "dec": DEC, "Gmag": G}, "looks like hours"),
        (CLEAN | {"source_id": IDS[::-1]}, "not where the Gaia identifiers"),
    ],
)
def test_positions_that_look_wrong_are_named(tmp_path, columns, words):
    assert words in read(saved(tmp_path, columns))[1]


@pytest.mark.parametrize("kind", ["ascii.ecsv", "parquet", "fits", "hdf5", None])
@pytest.mark.parametrize("frame", ["fk4", FK5(equinox="J1975"), "galactic", "barycentrictrueecliptic"])
def test_a_saved_skycoord_keeps_its_frame_and_descriptions_count(tmp_path, kind, frame):
    table = Table({"star": STARS.transform_to(frame), "Gmag": G + 3, "brightness": G})
    table["Gmag"].description, table["brightness"].description = "Absolute G magnitude", "Gaia G-band mean magnitude"
    if kind:
        table.write(tmp_path / "x", format=kind, **{"path": "stars", "serialize_meta": True} if kind == "hdf5" else {})
    assert "frame to ICRS" in assert_is_clean(tmp_path / "x" if kind else table)


@pytest.mark.parametrize("kind", ["parquet", "ascii.ecsv", "fits"])
def test_units_and_masks_in_astropys_metadata(tmp_path, kind):
    table = Table({"ra": STARS.ra.rad * u.rad, "dec": DEC, "Gmag": MaskedColumn(G, mask=[0, 1, 0])})
    table.write(tmp_path / "x", format=kind, **{} if kind == "parquet" else {"serialize_method": "data_mask"})
    stars, _ = read(tmp_path / "x")
    assert stars["phot_g_mean_mag"].tolist() == [G[0], None, G[2]] and np.array(stars["ra"]) == pytest.approx(RA)


def votable_text(*tables):
    document = votable.from_table(tables[0])
    document.resources[0].tables.extend(votable.tree.TableElement.from_table(document, table) for table in tables[1:])
    document.to_xml(stream := io.BytesIO())
    return stream.getvalue().decode()


def test_a_votables_coosys_ucds_and_status(tmp_path):
    table = Table({"x": STARS.fk4.ra.deg, "y": STARS.fk4.dec.deg, "Gmag": G})
    table["x"].meta["ucd"], table["y"].meta["ucd"] = "pos.eq.ra;meta.main", "pos.eq.dec;meta.main"
    text = votable_text(OTHERS, table).replace('ucd="pos', 'ref="old" ucd="pos')
    text = text.replace("<TABLE", '<COOSYS ID="old" system="eq_FK4" equinox="B1950"/><TABLE', 1)
    (tmp_path / "x").write_text(text.replace("</RESOURCE>", '<INFO value="OVERFLOW" name="QUERY_STATUS"/></RESOURCE>'))
    said = assert_is_clean(tmp_path / "x")
    assert "OVERFLOW" in said and "only #2 was read" in said


def vizier_text(*tables):
    text = "#\n#   VizieR Astronomical Server\n"
    for at, table in enumerate(tables):
        text += f"\n#RESOURCE=yCat_1\n#Table\tJ_1_t{at}:\n#Name: J/1/t{at}\n"
        text += "".join(f"#Column\t{name}\t(F8.3)\tAbout it\t[ucd=meta.note]\n" for name in table.colnames)
        rows = [table.colnames, [" "] * len(table.columns), ["-----"] * len(table.columns), *table.iterrows()]
        text += "".join("\t".join(map(str, row)) + "\n" for row in rows)
    return text


def workbook(path, *tables):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for at, table in enumerate(tables):
        sheet = book.create_sheet(f"t{at}")
        for row in [
            ["My targets"],
            [],
            table.colnames,
            *zip(*(column.tolist() for column in table.columns.values()), strict=True),
        ]:
            sheet.append(row)
    book.save(path)


def zipped(path, *tables):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for at, table in enumerate(tables):
            archive.writestr(f"t{at}.csv", table.to_pandas().to_csv(index=False))


def columns_in_hdf5(path, *tables):
    with h5py.File(path, "w") as file:
        for at, table in enumerate(tables):
            for name, column in table.columns.items():
                values = np.array(column, "S" if column.dtype.kind == "U" else None)
                file.create_dataset(f"t{at}/{name}", data=values, compression="gzip")


def colfits(path, *tables):
    rows = (Table({name: np.array(column)[None] for name, column in table.columns.items()}) for table in tables)
    fits.HDUList([fits.PrimaryHDU(), *map(fits.table_to_hdu, rows)]).writeto(path)


SEVERAL = {
    "vizier": lambda path, *tables: path.write_text(vizier_text(*tables)),
    "votable": lambda path, *tables: path.write_text(votable_text(*tables)),
    "fits": lambda path, *tables: fits.HDUList([fits.PrimaryHDU(), *map(fits.table_to_hdu, tables)]).writeto(path),
    "colfits": colfits,
    "xlsx": workbook,
    "zip": zipped,
    "hdf5 columns": columns_in_hdf5,
}


@pytest.mark.parametrize("write", SEVERAL.values(), ids=SEVERAL)
def test_of_several_tables_one_is_read_and_named(tmp_path, write):
    write(
        tmp_path / "x",
        OTHERS,
        Table(CLEAN | {"e_Plx": [0.1] * 3}),
        Table({"dec": [1, 2], "ra": [3, 4], "Gmag": [9, 8]}),
    )
    assert "Of the 3 tables in x, only #2" in (said := assert_is_clean(tmp_path / "x")) and "also in #3" in said
    assert read(f"{tmp_path}/x#3")[0]["ra"].tolist() == [3, 4]
    with pytest.raises(InputError, match="no table '7'"):
        read(f"{tmp_path}/x#7")


def test_two_tables_joined_end_to_end_do_not_run_together(tmp_path):
    (tmp_path / "x").write_text("ra,dec,Gmag\n" + "1,2,15\n" * 600 + "dec,ra,Gmag\n3,4,16\n")
    with pytest.raises(InputError, match="second table from line 602"):
        read(tmp_path / "x")


def by_astropy(kind, **options):
    return lambda path, table: table.write(path, format=kind, **options)


WRITERS = SEVERAL | {
    **{kind: by_astropy(f"ascii.{kind}") for kind in ("csv", "tab", "basic", "ecsv", "ipac", "fixed_width_two_line")},
    "mrt": by_astropy("ascii.mrt", formats={}),
    "parquet": by_astropy("parquet"),
    "hdf5": by_astropy("hdf5", path="stars", serialize_meta=True),
    "bz2": lambda path, table: path.write_bytes(bz2.compress(table.to_pandas().to_csv().encode())),
    "xz": lambda path, table: path.write_bytes(lzma.compress(table.to_pandas().to_json(orient="records").encode())),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_limits_hold_in_every_format(tmp_path, kind):
    WRITERS[kind](tmp_path / "x", Table({name: np.tile(values, 20) for name, values in CLEAN.items()}))
    assert len(read_rows(tmp_path / "x")) == 60
    with pytest.raises(InputError, match="limit of 20 rows"):
        read_rows(tmp_path / "x", ReadOptions(limits=FILE_LIMITS._replace(rows=20)))
    if kind in ("xlsx", "zip", "hdf5 columns", "hdf5", "bz2", "xz", "mrt", "ipac", "votable"):
        with pytest.raises(InputError, match="unpacks to more"):
            read_rows(tmp_path / "x", ReadOptions(limits=FILE_LIMITS._replace(decompressed_bytes=900, whole_bytes=900)))


def spellings(name):
    words = [
        word.lstrip("?") for word in NAMES[name].split() if word.isascii() and word[0] != "+" and "1950" not in word
    ]
    return st.sampled_from([name, *words]).flatmap(lambda word: st.sampled_from([word, word.upper(), word.lower()]))


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=120)
@given(
    st.tuples(*map(spellings, ("ra", "dec", "phot_g_mean_mag", "parallax_error"))),
    st.sampled_from(["{}", "{}_2", "gaia_{}", "{}_dr3"]),
    st.sampled_from(list(WRITERS)),
    st.sampled_from([[], ["gmag", "rmag", "imag"], ["GMag"], ["Vmag", "e_Gmag", "pm_ra"]]),
    st.booleans(),
    st.integers(0, 10**6),
)
def test_any_spelling_in_any_format_predicts_as_the_clean_table_or_is_refused_by_name(
    tmp_path_factory, names, affix, kind, decoys, sexagesimal, seed
):
    rng, path, coords = np.random.default_rng(seed), tmp_path_factory.mktemp("any") / "x", random_coords(4, seed)
    values = [
        coords.ra.deg.round(5),
        coords.dec.deg.round(5),
        rng.uniform(9, 20, 4).round(3),
        rng.uniform(0.1, 1, 4).round(3),
    ]
    expected = ASF("dr3").predict(Table(values, names=("ra", "dec", "phot_g_mean_mag", "parallax_error")))
    if sexagesimal:
        exact = SkyCoord(*values[:2], unit="deg")
        values[:2] = exact.ra.to_string(u.hour, sep=":", precision=5), exact.dec.to_string(sep=":", precision=4)
    names = [affix.format(name) for name in names]
    columns = dict.fromkeys(decoys, np.array([10.0, 11.5, 12, 13])) | dict(zip(names, values, strict=True))
    WRITERS[kind](path, Table(columns)[list(map(str, rng.permutation(list(columns))))])
    try:
        found = ASF("dr3").predict(path)
    except InputError as error:
        assert names[2] in str(error) and "--column" in str(error)
    else:
        for name in ("asf_parallax_error", "asf_ra_dec_corr", "asf_uwe"):
            assert np.array(found[name]) == pytest.approx(np.array(expected[name]), rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("signs", "told", "strong"),
    [
        ({"GaiaDR2": IDS}, "dr2", False),
        ({"GaiaDR2": IDS, "dr3_source_id": IDS}, "dr3", False),
        ({"GaiaDR2": IDS, "pseudocolour": 1.5}, "dr3", True),
        ({"DR2Name": "Gaia DR2 1", "ref_epoch": 2016.0}, "dr3", True),
        ({"star": "Gaia DR2 5"}, "dr2", False),
        ({"e_Plx_EDR3": 0.1, "GaiaDR2": IDS}, "dr3", True),
        ({"SDSS_DR2": 1, "Epoch": 2000.0}, None, False),
    ],
)
def test_signs_of_a_release_are_weighed(tmp_path, signs, told, strong):
    path, other = saved(tmp_path, CLEAN | signs), "dr3" if told == "dr2" else "dr2"
    assert read(path)[0].meta["release"] == told
    if strong:
        with pytest.raises(InputError, match=f"holds {told.upper()} rows"):
            read(path, release=other)
    else:
        assert read(path, release=other)[0].meta["release"] == other


@pytest.mark.parametrize("suffix", [".csv", ".ecsv", ".parquet", ".fits", ".vot"])
def test_a_forecast_for_earlier_rows_has_no_uwe_and_remembers_their_release(run, tmp_path, suffix):
    path, out = saved(tmp_path, CLEAN | {"parallax_error": 0.1}), tmp_path / f"a{suffix}"
    assert run("predict", path, "--release", "dr3", "-o", out).status == 0
    assert run("predict", out, "--release", "dr4", "-o", tmp_path / f"b{suffix}").status == 0
    now, later = read(out)[0], read(tmp_path / f"b{suffix}")[0]
    assert now.meta["release"] == later.meta["release"] == "dr3" and "asf_uwe" not in later.colnames
    assert np.array(later["asf_pmra_error"]) == pytest.approx(np.array(ASF("dr4").errors(STARS, G)["pmra_error"]))
