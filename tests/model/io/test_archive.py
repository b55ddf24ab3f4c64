"""`fetch`, against a mock on loopback only."""

import numpy as np
import pytest
from astropy.table import Table

from gaia_asf.io import archive, fetching
from gaia_asf.io.folders import list_files
from gaia_asf.prediction.releases import RELEASES
from support.made_up import catalogue, read_rows
from support.mock_tap import MockTap

TABLE = Table.from_pandas(catalogue(900).assign(random_index=np.arange(900)))


def fetch(mock, folder, rows=800, tries=3):
    return fetching.save_sample(
        archive.Archive(mock.url, timeout=1, tries=tries, pause=0.01), RELEASES["dr2"], rows, folder
    )


def assert_holds(folder, rows):
    saved = np.concatenate([read_rows(path)["source_id"] for path in list_files([folder])])
    assert saved.tolist() == TABLE["source_id"][:rows].tolist()


@pytest.mark.parametrize(
    "trouble",
    [{"cap": 300, "overflow": where} for where in ("before", "after", None)]
    + [{"stall_above": 500}, {"failures": {0: 500, 1: 503}}, {"failures": {0: 504}}],
)
def test_every_row_arrives_once(tmp_path, trouble):
    with MockTap(TABLE, **trouble) as mock:
        assert fetch(mock, tmp_path) == 800
    assert len(mock.queries) > 1
    assert_holds(tmp_path, 800)


def test_pauses_double(tmp_path, monkeypatch):
    pauses = []
    monkeypatch.setattr(archive.time, "sleep", pauses.append)
    with (
        MockTap(TABLE, failures=dict.fromkeys(range(9), 500)) as mock,
        pytest.raises(archive.ArchiveError, match="keeps failing"),
    ):
        fetch(mock, tmp_path, tries=4)
    assert [pause for pause in pauses if pause] == [0.01, 0.02, 0.04]


def test_resuming_asks_only_for_what_is_missing_or_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "CHUNK_ROWS", 200)
    with MockTap(TABLE, failures=dict.fromkeys(range(2, 9), 500)) as mock, pytest.raises(archive.ArchiveError):
        fetch(mock, tmp_path)
    min(tmp_path.glob("rows_*")).write_bytes(b"PAR1")
    with MockTap(TABLE) as mock:
        assert fetch(mock, tmp_path, 850) == 850
    assert mock.queries == [(0, 200), (400, 600), (600, 800), (800, 850)]
    assert_holds(tmp_path, 850)


def test_the_command_with_a_login(run, tmp_path, monkeypatch):
    with MockTap(TABLE, login=("me", "secret")) as mock:
        command = ("fetch", "--rows", 50, "-o", tmp_path, "--service", mock.url)
        assert "asks for a login" in run(*command).err
        monkeypatch.setenv("GAIA_ASF_PASSWORD", "wrong")
        assert "refused the login" in run(*command, "--user", "me").err
        monkeypatch.setenv("GAIA_ASF_PASSWORD", "secret")
        result = run(*command, "--user", "me")
        assert result.status == 0 and "Fetching: 100%" in result.err
        assert "holds a sample of DR2" in run(*command, "--release", "dr3").err
    assert_holds(tmp_path, 50)
    assert not any(b"secret" in path.read_bytes() for path in tmp_path.iterdir())
    assert run("compare", tmp_path, "-o", tmp_path / "summary.npz").status == 0
