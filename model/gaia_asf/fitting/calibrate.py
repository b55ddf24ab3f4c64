"""A whole calibration from a sample of catalogue rows."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gaia_asf.calibration.calibration import Calibration
from gaia_asf.calibration.fingerprint import fingerprint
from gaia_asf.calibration.selection import SelectionModel
from gaia_asf.errors import InputError
from gaia_asf.fitting.corrections import fit_corrections
from gaia_asf.fitting.curves import fit_f_good, fit_noise, fitted_range
from gaia_asf.fitting.mixture import fit_selection
from gaia_asf.fitting.observed import Observed
from gaia_asf.fitting.residuals import Residuals
from gaia_asf.fitting.sample import rank
from gaia_asf.fitting.timeline import Mapper, fit_timeline
from gaia_asf.io.rows import Rows
from gaia_asf.prediction.geometry import total_weight
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import LISTED_WEIGHTS, Release, listed_weights
from gaia_asf.scanning.weights import ScanWeights
from gaia_asf.sky import healpix
from gaia_asf.sky.density import source_density

# Fitted weights replace the plain gaps only when their bins are this narrow, which takes thousands of sources.
_WIDEST_USEFUL_BIN = 4.0
_DENSE = 4e5  # sources per square degree


def _in_crowded_cell(rows: Rows, release: Release) -> np.ndarray:
    """Sources in 0.9° cells where stars well above the limit lose a third of their observations.

    That is the mark of a globular cluster's core, one of which would otherwise set the tail of ρ at every G.
    """
    sums, _ = release.scanning.sums(rows.vectors, rows.g, listed_weights(release, "gaps"), release.epoch)
    f_good, cell = Observed(rows, release).f_good(total_weight(sums)), healpix.pixels(6, rows.vectors)
    known = np.isfinite(f_good) & (rows.g < 19)
    sources, starved = (np.bincount(cell, which) for which in (known, known & (f_good < 2 / 3)))
    return ((sources >= 20) & (starved > sources / 2))[cell]


def calibrate(
    sample: Rows, release: Release, provenance: dict[str, Any], mapper: Mapper = map, base: Calibration | None = None
) -> Calibration:
    """The scan weights come from all the stars, and the rest from the ordinary ones.

    With a `base`, its curves and selection model for the paper's plain model are kept.
    """
    starved = _in_crowded_cell(sample, release)
    rows = sample.take(sample["ordinary"] & ~starved)
    plain = _plain(rows, release, provenance) if base is None else base
    plain = replace(plain, fitted_weights=None, corrections=None, fingerprint=fingerprint(rank(sample)))
    plain = replace(plain, provenance=plain.provenance | provenance | {"timeline_sources": 0})
    gaps, timeline = listed_weights(release, "gaps"), None
    with suppress(InputError):  # too few rows
        timeline = fit_timeline(sample, release, gaps, mapper)
    if not timeline or np.diff(timeline.edges_obmt)[0] > _WIDEST_USEFUL_BIN:
        return plain

    fitted = ScanWeights(smooth=timeline.smooth_weights())
    f_good = fit_f_good(Observed(rows, release), release, fitted.with_intervals(gaps.intervals))
    provenance = plain.provenance | {"timeline_sources": timeline.sources}
    full = replace(plain, fitted_weights=fitted, f_good=plain.f_good | {"fitted": f_good}, provenance=provenance)
    # Where the map itself is dense, lost observations are the very crowding that is to be fitted.
    rows = sample.take(sample["ordinary"] & (~starved | (source_density(sample.vectors) > _DENSE)))
    corrections = fit_corrections(rows, Predictor(release, calibration=full))
    selection = _selection(rows, release, replace(full, corrections=corrections))
    return replace(full, corrections=corrections._replace(selection=selection))


def _plain(rows: Rows, release: Release, provenance: dict[str, Any]) -> Calibration:
    observed = Observed(rows, release)
    f_good = {choice: fit_f_good(observed, release, listed_weights(release, choice)) for choice in LISTED_WEIGHTS}
    sigma_al, ac_fraction = fit_noise(observed, release, listed_weights(release, "gaps"), f_good["gaps"])
    seen = rows.g[np.isfinite(observed.sigma_al(ac_fraction.at(rows.g)))]
    provenance = provenance | {"sources": len(seen), "g_range": fitted_range(seen).round(2).tolist()}
    calibration = Calibration(release.name, sigma_al, ac_fraction, f_good, None, None, provenance)
    return replace(calibration, selection=_selection(rows, release, calibration))


def _selection(rows: Rows, release: Release, calibration: Calibration) -> SelectionModel | None:
    return fit_selection(rows.g, Residuals(Predictor(release, calibration=calibration), rows).relative_rho)
