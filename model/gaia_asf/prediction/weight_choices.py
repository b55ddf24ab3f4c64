"""From what a caller passes as `weights` to scan weights, and the f_good(G) that goes with them."""

import os
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gaia_asf.errors import InputError, quoted
from gaia_asf.prediction import weight_files
from gaia_asf.prediction.calibration import Calibration
from gaia_asf.prediction.releases import LISTED_WEIGHTS, Release, listed_weights
from gaia_asf.scanning.weights import Interval, ScanWeights, as_intervals

NAMED_WEIGHTS = ("fitted", *LISTED_WEIGHTS)
_ALIASES = {"all": "gaps"}
WeightsSpec = str | os.PathLike | Iterable[Interval | tuple] | None


class WeightChoice(NamedTuple):
    name: str
    weights: ScanWeights
    f_good: Callable[[np.ndarray], np.ndarray]
    edits: tuple[Interval, ...] = ()  # still to be applied


def is_named(spec: str) -> bool:
    return spec in (*NAMED_WEIGHTS, *_ALIASES)


def choose_weights(spec: WeightsSpec, release: Release, calibration: Calibration) -> WeightChoice:
    if spec is None:
        spec = "fitted" if calibration.fitted_weights else "gaps"
    if isinstance(spec, str) and is_named(spec):
        return _named(_ALIASES.get(spec, spec), release, calibration)
    usual = calibration.f_good["gaps"].at
    if not isinstance(spec, str | os.PathLike):
        return WeightChoice("own intervals", ScanWeights(), usual, as_intervals(spec))
    if not os.path.isfile(spec):
        raise InputError(f"Scan weights {quoted(spec)} are neither a file nor one of {', '.join(NAMED_WEIGHTS)}.")
    if not weight_files.is_hdf5(spec):
        base, edits = weight_files.read_edits(spec)
        if base not in NAMED_WEIGHTS:
            raise InputError(f"{Path(spec).name} builds on unknown scan weights {quoted(base)}.")
        return _named(base, release, calibration)._replace(edits=edits)
    if release.name != "dr2":
        raise InputError(f"Paper III's scan fractions cover DR2 only, not {release.name.upper()}.")
    weights, span = weight_files.read_scan_fractions(spec), (release.start_obmt, release.end_obmt)

    def f_good(g: np.ndarray) -> np.ndarray:
        # The paper renormalises f(t) so that the mean number of good observations stays as published.
        return usual(g) * listed_weights(release, "gaps").mean(*span, g) / np.maximum(weights.mean(*span, g), 1e-3)

    return WeightChoice(f"Paper III f(t) from {Path(spec).name}", weights, f_good)


@lru_cache(maxsize=32)
def _named(name: str, release: Release, calibration: Calibration) -> WeightChoice:
    if name != "fitted":
        return WeightChoice(name, listed_weights(release, name), calibration.f_good[name].at)
    if calibration.fitted_weights is None:
        raise InputError("This calibration has no fitted scan weights (it had too few rows): choose 'gaps'.")
    weights = calibration.fitted_weights.with_intervals(release.gaps() + release.dead_time())
    return WeightChoice(name, weights, calibration.f_good[name].at)
