"""A whole calibration from a sample of catalogue rows."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gaia_asf.errors import InputError
from gaia_asf.fitting.curves import fit_f_good, fit_noise, fitted_range
from gaia_asf.fitting.mixture import fit_selection
from gaia_asf.fitting.timeline import Mapper, fit_timeline
from gaia_asf.io.rows import Rows
from gaia_asf.prediction.calibration import Calibration
from gaia_asf.prediction.fingerprint import fingerprint
from gaia_asf.prediction.geometry import total_weight
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.prediction.releases import LISTED_WEIGHTS, Release, listed_weights
from gaia_asf.sky import healpix
from gaia_asf.sources.observed import Observed
from gaia_asf.sources.residuals import Residuals
from gaia_asf.sources.sample import rank

# Fitted weights replace the plain gaps only when their bins are this narrow, which takes thousands of sources.
_WIDEST_USEFUL_BIN = 4.0


def _in_crowded_cell(rows: Rows, release: Release) -> np.ndarray:
    """Sources in 0.9° cells where stars well above the limit lose a third of their observations.

    That is the mark of a globular cluster's core, one of which would otherwise set the tail of ρ at every G.
    """
    sums, _ = release.scanning.sums(rows.vectors, rows.g, listed_weights(release, "gaps"), release.epoch)
    f_good, cell = Observed(rows, release).f_good(total_weight(sums)), healpix.pixels(6, rows.vectors)
    known = np.isfinite(f_good) & (rows.g < 19)
    sources, starved = (np.bincount(cell, which) for which in (known, known & (f_good < 2 / 3)))
    return ((sources >= 20) & (starved > sources / 2))[cell]


def calibrate(sample: Rows, release: Release, provenance: dict[str, Any], mapper: Mapper = map) -> Calibration:
    """The curves and the selection model come from the ordinary stars; the scan weights from all."""
    rows = sample.take(sample["ordinary"] & ~_in_crowded_cell(sample, release))
    observed = Observed(rows, release)
    weights, fitted = {choice: listed_weights(release, choice) for choice in LISTED_WEIGHTS}, None
    timeline = None
    with suppress(InputError):  # too few rows
        timeline = fit_timeline(sample, release, weights["gaps"], mapper)
    if timeline and np.diff(timeline.edges_obmt)[0] <= _WIDEST_USEFUL_BIN:
        fitted = timeline.scan_weights()
        weights["fitted"] = fitted.with_intervals(weights["gaps"].intervals)
    f_good = {choice: fit_f_good(observed, release, each) for choice, each in weights.items()}
    sigma_al, ac_fraction = fit_noise(observed, release, weights["gaps"], f_good["gaps"])
    seen = rows.g[np.isfinite(observed.sigma_al(ac_fraction.at(rows.g)))]
    counts = {
        "sources": len(seen),
        "g_range": fitted_range(seen).round(2).tolist(),
        "timeline_sources": timeline.sources if timeline and fitted else 0,
    }
    calibration = Calibration(release.name, sigma_al, ac_fraction, f_good, fitted, None, provenance | counts)
    rho = Residuals(Predictor(release, calibration=calibration), rows).relative_rho
    return replace(calibration, selection=fit_selection(rows.g, rho), fingerprint=fingerprint(rank(sample)))
