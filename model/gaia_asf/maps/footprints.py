"""The part of the sky that a stretch of time touches."""

import numpy as np

from gaia_asf._numerics.jit import for_blocks
from gaia_asf.prediction.predictor import Predictor, total_weight
from gaia_asf.releases import Release
from gaia_asf.scanning.transits import ScanningLaw
from gaia_asf.scanning.weights import ScanWeights


def footprint(release: Release, start_obmt: float, end_obmt: float, vectors: np.ndarray) -> np.ndarray:
    """How often each ICRS unit vector, (n, 3), was scanned between two times, (n,). Scans in gaps count too."""
    start, end = max(start_obmt, release.start_obmt), min(end_obmt, release.end_obmt)
    counts = np.zeros(len(vectors), np.int32)
    if start < end:
        scanning = ScanningLaw(start, end)
        unweighted = ScanWeights()

        def work(block: slice) -> None:
            near = block.start + scanning.within_reach(vectors[block])
            sums, _ = scanning.sums(vectors[near], np.zeros(len(near)), unweighted, release.epoch)
            counts[near] = np.rint(total_weight(sums))

        for_blocks(work, len(vectors), 32_768)
    return counts


def touched(model: Predictor, vectors: np.ndarray, g: np.ndarray | float) -> np.ndarray:
    """Which stars, (n,), were scanned during one of the model's edits that applies to their magnitude."""
    found = np.zeros(len(vectors), bool)
    for edit in model.edits:
        affected = (edit.g_min <= g) & (g < edit.g_max)
        if np.any(affected):
            found |= affected & (footprint(model.release, edit.start, edit.end, vectors) > 0)
    return found
