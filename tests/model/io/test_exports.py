import json
import os
import shutil
import signal
import subprocess
import sys
import time

import healpy
import numpy as np
import pytest
import xarray as xr

from gaia_asf import ASF, InputError
from gaia_asf._support import stamped_files
from gaia_asf.io import exports
from support.server import GAIA_ASF

QUERY = [*GAIA_ASF, "query", "30 10", "--g", "16", "--json"]


@pytest.mark.parametrize(("frame", "code"), [("icrs", "C"), ("galactic", "G"), ("ecliptic", "E")])
def test_maps_read_back(tmp_path, frame, code):
    sky = ASF().sky_map(17, 3, frame)
    for suffix in exports.MAP_FORMATS:
        exports.write_map(sky, tmp_path / f"sky{suffix}")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "sky.nc"), sky)
    with np.load(tmp_path / "sky.npz") as arrays:
        assert (
            np.array_equal(arrays["covariance"], sky["covariance"], equal_nan=True)
            and json.loads(str(arrays["metadata"])) == sky.attrs
        )
    ring, header = healpy.read_map(tmp_path / "sky.fits", field=2, h=True)
    assert dict(header)["COORDSYS"] == code and dict(header)["FMTVERS"] == 1
    assert np.array_equal(healpy.reorder(ring, r2n=True), sky["covariance"][:, 2, 2], equal_nan=True)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(InputError, match="no space"), stamped_files.written_whole(tmp_path / "out") as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_kill_during_an_export_leaves_no_half_written_file(tmp_path):
    process = subprocess.Popen([*GAIA_ASF, "map", "--g", "17", "--level", "8", "-o", tmp_path / "sky.nc"])
    while process.poll() is None and not any(
        draft.exists() and draft.stat().st_size for draft in tmp_path.glob(".*.part")
    ):
        time.sleep(0.002)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert not (tmp_path / "sky.nc").exists()


def test_a_racing_corrupt_or_unwritable_cache_still_gives_right_answers(tmp_path):
    expected, cache = subprocess.check_output(QUERY), tmp_path / "cache"

    def start(**more):
        return subprocess.Popen(QUERY, stdout=subprocess.PIPE, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)} | more)

    assert [process.communicate()[0] for process in (start(), start())] == [expected] * 2
    entries = sorted(cache.rglob("*.nb?"))
    assert len(entries) > 6
    for entry in entries:
        content = bytearray(entry.read_bytes())
        if entry.suffix == ".nbc":  # still a valid pickle, but not the same machine code
            content[len(content) // 3 : len(content) // 3 + 64] = bytes(64)
        entry.write_bytes(content[:20] if "sum_transits" in entry.name and entry.suffix == ".nbi" else content)
    assert start().communicate()[0] == expected

    shutil.rmtree(cache)
    cache.write_text("a file, where no folder can be made")
    assert start(NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator").communicate()[0] == expected


def test_a_stale_cache_is_not_used(tmp_path):
    for factor in (2, 30):
        (tmp_path / "probe.py").write_text(
            f"from gaia_asf._numerics.jit import kernel\nprint(kernel(lambda x: {factor} * x)(1))"
        )
        assert int(subprocess.check_output([sys.executable, tmp_path / "probe.py"])) == factor
    assert list(tmp_path.rglob("*.nbc"))
