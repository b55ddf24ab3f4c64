import subprocess
import sys

import pyarrow as pa
import pytest

import gaia_asf
from gaia_asf._support import stamped_files

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce ulimit -v")


def under_limit(megabytes, *arguments):
    shell = ["sh", "-c", f'ulimit -c 0; ulimit -v {megabytes * 1000}; exec "$@"', "sh"]
    return subprocess.run([*shell, sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        pa.ArrowMemoryError("malloc of size 64 failed"),
        pa.ArrowException("Unknown error: Failed to launch worker thread: Resource temporarily unavailable"),
        RuntimeError("can't start new thread"),
        ImportError("libarrow.so: failed to map segment from shared object"),
    ],
)
def test_a_lack_of_memory_is_not_blamed_on_the_file(run, monkeypatch, error):
    def compare(*arguments, **keywords):
        with stamped_files.reading("stars.csv", "text"):
            raise error

    monkeypatch.setitem(vars(gaia_asf), "compare", compare)
    result = run("compare", "stars.csv", "-o", "summary.npz")
    assert result.status == 1 and result.err.startswith("Error: Out of memory") and result.err.count("\n") == 1


@on_linux
def test_a_real_limit_gets_one_sentence(tmp_path):
    (tmp_path / "stars.csv").write_text("ra,dec,Gmag,parallax_error\n1,2,15,0.03\n")
    result = under_limit(250, "-m", "gaia_asf_dashboard", "compare", tmp_path / "stars.csv", "-o", tmp_path / "s.npz")
    assert result.returncode == 1 and "limit of 256 MB: raise" in result.stderr and result.stderr.count("\n") == 1


@on_linux
@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("os.abort()", 1, "Error: Out of memory"),
        ("bytes(2**33)", 1, "Error: Out of memory"),
        ("os.write(2, b'a remark') and 3", 3, "a remark"),
    ],
)
def test_an_abort_in_compiled_code_is_explained_and_other_endings_are_passed_on(command, status, words):
    script = f"import os; from gaia_asf_dashboard import cli; cli.main = lambda: {command}; cli.run()"
    result = under_limit(4000, "-c", script)
    assert result.returncode == status and result.stderr.startswith(words) and result.stderr.count("\n") == 1
