import gzip
import json

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table

from gaia_asf import InputError
from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.io.folders import list_files
from gaia_asf.io.limits import FILE_LIMITS
from gaia_asf.io.reader import ReadOptions, open_catalogue
from gaia_asf.io.rows import Status
from gaia_asf.io.schema import NAMES
from support.made_up import catalogue, read_rows

FRAME = catalogue(12)
FRAME.loc[3, "ra_dec_corr"] = np.nan
CLEAN = FRAME.to_csv(index=False)
HEADER, BODY = CLEAN.split("\n", 1)
VIZIER = {"source_id": "Source", "phot_g_mean_mag": "Gmag", "pmra": "pmRA"}
WIDTH = len(FRAME.columns)
UNITS = ",".join("deg" if name in ("ra", "dec") else "" for name in FRAME)
ARCHIVE_JSON = {
    "metadata": [{"name": name} for name in FRAME],
    "data": FRAME.astype(object).where(FRAME.notna(), None).values.tolist(),
}
TEXTS = {
    "csv": CLEAN,
    "tsv": FRAME.to_csv(index=False, sep="\t", na_rep="null"),
    "spaces": FRAME.to_string(index=False, na_rep="--", float_format=str),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "titles": "My stars, from Gaia\n\nSELECT ra, dec FROM somewhere\n" + CLEAN,
    "commented header": "# stars\n# " + CLEAN,
    "units": f"{HEADER}\n{UNITS}\n{'---,' * (WIDTH - 1)}---\n{BODY}",
    "blank rows": CLEAN.replace("\n", f"\n\n{',' * (WIDTH - 1)}\n"),
    "windows": CLEAN.replace("\n", ",\r\n"),
    "upper case": f"{HEADER.upper()}\n{BODY}",
    "vizier": FRAME.rename(
        columns={name: words.split()[0].strip("?+") for name, words in NAMES.items() if words} | VIZIER
    ).to_csv(index=False),
    "cross-match": FRAME.add_suffix("_2").assign(ra_1=1.0, dec_1=2.0).to_csv(index=False),
    "json": json.dumps(ARCHIVE_JSON),
}
ENCODED = {name: text.encode() for name, text in TEXTS.items()}
ENCODED |= {encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be")}


def assert_is_the_frame(path):
    rows = read_rows(path)
    assert rows["source_id"].tolist() == FRAME["source_id"].tolist()
    assert (rows["status"] == Status.USED).all()
    for name in ("ra", "dec", "phot_g_mean_mag", *COMPONENTS):
        np.testing.assert_allclose(rows[name], FRAME[name], rtol=1e-12)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", ENCODED)
def test_text_as_people_save_it(tmp_path, name, pack):
    (tmp_path / "table.fits").write_bytes(pack(ENCODED[name]))
    assert_is_the_frame(tmp_path / "table.fits")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", ["ascii.ecsv", "votable", "fits", "parquet"])
def test_formats_are_recognised_by_content_and_units_honoured(tmp_path, kind, pack):
    table, path = Table.from_pandas(FRAME), tmp_path / "table.csv"
    if kind != "parquet":
        table["parallax_error"] = table["parallax_error"] / 1000
        table["parallax_error"].unit = "arcsec"
    FRAME.to_parquet(path) if kind == "parquet" else table.write(path, format=kind)
    path.write_bytes(pack(path.read_bytes()))
    assert_is_the_frame(path)


def test_hats_folder(tmp_path):
    for name in (
        "gaia/dataset/Norder=0/Dir=0/Npix=4.parquet",
        "gaia_10arcs/dataset/Norder=0/Dir=0/Npix=4.parquet",
        "gaia/dataset/_metadata",
        "gaia/partition_info.csv",
        "gaia/point_map.fits",
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        FRAME.to_parquet(tmp_path / name)
    assert list_files([tmp_path, tmp_path / "gaia"]) == [tmp_path / "gaia/dataset/Norder=0/Dir=0/Npix=4.parquet"]


def test_an_ordinary_folder_loses_no_file_and_gains_no_backup(tmp_path):
    wanted = ["cone_30arcsec/c.csv", "fetch.csv", "marginal/b.csv", "stars.csv"]
    for name in (*wanted, ".ipynb_checkpoints/stars-checkpoint.csv", "fetch.json", "README.txt", "_SUCCESS"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert list_files([tmp_path]) == [tmp_path / name for name in wanted]


@pytest.mark.parametrize(
    ("heading", "name", "expected"),
    [
        ("ra (h)", "ra", 30),
        ("ra (Hours)", "ra", 30),
        ("ra (radians)", "ra", 114.59156),
        ("ra [degrees]", "ra", 2),
        ("ra (J2000)", "ra", 2),
        ("parallax_error [microarcsec]", "parallax_error", 0.002),
        ("parallax_error [µas]", "parallax_error", 0.002),
        ("pmra_error [arcsec/year]", "pmra_error", 2000),
        ("pmra_error [mas.yr**-1]", "pmra_error", 2),
    ],
)
def test_units_as_people_spell_them(tmp_path, heading, name, expected):
    pd.DataFrame({heading: [2.0], "dec": 1, "Gmag": 15} | ({} if name == "ra" else {"ra": 1})).to_csv(tmp_path / "x")
    with open_catalogue(tmp_path / "x", ReadOptions()) as opened:
        assert next(opened.rows())[name][0] == pytest.approx(expected)
        assert not any("not understood" in note for note in opened.notes)


def test_a_unit_that_is_not_understood_is_named(tmp_path):
    (tmp_path / "x").write_text("ra (pixels),dec,Gmag\n1,2,15\n")
    with open_catalogue(tmp_path / "x", ReadOptions()) as opened:
        assert next(opened.rows())["ra"][0] == 1
        assert opened.notes == ["The unit 'pixels' of 'ra (pixels)' is not understood, so deg is assumed."]


def test_a_cell_may_span_lines_but_an_open_quote_swallows_no_rows(tmp_path):
    (tmp_path / "x").write_text('ra,dec,Gmag,note\n1,2,15,"two\nlines, 3"\n1,2,16,c\n')
    assert read_rows(tmp_path / "x").g.tolist() == [15, 16]
    (tmp_path / "x").write_text('ra,dec,Gmag,note\n1,2,15,a\n1,2,15,"b\n1,2,16,c\n1,2,17,"d"\n')
    with pytest.raises(InputError, match="quotation mark on line 3"):
        read_rows(tmp_path / "x")


def test_the_position_beside_gaias_errors_is_used_unless_another_is_chosen(tmp_path):
    pd.concat(
        [pd.DataFrame({"ra": [1.0], "dec": [2.0]}), FRAME[:1].rename(columns={"ra": "ra_2", "dec": "dec_2"})], axis=1
    ).to_csv(tmp_path / "x")
    with open_catalogue(tmp_path / "x", ReadOptions()) as opened:
        assert opened.notes == ["Position taken from ra_2, dec_2 (also found: ra, dec)."]
    rows = read_rows(tmp_path / "x", ReadOptions(columns={"ra": "RA"}))
    assert (rows["ra"][0], rows["dec"][0]) == (1, 2)


@pytest.mark.parametrize(
    "hint", [{"ref_epoch": 2016.0}, {"designation": "Gaia EDR3 1"}, {"astrometric_matched_transits": 4}]
)
def test_release_is_detected_and_a_contradiction_refused(tmp_path, hint):
    FRAME.drop(columns="ref_epoch").assign(**hint).to_csv(tmp_path / "x")
    with open_catalogue(tmp_path / "x", ReadOptions()) as opened:
        assert opened.release == "dr3"
    with pytest.raises(InputError, match="holds DR3 rows, not DR2"):
        read_rows(tmp_path / "x", ReadOptions("dr2"))


def test_unusable_rows_keep_their_place(tmp_path):
    lines = {
        "1,2,15,0.1,0.1,2015.5": Status.USED,
        "1,2,15,0.1,,2015.5": Status.TWO_PARAMETER,
        "1,2,15,0.1,-1,2015.5": Status.BAD_ERRORS,
        "1,2,15,,,2015.5": Status.NO_ERRORS,
        "1,2,99,0.1,0.1,2015.5": Status.NO_MAGNITUDE,
        "1,95,15,0.1,0.1,2015.5": Status.NO_POSITION,
        "1,2,15,0.1,0.1,2016.0": Status.OTHER_EPOCH,
        "1,2,15,0.1,oops,2015.5": Status.BAD_ERRORS,
        "1,2,15,oops,0.1,2015.5": Status.USED,
        "1,2,oops,0.1,0.1,2015.5": Status.UNREADABLE,
        "1,2,3,15,0.1,0.1,2015.5": Status.MALFORMED,
        "1,2,15,0.1,0.": Status.MALFORMED,
    }
    (tmp_path / "x").write_text("\n".join(["ra,dec,Gmag,ra_error,parallax_error,ref_epoch", *lines]))
    assert read_rows(tmp_path / "x")["status"].tolist() == list(lines.values())


def test_an_identifier_that_went_through_a_float_is_not_passed_off_as_exact(tmp_path):
    FRAME.astype({"source_id": float}).to_parquet(tmp_path / "a")
    FRAME.astype({"source_id": float}).to_csv(tmp_path / "b")
    assert (read_rows(tmp_path / "a")["source_id"] == -1).all() and (read_rows(tmp_path / "b")["source_id"] == -1).all()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (
            b"ra,dec,parallax\n1,2,3\n",
            "No G magnitude in x: expected phot_g_mean_mag or Gmag; found ra, dec, parallax.",
        ),
        (bytes(range(256)) * 9, "not a table"),
        (b"PAR1 and no more", "Cannot read x"),
        (gzip.compress(CLEAN.encode())[:-40], "Cannot read x"),
        (b"<html>Service unavailable</html>", "not a VOTable"),
        (b'<VOTABLE><RESOURCE><TABLE><DATA><BINARY><STREAM href="elsewhere.bin"/>', "outside itself"),
        (b'{"error": "busy"}', "archive's JSON"),
    ],
)
def test_refusals_name_the_cause(tmp_path, content, words):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_rows(tmp_path / "x")


def test_limits(tmp_path):
    (tmp_path / "x").write_bytes(gzip.compress((HEADER + "\n" + BODY * 1000).encode()))
    FRAME.to_parquet(tmp_path / "y")
    for name, limit, words in [
        ("x", {"decompressed_bytes": 1 << 20}, "limit of 1 MB"),
        ("x", {"rows": 10}, "10 rows"),
        ("y", {"rows": 10}, "10 rows"),
    ]:
        with pytest.raises(InputError, match=words):
            read_rows(tmp_path / name, ReadOptions(limits=FILE_LIMITS._replace(**limit)))
