"""`compare` on a real two-worker cluster on loopback."""

import subprocess
import time

import numpy as np
from distributed import Client, LocalCluster

from gaia_asf.comparison.summary import Summary
from support.made_up import catalogue
from support.server import GAIA_ASF


def test_a_worker_killed_midway_loses_nothing(run, tmp_path):
    folder = tmp_path / "rows"
    folder.mkdir()
    for seed in range(30):
        catalogue(600, seed).to_csv(folder / f"{seed}.csv")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        command = [
            *GAIA_ASF,
            "compare",
            folder,
            "-o",
            tmp_path / "cluster.npz",
            "--scheduler",
            cluster.scheduler_address,
        ]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            assert "Reading" in process.stderr.readline()
            while not (busy := [address for address, tasks in client.processing().items() if tasks]):
                time.sleep(0.005)
            (victim,) = (nanny for nanny in cluster.workers.values() if nanny.worker_address == busy[0])
            victim.process.process._process.kill()
            assert process.poll() is None
            assert process.wait() == 0, process.stderr.read()
        assert busy[0] not in client.nthreads()

    assert run("compare", folder, "-o", tmp_path / "local.npz").status == 0
    remote, local = Summary.read(tmp_path / "cluster.npz"), Summary.read(tmp_path / "local.npz")
    assert sum(remote.counts) == 18_000 and remote.verdict == local.verdict
    assert np.array_equal(remote.cells.values, local.cells.values)
    assert np.array_equal(remote.timeline.fitted, local.timeline.fitted)
