"""Transits over DR2, beside `gaiascanlaw` and `gaiaunlimited`."""

import contextlib
import io
import os
import tempfile

import numpy as np
import pandas as pd

from benchmarks.measuring import report, seconds
from gaia_asf import ASF
from gaia_asf.releases import RELEASES
from gaia_asf.scanning import attitude
from gaia_asf.scanning.timescales import obmt_to_days
from gaia_asf.sky import frames
from support.made_up import random_coords

DR2 = RELEASES["dr2"]


def _write_pointings(folder: str) -> None:
    """The table that `gaiaunlimited` would download: both fields every ten seconds, here from our attitude."""
    obmt, parts = np.arange(DR2.start_obmt, DR2.end_obmt, 10 / 21_600), []
    for part in np.array_split(obmt, 20):
        pose, columns = attitude.attitude_at(part), {"tcb_at_gaia": obmt_to_days(part)}
        for fov in (1, 2):
            columns[f"ra_fov{fov}"], columns[f"dec_fov{fov}"] = frames.to_lonlat(pose.field_of_view(fov))
        parts.append(pd.DataFrame(columns))
    pd.concat(parts, ignore_index=True).to_pickle(os.path.join(folder, "dr2_nominal.pkl"))


def run() -> None:
    coords, asf = random_coords(200_000), ASF("dr2")
    positions = list(zip(coords.ra.deg[:300], coords.dec.deg[:300], strict=True))
    asf.covariance(coords, 17)
    report("gaia-asf, covariances", len(coords) / seconds(lambda: asf.covariance(coords, 17)), "positions/s")

    import gaiascanlaw

    taken = seconds(lambda: [gaiascanlaw.scanlaw(ra, dec, tend=2016.39) for ra, dec in positions[:50]])
    report("gaiascanlaw, times and angles at the nearest level-6 centre", 50 / taken, "positions/s")

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        os.environ["GAIAUNLIMITED_DATADIR"] = folder
        _write_pointings(folder)
        from gaiaunlimited import fetch_utils
        from gaiaunlimited.scanninglaw import GaiaScanningLaw

        assert (fetch_utils.get_datadir() / "dr2_nominal.pkl").exists(), "it would try to download its own table"
        law, found = GaiaScanningLaw("dr2_nominal", gaplist=None), []
        taken = seconds(lambda: found.extend(sum(map(len, law.query(ra, dec))) for ra, dec in positions))
    report("gaiaunlimited, times only", len(positions) / taken, "positions/s")
    ours = DR2.scanning.transits(frames.to_vectors(*np.transpose(positions))).counts
    report("  its transits over ours", sum(found) / ours.sum())
