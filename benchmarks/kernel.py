"""`ASF.covariance` at arbitrary positions, against `numpy.linalg.inv` on as many 5×5 matrices."""

import statistics
import tracemalloc

import numpy as np

from benchmarks.measuring import median_seconds, report, seconds
from gaia_asf import ASF
from support.made_up import random_coords

COUNT = 196_608


def run() -> None:
    asf, coords, many = ASF("dr2"), random_coords(COUNT), random_coords(10 * COUNT)
    g = np.random.default_rng(0).uniform(10, 20, 10 * COUNT)
    bp_rp = np.random.default_rng(1).uniform(0, 3, COUNT)
    matrices = np.nan_to_num(asf.covariance(coords, g[:COUNT])) + np.eye(5)
    # Turn about, so that a busy machine slows all four alike.
    rounds = [
        (
            seconds(lambda: np.linalg.inv(matrices)),
            seconds(lambda: asf.covariance(coords, g[:COUNT])),
            seconds(lambda: asf.covariance(coords, g[:COUNT], bp_rp=bp_rp)),
            seconds(lambda: asf.covariance(many, g)),
        )
        for _ in range(7)
    ]
    inverse, ours, with_colours, tenfold = map(statistics.median, zip(*rounds, strict=True))
    report("numpy.linalg.inv, 196,608 matrices", inverse, "s")
    report("DR2 covariances, 196,608 positions", ours, "s")
    report("  ratio", ours / inverse, most=1.4)
    report("  ratio, with a colour for each", with_colours / inverse, most=1.4)
    report("Ten times the positions", tenfold / ours, "times")

    tracemalloc.start()
    result = asf.covariance(many, g)
    report(
        f"Memory beyond the {result.nbytes / 1e6:.0f} MB result",
        (tracemalloc.get_traced_memory()[1] - result.nbytes) / 1e6,
        "MB",
    )
    tracemalloc.stop()
    for one in (coords[0], coords[0].galactic):
        report(
            f"One position, {one.frame.name}",
            1000 * median_seconds(lambda one=one: asf.covariance(one, 17.0), 300),
            "ms",
            most=1,
        )
