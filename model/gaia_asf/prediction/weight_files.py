"""Scan weights that come from a file: edits made in the dashboard, and the f(t) table of Paper III."""

import json
import math
import os
from dataclasses import asdict
from pathlib import Path

import numpy as np

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError
from gaia_asf.scanning.timescales import days_to_obmt
from gaia_asf.scanning.weights import Interval, ScanWeights

# The inner edges of the 19 magnitude bins in which Gaia sends its data down.
STAR_PACKET_EDGES = (13, 16, 16.3, 17, 17.2, 18, 18.1, 19, 19.05, 19.95, 20, *(g / 10 for g in range(203, 210)))


def edits_text(release: str, base: str, intervals: tuple[Interval, ...]) -> str:
    """A scan-edits file: named weights, and intervals on top of them."""
    rows = [{key: value for key, value in asdict(i).items() if value not in (math.inf, -math.inf)} for i in intervals]
    return json.dumps(stamped_files.stamp("scan edits", release=release, base=base, intervals=rows), indent=1) + "\n"


def read_edits(path: str | os.PathLike) -> tuple[str, tuple[Interval, ...]]:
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
        steps = np.flatnonzero((values[:, 1:] != values[:, :-1]).any(axis=0))
        edges = days_to_obmt((times[steps] + times[steps + 1]) / 2)
        return ScanWeights(edges, np.array(STAR_PACKET_EDGES), values[:, np.r_[steps, -1]])
