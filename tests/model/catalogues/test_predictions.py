import csv

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table

from gaia_asf import ASF
from gaia_asf._numerics import matrices
from gaia_asf.fitting.residuals import excess_covariance
from gaia_asf.io import table_writer
from support.made_up import catalogue, read_rows


@pytest.mark.parametrize("suffix", table_writer.TABLE_FORMATS)
def test_rows_keep_their_place_and_read_back(run, tmp_path, suffix):
    frame = catalogue(20).assign(name="α Cen", flag=True)
    frame.loc[2, "dec"] = np.nan
    frame.loc[5, ["parallax_error", "pmra_error", "pmdec_error"]] = np.nan
    frame.to_parquet(tmp_path / "in")
    result = run("predict", tmp_path / "in", "-o", tmp_path / f"out{suffix}")
    assert "20 rows: 18 five-parameter, 1 two-parameter, 1 no valid position" in result.err
    assert read_rows(tmp_path / f"out{suffix}")["source_id"].tolist() == frame["source_id"].tolist()

    path = tmp_path / f"out{suffix}"
    table = (
        pd.read_parquet(path)
        if suffix == ".parquet"
        else pd.read_csv(path)
        if ".csv" in suffix
        else Table.read(path).to_pandas()
    )
    good = frame.drop(index=2)
    expected = ASF().covariance(SkyCoord(good.ra.values, good.dec.values, unit="deg"), good.phot_g_mean_mag)
    found = table[[f"asf_{name}" for name in matrices.COMPONENTS]].to_numpy(float)
    assert np.isnan(found[2]).all() and np.delete(found, 2, axis=0) == pytest.approx(matrices.to_components(expected))
    assert list(np.flatnonzero(table["asf_uwe"].isna())) == [2, 5]
    published = matrices.from_components(frame.loc[0, list(matrices.COMPONENTS)].to_numpy(float))
    assert table["asf_uwe"][0] == pytest.approx(np.sqrt(np.trace(published @ np.linalg.inv(expected[0])) / 5))
    assert 0.9 < table["asf_selection_probability"][0] <= 1


@pytest.mark.parametrize("suffix", [".fits", ".vot", ".ecsv", ".csv"])
def test_columns_of_types_that_a_format_lacks_keep_their_values(run, tmp_path, suffix):
    odd = {
        "solved": pa.array([3, 95, None], pa.int8()),
        "flag": pa.array([True, False, None]),
        "half": pa.array(np.array([0.5, 2, -1], np.float16)),
        "raw": pa.array([b"a\xff", b"b", b"c"]),
    }
    pq.write_table(pa.table({"ra": [1, 2, 3], "dec": [0, 0, 0], "Gmag": [15, 21, 3], **odd}), tmp_path / "in")
    result = run("predict", tmp_path / "in", "-o", tmp_path / f"out{suffix}")
    assert "outside the trusted 4 to 20.5: 2" in result.err
    table = Table.read(tmp_path / f"out{suffix}")
    assert table["solved"].tolist() == [3, 95, None] and table["half"].tolist() == [0.5, 2, -1]
    assert table["flag"].tolist() in ([1, 0, None], ["true", "false", None]) and table["raw"][0] == "a\\xff"


@pytest.mark.filterwarnings("ignore:No table..len")
def test_astropy_finds_the_units_and_provenance_in_parquet(tmp_path):
    ASF("dr3").predict({"ra": [1.0], "dec": [2.0], "Gmag": [15.0]}, output=tmp_path / "out.parquet")
    table = Table.read(tmp_path / "out.parquet")
    assert (table["asf_pmra_error"].unit, table.meta["release"]) == ("mas / yr", "dr3")


def test_text_stays_text(run, tmp_path):
    (tmp_path / "in").write_text(
        'ra;dec;Gmag;=name;code;big\n10,5;-20;15;"=1+1";007;123456789012345678901\n11;-21;16;@x;8;1\n'
    )
    assert run("predict", tmp_path / "in", "-o", tmp_path / "out.csv").status == 0
    with open(tmp_path / "out.csv") as stream:
        header, first, second = csv.reader(stream)
    assert header[:4] == ["ra", "dec", "Gmag", "'=name"]
    assert first[:6] == ["10.5", "-20", "15", "'=1+1", "007", "123456789012345678901"] and second[3] == "'@x"
    assert "format_version=1" in first[-1]


def test_the_input_is_never_overwritten(run, tmp_path):
    catalogue(3).to_csv(tmp_path / "in.csv")
    assert "also an input" in run("predict", tmp_path / "in.csv", "-o", tmp_path / "in.csv").err


def test_excess_covariance_says_when_it_is_none():
    assert "E is positive definite" in excess_covariance(2 * np.eye(5), np.eye(5))[1]
    assert "not positive definite: in 1 of 5" in excess_covariance(np.diag([2, 2, 0.5, 2, 2]), np.eye(5))[1]
