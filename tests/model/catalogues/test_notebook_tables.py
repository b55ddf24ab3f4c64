"""`predict` on what a notebook holds: a filtered DataFrame, one row, or no rows."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from astropy.table import QTable, Table, vstack

from gaia_asf import ASF, read

ERROR = "asf_parallax_error"


@pytest.fixture(scope="module")
def asf():
    return ASF("dr3")


@pytest.fixture
def frame():
    return pd.DataFrame({"ra": np.arange(6) * 50.0, "dec": np.arange(6) * 9.0, "Gmag": np.arange(14.0, 20.0)})


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(6),
        pd.Index([1, 1, 0, 0, 1, 2]),
        pd.Index(list("fedcba")),
        pd.Index(5853498713190525697 + np.arange(6), name="source_id"),
        pd.MultiIndex.from_product([["a", "b"], [1, 2, 3]], names=["field", "star"]),
    ],
)
def test_predictions_land_on_their_own_stars(asf, frame, index):
    expected = np.array(asf.predict(Table.from_pandas(frame))[ERROR])
    sub = frame.set_index(index).iloc[[4, 1, 5, 0]].copy()
    result = asf.predict(sub)
    named = [name for name in index.names if name]
    assert isinstance(result, Table)
    assert [name for name in result.colnames if not name.startswith("asf_")] == [*named, *frame.columns]
    assert read(sub).to_pandas().index.equals(sub.index)
    sub["x"] = result.to_pandas()[ERROR]
    assert sub["x"].to_numpy() == pytest.approx(expected[[4, 1, 5, 0]])
    assert len(result.to_pandas().sort_values([*named, "ra"])) == 4


def test_the_index_follows_the_rows(asf, frame, tmp_path):
    frame.index = frame["Gmag"].to_numpy()
    result = asf.predict(frame)
    names = result.colnames
    result.sort("dec", reverse=True)
    result.remove_row(1)
    result.reverse()
    assert result.colnames == names and len(result) == 5
    for table in (
        result,
        result[result["Gmag"] > 15],
        result[np.where(result["Gmag"] > 15)],
        result[::-2],
        result[[3, 0]],
        result["Gmag", ERROR],
        result.group_by(ERROR),
        copy.deepcopy(result),
        pickle.loads(pickle.dumps(result)),
        asf.predict(result),
    ):
        assert table.to_pandas().index.tolist() == table["Gmag"].tolist()
    assert result.to_pandas(index=False).index.tolist() == [0, 1, 2, 3, 4]
    assert vstack([result, result]).to_pandas().index.tolist() == list(range(10))
    result.write(tmp_path / "result.ecsv")
    assert Table.read(tmp_path / "result.ecsv").colnames == names


def test_one_row(asf, frame):
    table = Table.from_pandas(frame)
    expected = asf.predict(table)[ERROR][-1]
    in_radians = QTable(table, units={"ra": "deg", "dec": "deg"})
    in_radians["ra"] = in_radians["ra"].to("rad")
    series = frame.assign(name="Vega").iloc[-1]
    for row in (table[-1], in_radians[-1], table.as_array()[-1], dict(table[-1]), frame.iloc[-1], series):
        assert np.array(asf.predict(row)[ERROR]) == pytest.approx([expected])
    assert asf.predict(series).to_pandas().index.tolist() == [5]


@pytest.mark.filterwarnings("ignore::gaia_asf.ASFWarning")
@pytest.mark.parametrize("release", ["dr3", "dr4"])
def test_no_rows(frame, release, tmp_path):
    asf = ASF(release)
    frame = frame.assign(parallax_error=0.05, name="Vega")
    names = asf.predict(frame).colnames
    for empty in (frame[:0], Table.from_pandas(frame)[:0], pd.DataFrame(columns=frame.columns)):
        result = asf.predict(empty)
        assert (len(result), result.colnames, result[ERROR].unit) == (0, names, "mas")
    assert asf.predict(frame[:0], output=tmp_path / "none.csv") == 0
    assert ERROR in pd.read_csv(tmp_path / "none.csv")
