"""`compare` on a real two-worker cluster on loopback."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack

import dask
import numpy as np
from distributed import Client, LocalCluster

from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from support.made_up import catalogue
from support.server import GAIA_ASF

# The cluster has more BLAS threads than this process, which must not show in the result. They sleep when idle.
ENV = os.environ | {
    "OPENBLAS_NUM_THREADS": "2",
    "OPENBLAS_THREAD_TIMEOUT": "4",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}
WORKER = [sys.executable, "-m", "distributed.cli.dask_worker", "--no-nanny", "--no-dashboard", "--nthreads", "1"]


def test_a_worker_killed_midway_loses_nothing(run, tmp_path):
    folder = tmp_path / "rows"
    folder.mkdir()
    for seed in range(30):
        catalogue(600, seed).to_csv(folder / f"{seed}.csv")

    with dask.config.set({"distributed.worker.profile.enabled": False}), ExitStack() as stack:

        def start(*command, **options):
            process = stack.enter_context(subprocess.Popen(command, env=ENV, text=True, **options))
            stack.callback(process.kill)
            return process

        options = {"host": "127.0.0.1", "dashboard_address": None}
        cluster = stack.enter_context(
            LocalCluster(n_workers=0, **options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"})
        )
        client, address = stack.enter_context(Client(cluster)), cluster.scheduler_address
        place = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path)
        started = [start(*WORKER, *place, address) for _ in range(2)]
        client.wait_for_workers(2, timeout=240)
        workers, pids = {worker.pid: worker for worker in started}, client.run(os.getpid)

        command = ("compare", folder, "-o", tmp_path / "cluster.npz", "--scheduler", address)
        process = start(*GAIA_ASF, *command, stderr=subprocess.PIPE)
        assert "Reading" in process.stderr.readline()
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            time.sleep(0.005)
        workers[pids[busy[0]]].kill()
        assert process.poll() is None
        assert process.wait() == 0, process.stderr.read()
        assert busy[0] not in client.nthreads()

    assert run("compare", folder, "-o", tmp_path / "local.npz").status == 0
    remote, local = CatalogueSummary.read(tmp_path / "cluster.npz"), CatalogueSummary.read(tmp_path / "local.npz")
    assert sum(remote.counts) == 18_000 and remote.verdict == local.verdict
    assert np.array_equal(remote.cells.values, local.cells.values)
    assert np.array_equal(remote.timeline.fitted, local.timeline.fitted)
