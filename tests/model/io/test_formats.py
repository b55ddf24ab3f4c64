"""Rows keep their values, and columns their descriptions, whatever the form and size of the file."""

import gzip

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Column, Table

from gaia_asf import InputError
from gaia_asf.io import cell_values, formats, table_writer
from gaia_asf.io.cell_values import CellType
from gaia_asf.io.formats.by_astropy import in_memory
from gaia_asf.io.limits import FILE_LIMITS
from gaia_asf.io.reader import ReadOptions, open_catalogue
from gaia_asf.io.rows import Status
from support.made_up import read_rows

STARS = Table({"ra": [12.5, 150.25], "dec": [33.25, -0.75], "Gmag": [14.5, 16.75]})
MANY = pd.DataFrame({"n": np.arange(20_000), "ra": 12.5, "dec": -0.75, "Gmag": 15.5})
HEADER = {"software": "gaia-asf", "format_version": 1}


def assert_holds_the_stars(path, options=ReadOptions()):  # noqa: B008
    rows = read_rows(path, options)
    assert np.array([rows["ra"], rows["dec"], rows.g]) == pytest.approx(np.array(list(STARS.columns.values())))


WRITERS = {
    "csv": lambda path: MANY.to_csv(path, index=False),
    "utf-16": lambda path: MANY.to_csv(path, index=False, encoding="utf-16"),
    "gzip": lambda path: path.write_bytes(gzip.compress(MANY.to_csv(index=False).encode())),
    "parquet": lambda path: MANY.to_parquet(path, row_group_size=1000),
    "fits": lambda path: Table.from_pandas(MANY).write(path, format="fits"),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_the_sample_comes_from_across_the_file(tmp_path, write):
    write(tmp_path / "x")
    with formats.open_tables(tmp_path / "x", "x", FILE_LIMITS) as (table,):
        sample = table.sample
    assert sample.column_names == list(MANY) and 800 < len(sample) <= 1000
    quarters, _ = np.histogram(sample["n"].cast(pa.int64()), bins=4, range=(0, len(MANY)))
    assert quarters.min() > 150


def test_slices_share_one_sample():
    table = in_memory(MANY)
    assert table.slice(5000, 10).sample.equals(table.sample)


def test_irregular_lines_deep_in_a_file_are_found(tmp_path, monkeypatch):
    monkeypatch.setattr("gaia_asf.io.formats.table.BATCH_ROWS", 700)
    lines = MANY.to_csv(index=False).splitlines()
    lines[19_001] = "19000,12.5,15.5"
    lines[9000:9000] = [lines[0], ",,,", "# a, b, c, d"]
    (tmp_path / "x").write_text("\n".join(lines))
    status = read_rows(tmp_path / "x")["status"]
    assert len(status) == len(MANY) and np.flatnonzero(status == Status.MALFORMED).tolist() == [19_000]


@pytest.mark.parametrize(
    ("row", "g"),
    [
        ("b,1,2,0.5,16,17", 16),  # only the note is left out
        ("b,1,2,0.5,16,17,red,", 16),
        ("b,1,2,16,17,red", None),
        ("b,1,2,16,17,", None),
        ("b,1,2,16,17", None),
        ("HD 1,2,1,2,0.5,16,17,", None),
    ],
)
def test_a_row_of_the_wrong_length_never_shifts(tmp_path, row, g):
    (tmp_path / "x").write_text(f"name,ra,dec,parallax,Gmag,BPmag,note\na,1,2,0.5,15,15.5,blue\n{row}\n")
    rows = read_rows(tmp_path / "x")
    assert rows.g[1] == g if g else rows["status"][1] == Status.MALFORMED


@pytest.mark.parametrize("header", ["ra dec Gmag", "ra,dec,Gmag", "ra, dec, Gmag", "ra\tdec\tGmag"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("comments", ["# ", ""])
def test_savetxt(tmp_path, header, delimiter, comments):
    np.savetxt(tmp_path / "x", STARS.to_pandas(), header=header, delimiter=delimiter, comments=comments)
    assert_holds_the_stars(tmp_path / "x")


def test_numpy_records_are_read_but_never_unpickled(tmp_path):
    np.save(tmp_path / "x.npy", STARS.as_array())
    assert_holds_the_stars(tmp_path / "x.npy")
    for array, words in ((np.zeros(2, [("ra", object)]), "pickled"), (np.zeros((2, 3)), "without column names")):
        np.save(tmp_path / "x.npy", array)
        with pytest.raises(InputError, match=words):
            read_rows(tmp_path / "x.npy")


@pytest.mark.parametrize("kind", ["ascii.aastex", "ascii.latex"])
def test_latex_from_astropy(tmp_path, kind):
    STARS.write(tmp_path / "x", format=kind)
    assert_holds_the_stars(tmp_path / "x")


def test_a_deluxetable_as_authors_type_it(tmp_path):
    (tmp_path / "x").write_text(r"""\begin{deluxetable*}{lcccc}
        \tablecaption{Stars with RA and Dec from Gaia \label{tab:stars}}
        \tablehead{\colhead{} & \multicolumn{2}{c}{Position} & \colhead{} & \colhead{} \\
          \colhead{Name} & \colhead{R.A.} & \colhead{Decl.} & \colhead{$\varpi$} & \colhead{$G$\tablenotemark{a}} \\
          \colhead{} & \colhead{(J2000)} & \colhead{(J2000)} & \colhead{(mas)} & \colhead{(mag)}}
        \startdata
        \cutinhead{Members}
        A \& B & 00$^h$50$^m$00$^s$ & $+$33:15:00 & \nodata & $14.5 \pm 0.1$ \\ % a remark & another
        % C & 1 & 2 & 3 & 4 \\
        \hline
        D & $10^{\rm h}01^{\rm m}00\fs0$ & --00 45 00 & $1.5^{+0.2}_{-0.1}$ &
          \phn16.75\tablenotemark{b}
        \enddata
        \end{deluxetable*}""")
    assert_holds_the_stars(tmp_path / "x")


def test_prose_is_not_taken_for_the_header(tmp_path):
    prose = '"the G band light curve of this source is flat"'
    (tmp_path / "x").write_text(f"x,y,light,notes\n12.5,33.25,14.5,{prose}\n150.25,-0.75,16.75,{prose}\n")
    assert_holds_the_stars(tmp_path / "x", ReadOptions(columns={"ra": "x", "dec": "y", "phot_g_mean_mag": "light"}))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "", "-3"], CellType.INTEGER),
        (["1", "2.5", "null"], CellType.FLOAT),
        (["1.0", "2.0"], CellType.FLOAT),
        (["1", "-nan"], CellType.FLOAT),
        (["007", "2.5"], CellType.TEXT),
        (["-00", "12"], CellType.TEXT),
        (["0x1F", "12"], CellType.TEXT),
        (["12345678901234567", "2.5"], CellType.TEXT),
    ],
)
def test_text_becomes_numbers_only_without_loss(cells, expected):
    assert cell_values.narrowest_type(pa.chunked_array([cells]), False) == expected


def test_csv_guards_formulas_but_not_angles(tmp_path):
    plain = ["-00:30:00.0", "+24 07 12", "-41d45m00s", "-0°30′00″", "-1.5e-3", "-"]
    formulas = ["=1+1", "-1+2", "+SUM(A1)", "@A1", "-00:30+A1", "-1\n=A1"]
    table_writer.write_table(tmp_path / "x.csv", [pa.table({"text": plain + formulas})], HEADER)
    assert pyarrow.csv.read_csv(tmp_path / "x.csv")["text"].to_pylist() == plain + [f"'{text}" for text in formulas]


def copy_through_the_reader(stars, path):
    with open_catalogue(stars, ReadOptions()) as catalogue:
        table_writer.write_table(path, (original for original, _ in catalogue.with_originals()), HEADER)
    return Table.read(path)


@pytest.mark.parametrize("source", [None, "in.vot", "in.ecsv"])
@pytest.mark.parametrize("output", ["out.vot", "out.ecsv"])
def test_output_keeps_ucds_and_descriptions(tmp_path, source, output):
    stars = STARS.copy()
    stars["rv"] = Column([1.5, 2.5], unit="km/s", description="Radial velocity", meta={"ucd": "spect.dopplerVeloc"})
    if source:
        stars.write(tmp_path / source, format="votable" if source == "in.vot" else "ascii.ecsv")
    rv = copy_through_the_reader(tmp_path / source if source else stars, tmp_path / output)["rv"]
    assert (rv.unit, rv.description, rv.meta["ucd"]) == ("km/s", "Radial velocity", "spect.dopplerVeloc")


def test_output_has_no_false_or_invalid_ucd(tmp_path):
    stars = Table({"star": SkyCoord([1], [2], unit="deg", frame="galactic"), "Gmag": [15.0]})
    stars["Gmag"].meta["ucd"] = "not a UCD!"
    written = copy_through_the_reader(stars, tmp_path / "x.vot")
    assert not any("ucd" in column.meta for column in written.columns.values())
