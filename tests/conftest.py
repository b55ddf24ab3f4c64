import io
import os
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from gaia_asf_dashboard import cli

# Before NumPy is imported. OpenBLAS's idle threads spin, which costs a core and gains nothing on matrices this small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")  # as the command does: see `memory.configure`

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real Gaia rows, which is no part of the project: GAIA_ASF_TEST_DATA, or ../shared/data."""
    folder = Path(os.environ.get("GAIA_ASF_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not (folder / "dr2_sources.parquet").exists():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"no real Gaia rows in {folder}")
    return folder


@pytest.fixture(scope="session")
def run():
    """Run a `gaia-asf` command in this process."""

    def run(*arguments):
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
            status = cli.main([str(argument) for argument in arguments])
        return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())

    return run
