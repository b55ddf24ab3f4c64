import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from gaia_asf_dashboard import cli

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real Gaia rows, which is no part of the project: GAIA_ASF_TEST_DATA, or ../shared/data."""
    folder = Path(os.environ.get("GAIA_ASF_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not (folder / "dr2_sources.parquet").exists():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"no real Gaia rows in {folder}")
    return folder


@pytest.fixture
def run(capsys):
    """Run a `gaia-asf` command in this process."""

    def run(*arguments):
        status = cli.main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
