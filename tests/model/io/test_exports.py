import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import healpy
import numpy as np
import pytest
import xarray as xr
from astropy import units as u
from astropy.table import Table

from gaia_asf import ASF, InputError
from gaia_asf._support import stamped_files
from gaia_asf.catalogues.comparison.maps import Comparison
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.io import exports
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.prediction.star import Star
from support.server import GAIA_ASF

QUERY = ["query", "30 10", "--g", "16", "--json"]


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
    assert np.array_equal(healpy.reorder(ring, r2n=True), sky["covariance"][:, 2, 2].fillna(healpy.UNSEEN))


def test_healpy_smooths_a_map_with_missing_pixels(tmp_path):
    sky = ASF("dr2", weights="gaps", edits=[(1192, 2700)]).sky_map(17, 3)
    missing = healpy.reorder(np.isnan(sky["covariance"].values[:, 2, 2]), n2r=True)
    assert 0 < missing.sum() < len(missing)
    exports.write_map(sky, tmp_path / "sky.fits")
    smooth = healpy.smoothing(healpy.read_map(tmp_path / "sky.fits", field=2), fwhm=0.3)
    assert np.isfinite(smooth).all() and np.array_equal(smooth == healpy.UNSEEN, missing)
    table = Table.read(tmp_path / "sky.fits", mask_invalid=False)
    assert all(np.isfinite(column).all() for column in table.itercols())
    assert table["sigma5d_max"].unit == "mas" and table["cov_ra_pmra"].unit == "mas2/yr"


def test_units_of_datasets_are_spelt_as_udunits_and_astropy_know_them():
    summary = CatalogueSummary.read(Path(__file__).parents[2] / "stored" / "summary_v1.npz")
    compared = [Comparison(summary, name, 0, 23, 20).dataset() for name in ("pmra_error", "ra_dec_corr", "sigma_al")]
    for dataset in (ASF().sky_map(17, 1), *compared):
        for variable in dataset.data_vars.values():
            assert variable.units in ("1", "degree", "yr", "milliarcsecond", "milliarcsecond2", "milliarcsecond/yr")
    assert [u.Unit(dataset["observed"].units) for dataset in compared] == [u.mas / u.yr, u.one, u.mas]


def test_a_matrix_says_what_it_is(tmp_path):
    for name in ("matrix.csv", "matrix.tex"):
        exports.write_matrix(Star(Predictor(), 30, 10, 16), tmp_path / name)
    table = Table.read(tmp_path / "matrix.csv")
    assert table.colnames[1:6] == list(table["parameter"]) and set(table["quantity"]) == {"covariance"}
    own = [u.mas] * 3 + [u.mas / u.yr] * 2
    assert [list(map(u.Unit, row.split("; "))) for row in table["unit"]] == [[a * b for b in own] for a in own]
    latex = (tmp_path / "matrix.tex").read_text()
    assert "covariance" in latex and "mas$^2$/yr$^2$" in latex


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


def test_two_processes_that_fill_the_cache_at_once_give_right_answers(run, tmp_path):
    expected, cache = run(*QUERY).out, tmp_path / "cache"
    assert json.loads(expected)["covariance"]

    def start():
        env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        return subprocess.Popen([*GAIA_ASF, *QUERY], stdout=subprocess.PIPE, text=True, env=env)

    assert [process.communicate()[0] for process in (start(), start())] == [expected] * 2
    assert len(list(cache.rglob("*.nb?"))) > 6


def test_a_stale_cache_is_not_used(tmp_path):
    for factor in (2, 30):
        (tmp_path / "probe.py").write_text(
            f"from gaia_asf._numerics.jit import kernel\nprint(kernel(lambda x: {factor} * x)(1))"
        )
        assert int(subprocess.check_output([sys.executable, tmp_path / "probe.py"])) == factor
    assert list(tmp_path.rglob("*.nbc"))
