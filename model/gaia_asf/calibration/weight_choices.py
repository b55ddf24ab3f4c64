"""From what a caller passes as `weights`, a name, intervals or a file, to scan weights and their f_good(G)."""

import json
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gaia_asf._support import stamped_files
from gaia_asf.calibration.calibration import Calibration
from gaia_asf.errors import InputError, quoted
from gaia_asf.releases import LISTED_WEIGHTS, Release, listed_weights
from gaia_asf.scanning.timescales import days_to_obmt
from gaia_asf.scanning.weights import Interval, ScanWeights, as_intervals

NAMED_WEIGHTS = ("fitted", *LISTED_WEIGHTS)
_ALIASES = {"all": "gaps"}
WeightsSpec = str | os.PathLike | Iterable[Interval | tuple] | None
# The inner edges of the 19 magnitude bins in which Gaia sends its data down.
STAR_PACKET_EDGES = (13, 16, 16.3, 17, 17.2, 18, 18.1, 19, 19.05, 19.95, 20, *(g / 10 for g in range(203, 210)))
_PAPER_III_RELEASE = "dr2"


class WeightChoice(NamedTuple):
    """Scan weights, and the curve f_good(G) that belongs with them."""

    name: str
    weights: ScanWeights
    f_good: Callable[[np.ndarray], np.ndarray]  # from G to the share of the predicted observations that is used
    edits: tuple[Interval, ...] = ()  # intervals that `weights` does not include yet


def is_named(spec: str) -> bool:
    """Whether this text is the name of a choice of weights, and not a path."""
    return spec in (*NAMED_WEIGHTS, *_ALIASES)


def choose_weights(spec: WeightsSpec, release: Release, calibration: Calibration) -> WeightChoice:
    """Interpret the `weights` argument of `ASF`. None gives the fitted weights, if the calibration has them."""
    if spec is None:
        spec = "fitted" if calibration.fitted_weights else "gaps"
    if isinstance(spec, str) and is_named(spec):
        return _named(_ALIASES.get(spec, spec), release, calibration)
    if not isinstance(spec, str | os.PathLike):
        return WeightChoice("own intervals", ScanWeights(), calibration.f_good["gaps"].at, as_intervals(spec))
    if not os.path.isfile(spec):
        raise InputError(f"Scan weights {quoted(spec)} are neither a file nor one of {', '.join(NAMED_WEIGHTS)}.")
    if is_hdf5(spec):
        return _from_paper_iii(spec, release, calibration)
    base, edits = read_edits(spec)
    if base not in NAMED_WEIGHTS:
        raise InputError(f"{Path(spec).name} builds on unknown scan weights {quoted(base)}.")
    return _named(base, release, calibration)._replace(edits=edits)


def _from_paper_iii(path: str | os.PathLike, release: Release, calibration: Calibration) -> WeightChoice:
    """The weights f(t) in the file that was published with Paper III of "Completeness of the Gaia-verse"."""
    if release.name != _PAPER_III_RELEASE:
        raise InputError(f"Paper III's scan fractions cover DR2 only, not {release.name.upper()}.")
    weights = read_scan_fractions(path)

    def f_good(g: np.ndarray) -> np.ndarray:
        # The paper renormalises f(t) so that the mean number of good observations stays as published.
        mean_with_gaps = listed_weights(release, "gaps").mean(release.start_obmt, release.end_obmt, g)
        mean_in_file = weights.mean(release.start_obmt, release.end_obmt, g)
        return calibration.f_good["gaps"].at(g) * mean_with_gaps / np.maximum(mean_in_file, 1e-3)

    return WeightChoice(f"Paper III f(t) from {Path(path).name}", weights, f_good)


@lru_cache(maxsize=32)
def _named(name: str, release: Release, calibration: Calibration) -> WeightChoice:
    """One of the `NAMED_WEIGHTS`. The fitted weights are multiplied by the release's gaps and dead time."""
    if name != "fitted":
        return WeightChoice(name, listed_weights(release, name), calibration.f_good[name].at)
    if calibration.fitted_weights is None:
        raise InputError("This calibration has no fitted scan weights (it had too few rows): choose 'gaps'.")
    weights = calibration.fitted_weights.with_intervals(release.gaps() + release.dead_time())
    return WeightChoice(name, weights, calibration.f_good[name].at)


def edits_text(release: str, base: str, intervals: tuple[Interval, ...]) -> str:
    """The text of a scan-edits file: the named weights `base`, and intervals on top of them."""
    # JSON has no infinity, so an open limit in G is left out.
    rows = [
        {key: value for key, value in asdict(interval).items() if value not in (math.inf, -math.inf)}
        for interval in intervals
    ]
    return json.dumps(stamped_files.stamp("scan edits", release=release, base=base, intervals=rows), indent=1) + "\n"


def read_edits(path: str | os.PathLike) -> tuple[str, tuple[Interval, ...]]:
    """The name of the weights that a scan-edits file builds on, and its intervals."""
    content = stamped_files.read_json(path, "scan edits")
    with stamped_files.reading(Path(path).name, "a scan edits file"):
        return str(content["base"]), tuple(Interval(**row) for row in content["intervals"])


def is_hdf5(path: str | os.PathLike) -> bool:
    with stamped_files.reading(Path(path).name, "scan weights"), open(path, "rb") as stream:
        return stream.read(4) == b"\x89HDF"


def read_scan_fractions(path: str | os.PathLike) -> ScanWeights:
    """The weights of `cog_dr2_gaps_and_fractions_v1.h5`: `fractions * gaps` at the nearest of `times`."""
    import h5py  # slow to import, and seldom needed

    name = Path(path).name
    with stamped_files.reading(name, "Paper III's scan fractions"), h5py.File(path) as file:
        if missing := [key for key in ("times", "gaps", "fractions") if key not in file]:
            raise InputError(f"No {', '.join(missing)} in {name}: expected Paper III's times, gaps and fractions.")
        times = file["times"][:]
        if file["fractions"].shape != (len(STAR_PACKET_EDGES) + 1, len(times)):
            raise InputError(f"The fractions in {name} have shape {file['fractions'].shape}, not (19, {len(times)}).")
        values = file["fractions"].astype(np.float32)[:]
        values *= file["gaps"][:]
        # Only the times at which some weight changes are kept.
        steps = np.flatnonzero((values[:, 1:] != values[:, :-1]).any(axis=0))
        edges = days_to_obmt((times[steps] + times[steps + 1]) / 2)
        # Paper III's package puts a magnitude on an edge in the brighter bin, and ScanWeights in the fainter.
        return ScanWeights(edges, np.nextafter(STAR_PACKET_EDGES, np.inf), values[:, np.r_[steps, -1]])
