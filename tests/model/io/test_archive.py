"""`fetch`, against a mock on loopback only."""

import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import numpy as np
import pyarrow.parquet as pq
import pytest
from astropy.table import Table

import gaia_asf
from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.io import archive, arrow_tables, fetching
from gaia_asf.io.archive import client, failures, jobs
from gaia_asf.io.folders import list_files
from gaia_asf.releases import RELEASES
from support.made_up import catalogue, read_rows
from support.mock_tap import MockTap

pytestmark = pytest.mark.filterwarnings("ignore::pyvo.dal.DALOverflowWarning")
TABLE = Table.from_pandas(catalogue(900).assign(random_index=np.arange(900)))
NARROW = TABLE["source_id", "random_index", "ra", "dec", "phot_g_mean_mag"]  # quick to send
BUSY = "Too many active jobs"
POOL = "Timeout: Pool empty. Unable to fetch a connection in 30 seconds"
QUOTA = "Filesystem quota exceeded for user anonymous"


@pytest.fixture
def as_jobs(monkeypatch):
    monkeypatch.setattr(client, "DIRECT_ROWS", 1)


@pytest.fixture
def pauses(monkeypatch):
    asked = []
    monkeypatch.setattr(failures, "time", SimpleNamespace(sleep=lambda seconds: seconds and asked.append(seconds)))
    return asked


def fetch(mock, folder, rows=800, tries=3, release="dr2"):
    service = archive.Archive(mock.url, timeout=1, tries=tries, pause=0.01)
    return fetching.save_sample(service, RELEASES[release], rows, folder)


def assert_holds(folder, rows):
    saved = np.concatenate([read_rows(path)["source_id"] for path in list_files([folder])])
    assert saved.tolist() == TABLE["source_id"][:rows].tolist()


@pytest.mark.parametrize("direct_rows", [1, 2000])
@pytest.mark.parametrize(
    "trouble",
    [{"cap": 300, "overflow": where} for where in ("before", "after", None)]
    + [{"stall_above": 500, "has_jobs": False}]
    + [
        {"failures": dict(enumerate(replies))}
        for replies in (
            [500, 503],
            [504],
            ["empty"],
            [(202, "Time out!", {})],
            ["late time-out"] * 2,
            [(400, POOL, {})] * 3 + [(429, "Hourly quota exceeded", {})],
            [(400, BUSY, {}), (500, BUSY, {}), (403, BUSY, {}), 429],
        )
    ],
)
def test_every_row_arrives_once(tmp_path, monkeypatch, trouble, direct_rows):
    monkeypatch.setattr(client, "DIRECT_ROWS", direct_rows)
    with MockTap(NARROW, **trouble) as mock:
        assert fetch(mock, tmp_path) == 800
    assert len(mock.queries) > 1 and not mock.jobs and "DELETE" not in mock.asked_of_the_list
    assert_holds(tmp_path, 800)


def test_an_unflagged_cut_of_unordered_rows_is_noticed(tmp_path):
    with MockTap(NARROW[np.random.default_rng(0).permutation(900)], cap=300, overflow=None) as mock:
        assert fetch(mock, tmp_path) == 800
    assert_holds(tmp_path, 800)


def test_an_index_with_holes(tmp_path):
    with MockTap(NARROW[1::2]) as mock:
        assert fetch(mock, tmp_path) == 400


def test_a_table_that_ends_gives_what_it_has(tmp_path):
    with MockTap(NARROW[:400], cap=300, overflow=None) as mock, pytest.warns(gaia_asf.ASFWarning, match="has 400, not"):
        assert fetch(mock, tmp_path, 100_000) == 400
    with MockTap(NARROW) as mock:
        assert fetch(mock, tmp_path) == 800
    assert_holds(tmp_path, 800)


@pytest.mark.parametrize("first", [0, 1])
def test_empty_replies_are_not_kept(tmp_path, monkeypatch, first):
    monkeypatch.setattr(fetching, "CHUNK_ROWS", 400)
    with (
        MockTap(NARROW, failures=dict.fromkeys(range(first, 9), "empty")) as mock,
        pytest.raises(archive.ArchiveError, match="no rows"),
    ):
        fetch(mock, tmp_path)
    assert len(list(tmp_path.glob("rows_*"))) == first


def test_an_empty_chunk_in_the_folder_is_asked_for_again(tmp_path):
    pq.write_table(arrow_tables.from_astropy(NARROW[:0]), tmp_path / "rows_0000000000_0000000500.parquet")
    with MockTap(NARROW) as mock:
        assert fetch(mock, tmp_path) == 800
    assert_holds(tmp_path, 800)


def test_chunks_grow_back_but_do_not_keep_hitting_a_cap(tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "CHUNK_ROWS", 160)
    monkeypatch.setattr(client, "_SMALLEST_SLOW_CHUNK", 2)
    with MockTap(NARROW, failures=dict.fromkeys(range(4), 504), has_jobs=False) as mock:
        fetch(mock, tmp_path / "slow")
    assert [stop - start for start, stop in mock.queries[:10]] == [160, 80, 40, 20, 10, 20, 40, 80, 160, 160]
    with MockTap(NARROW, cap=40) as mock:
        fetch(mock, tmp_path / "capped")
    assert sum(stop - start > 40 for start, stop in mock.queries) == 6


def test_pauses_double(tmp_path, pauses):
    with (
        MockTap(NARROW, failures=dict.fromkeys(range(9), 500)) as mock,
        pytest.raises(archive.ArchiveError, match="keeps failing"),
    ):
        fetch(mock, tmp_path, tries=4)
    assert pauses == [0.01, 0.02, 0.04]


def test_retry_after_is_honoured(tmp_path, pauses):
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=800), usegmt=True)
    replies = [(status, "", {"Retry-After": wait}) for status, wait in [(429, "7"), (503, date), (429, "soon")]]
    with MockTap(NARROW, failures=dict(enumerate(replies))) as mock:
        assert fetch(mock, tmp_path, 50) == 50
    assert pauses[0] == 7 and 700 < pauses[1] <= 800 and pauses[2] == 0.04
    with (
        MockTap(NARROW, failures={0: (503, "", {"Retry-After": "86400"})}) as mock,
        pytest.raises(archive.ArchiveError, match="wait of 86,400 s"),
    ):
        fetch(mock, tmp_path)


@pytest.mark.parametrize(
    ("trouble", "made"),
    [
        ({}, 1),
        ({"has_jobs": False}, 0),
        ({"failures": {0: f"job: {BUSY}"}}, 2),
        ({"failures": {0: "job: Time out!"}}, 3),
        ({"failures": {0: "job: java.lang.NullPointerException"}}, 2),
        ({"failures": dict.fromkeys(range(4), f"job: {POOL}")}, 5),
        ({"job_failures": {"poll": [500]}}, 2),  # the first request for a job's state is part of submitting it
        ({"job_failures": {"poll": [404]}}, 2),
        ({"job_failures": {"result": [404]}}, 2),
        ({"job_failures": {"result": [502], "delete": [503, 405]}}, 1),
        ({"stall_above": 500}, 3),
    ],
)
def test_jobs_are_deleted(tmp_path, as_jobs, monkeypatch, trouble, made):
    monkeypatch.setattr(jobs, "_TIMEOUTS_FOR_A_JOB", 0.5 if "stall_above" in trouble else 10)
    with MockTap(NARROW, **trouble) as mock:
        assert fetch(mock, tmp_path) == 800
    assert mock.jobs_made == made and not mock.jobs
    assert_holds(tmp_path, 800)


def test_a_failed_or_interrupted_job_is_deleted(tmp_path, as_jobs, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    with MockTap(NARROW, failures={0: "job: No such\ncolumn"}, stall_above=1) as mock:
        with pytest.raises(archive.ArchiveError, match="refused the query: No such column"):
            fetch(mock, tmp_path)
        monkeypatch.setattr(jobs, "time", SimpleNamespace(sleep=interrupt, monotonic=time.monotonic))
        with pytest.raises(KeyboardInterrupt):
            fetch(mock, tmp_path)
    assert mock.jobs_made == 2 and not mock.jobs


@pytest.mark.parametrize(
    ("trouble", "made"),
    [
        ({"job_error": QUOTA}, 1),
        ({"job_error": "Something went wrong"}, 3),
        ({"job_error": POOL}, 6),
        ({"job_error": "QUEUED"}, 1),
        ({"job_failures": {"result": [403] * 9}}, 3),
        ({"failures": {0: (500, QUOTA, {})}}, 0),
    ],
)
def test_jobs_that_keep_failing_give_way_to_small_queries(tmp_path, as_jobs, monkeypatch, caplog, trouble, made):
    monkeypatch.setattr(client, "_ROWS_WITHOUT_JOBS", 300)
    monkeypatch.setattr(jobs, "_FIRST_POLL", 0.001)
    monkeypatch.setattr(jobs, "_TIMEOUTS_FOR_A_JOB", 0 if trouble.get("job_error") == "QUEUED" else 10)
    with MockTap(NARROW, **trouble) as mock:
        assert fetch(mock, tmp_path) == 800
    assert mock.jobs_made == made and not mock.jobs
    assert mock.queries[-3:] == [(0, 300), (300, 600), (600, 800)]
    assert caplog.text.count("Logging in with --user") == 1
    assert_holds(tmp_path, 800)


@pytest.mark.parametrize("token", [None, "secret"])
def test_a_login_is_suggested_only_to_the_anonymous(tmp_path, as_jobs, pauses, caplog, token):
    with (
        MockTap(NARROW, job_error=QUOTA, failures=dict.fromkeys(range(9), 500)) as mock,
        pytest.raises(archive.ArchiveError, match="keeps failing") as error,
    ):
        gaia_asf.fetch(50, "dr2", tmp_path, service=mock.url, token=token)
    assert QUOTA in caplog.text
    assert ("--user" in str(error.value)) == ("--user" in caplog.text) == (token is None)


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (f"job: Cannot parse query 'SELECT {'ra, ' * 99}' for job '1O': 1 unresolved identifiers", "1 unresolved"),
        ('job: ERROR: relation "gaiadr2.gaia_source" does not exist', "does not exist"),
        ((500, "Incorrect ADQL query: Encountered FROM", {}), "Encountered FROM"),
    ],
    ids=["ESA", "PostgreSQL", "HTTP 500"],
)
def test_a_faulty_query_is_not_repeated(tmp_path, monkeypatch, reply, words):
    monkeypatch.setattr(client, "DIRECT_ROWS", 1 if isinstance(reply, str) else 2000)
    with (
        MockTap(NARROW, failures={0: reply}) as mock,
        pytest.raises(archive.ArchiveError, match=f"refused the query: .*{words}"),
    ):
        fetch(mock, tmp_path)
    assert len(mock.queries) == 1


@pytest.mark.parametrize("handover", ["result", "redirect", "job"])
@pytest.mark.parametrize("login", ["token", "cookie", "basic"])
def test_a_login_stays_with_its_service(tmp_path, as_jobs, handover, login):
    given = {"token": "secret"} if login == "token" else {"user": "me", "password": "secret"}
    demands = {"token": {}, "cookie": {"login": ("me", "secret")}}
    demands["basic"] = demands["cookie"] | {"login_status": 404}
    with MockTap(NARROW) as store, MockTap(NARROW, results_at=store, handover=handover, **demands[login]) as mock:
        gaia_asf.fetch(50, "dr2", tmp_path, service=mock.url, **given)
    assert any(mock.cookies if login == "cookie" else mock.credentials) and mock.jobs_made == 1
    assert store.credentials == store.cookies == {None}


@pytest.mark.parametrize(
    ("owner", "service", "sent"),
    [
        ("", "address", True),
        ("", "AIP", True),
        ("", "ESA", False),
        ("", "ARI", False),
        ("esa", "ESA", True),
        ("AIP", "address", False),
        ("address", "address", True),
    ],
)
def test_whose_token_is_in_the_environment(tmp_path, monkeypatch, caplog, owner, service, sent):
    with MockTap(NARROW) as mock:
        for name in archive.SERVICES:  # no name leads off this machine, and only `service` is contacted
            monkeypatch.setitem(archive.SERVICES, name, mock.url if name == service else f"http://127.0.0.1/{name}")
        monkeypatch.setenv("GAIA_ASF_TOKEN", "secret")
        monkeypatch.setenv("GAIA_ASF_TOKEN_SERVICE", owner.replace("address", f"{mock.url}/"))
        gaia_asf.fetch(50, "dr2", tmp_path, service=service.replace("address", mock.url))
    assert mock.credentials == {"Token secret" if sent else None}
    assert ("is not sent" in caplog.text) != sent


def test_the_page_never_sends_the_servers_token(tmp_path, monkeypatch):
    with MockTap(NARROW) as mock:
        monkeypatch.setenv("GAIA_ASF_TOKEN", "secret")
        monkeypatch.setenv("GAIA_ASF_TOKEN_SERVICE", mock.url)
        fetching.fetch_table(mock.url, RELEASES["dr2"], 50, tmp_path, float)
    assert mock.credentials == {None}


@pytest.mark.parametrize(("status", "words"), [(404, "did not confirm"), (500, "login at .* failed")])
def test_a_login_that_fails_is_no_success(tmp_path, pauses, status, words):
    with MockTap(NARROW, login_status=status) as mock, pytest.raises(archive.ArchiveError, match=words):
        gaia_asf.fetch(50, "dr2", tmp_path, service=mock.url, user="me", password="secret")
    assert not mock.queries


def test_basic_authentication_where_there_is_no_form(tmp_path):
    with MockTap(NARROW, login=("me", "sécret"), login_status=404) as mock:
        with pytest.raises(archive.ArchiveError, match="refused the login"):
            gaia_asf.fetch(50, "dr2", tmp_path, service=mock.url, user="me", password="wrong")
        gaia_asf.fetch(50, "dr2", tmp_path, service=mock.url, user="me", password="sécret")
    assert_holds(tmp_path, 50)


@pytest.mark.parametrize(
    "service",
    [
        {
            "tables": {
                "gaiadr3.gaia_source": NARROW[:1],
                "gaiadr2.gaia_source_lite": NARROW[:1],
                "gdr2.gaia_source": NARROW,
            }
        },
        {"table": NARROW, "has_schema": False},
    ],
)
def test_tables_are_looked_up_or_else_assumed(tmp_path, service):
    with MockTap(**service) as mock:
        assert fetch(mock, tmp_path, 50) == 50


def test_a_table_without_an_essential_column(tmp_path):
    table = NARROW["source_id", "ra", "dec", "phot_g_mean_mag"]
    with MockTap(table) as mock, pytest.raises(archive.ArchiveError, match="has no random_index"):
        fetch(mock, tmp_path)


@pytest.mark.parametrize("layout", ["one table", "unlisted", "two tables"])
def test_dr4_by_its_draft_names(tmp_path, layout):
    rows = TABLE[:60].copy()
    rows["ref_epoch"], rows["astrometric_params"] = 2017.5, 31
    rows.remove_columns(set(rows.colnames) & {"astrometric_params_solved"})
    tables = {"gaiadr4.gaia_source": rows}
    if layout == "two tables":
        rest = [name for name in rows.colnames if name not in COMPONENTS]
        tables = {"gaiadr4.gaia_source": rows[rest], "gaiadr4.all_source_astrometry": rows["source_id", *COMPONENTS]}
    with MockTap(tables=tables, has_schema=layout != "unlisted") as mock:
        stars = gaia_asf.read(gaia_asf.fetch(50, "dr4", tmp_path, service=mock.url))
    assert stars.meta["release"] == "dr4" and set(stars["astrometric_params_solved"]) == {31}
    assert np.allclose(stars["ra_dec_corr"], rows["ra_dec_corr"][:50])


@pytest.mark.parametrize("has_schema", [True, False])
def test_a_release_that_the_service_lacks(run, tmp_path, has_schema):
    with MockTap(NARROW, has_schema=has_schema) as mock:
        result = run("fetch", "--rows", 50, "-o", tmp_path / "rows", "--service", mock.url, "--release", "dr4")
    assert result.status and "has no table of Gaia DR4 sources: fetch dr3" in result.err
    assert len(result.err.strip().splitlines()) == 1 and not (tmp_path / "rows").exists()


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


def test_one_table_falls_back_to_the_release_behind_a_forecast(tmp_path):
    with MockTap(tables={"gaiadr3.gaia_source": NARROW}) as mock:
        fetched = fetching.fetch_table(mock.url, RELEASES["dr4"], 50, tmp_path, float)
    assert (fetched.release.name, fetched.rows) == ("dr3", 50)
    assert read_rows(fetched.path)["source_id"].tolist() == TABLE["source_id"][:50].tolist()


def test_a_failed_fetch_of_one_table_gives_the_query(tmp_path):
    with MockTap(tables={"gaiadr3.gaia_source": NARROW}) as mock, pytest.raises(fetching.FetchFailed) as failure:
        fetching.fetch_table(mock.url, RELEASES["dr2"], 50, tmp_path, float)
    assert "no table of Gaia DR2" in str(failure.value)
    assert failure.value.query.endswith("FROM gaiadr2.gaia_source WHERE random_index >= 0 AND random_index < 50")
