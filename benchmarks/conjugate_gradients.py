"""The fit of a timeline with its own conjugate gradients, against the same fit with SciPy's."""

import statistics
from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from benchmarks.measuring import report, seconds
from gaia_asf._support.workers import Workers
from gaia_asf.fitting import timeline
from gaia_asf.releases import get_release, listed_weights
from support.made_up import simulated_rows


def _scipy_solver(times_a: Callable[[np.ndarray], np.ndarray], b: np.ndarray, guess: np.ndarray) -> np.ndarray:
    operator = LinearOperator((b.size, b.size), matvec=times_a, dtype=float)
    solution, _ = cg(operator, b, guess, rtol=timeline._SOLVER_TOLERANCE, maxiter=timeline._MAX_SOLVER_STEPS)
    return solution


def run() -> None:
    release = get_release("dr2")
    rows = simulated_rows(25_000, edits=[(2700, 2708)])
    fit = partial(timeline.fit_timeline, rows, release, listed_weights(release, "gaps"), Workers().map)
    fit()  # this one may have to compile
    own, with_scipy = [], []
    for _ in range(3):
        own.append(seconds(fit))
        with mock.patch.object(timeline, "_conjugate_gradients", _scipy_solver):
            with_scipy.append(seconds(fit))
    report("Timeline of 25,000 sources", statistics.median(own), "s")
    report("  with SciPy's conjugate gradients", statistics.median(with_scipy) / statistics.median(own), "times that")
