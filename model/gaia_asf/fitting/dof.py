"""DR2's factor F: its typical value at each G, and rows with its effect taken out. See `calibration/dof.py`."""

import numpy as np

from gaia_asf import paper
from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.calibration.calibration import Calibration
from gaia_asf.calibration.dof import DofTerm
from gaia_asf.io.rows import Rows, Status
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import Release

_MOST_POSITIONS = 5000  # are enough for the median of the geometry


def fit_dof(rows: Rows, release: Release, calibration: Calibration) -> DofTerm | None:
    """F against G for the median star at the rows' median position; None if the release has no such factor.

    Only the paper's curves in `calibration` are used. F itself has no free parameter.
    """
    solved = rows.take(np.flatnonzero(rows["status"] == Status.USED)[:_MOST_POSITIONS])
    if not release.dof_bug or not len(solved):
        return None
    model = Predictor(release, weights="gaps", calibration=calibration)
    variance_at_unit_rho = model.covariance(solved.vectors, solved.g)[:, 2, 2] * model.rho(solved.g)
    g, ac_fraction = calibration.ac_fraction.g, calibration.ac_fraction.median
    typical_error = np.sqrt(np.nanmedian(variance_at_unit_rho) / model.rho(g))
    return DofTerm(g, paper.dof_factor(typical_error, ac_fraction), ac_fraction)


def without_dof(rows: Rows, term: DofTerm | None) -> Rows:
    """The rows with the five errors that they would have if errors were proportional to the geometry.

    A row with no parallax error is left as it is. So is σ5d,max, which never included F.
    """
    if term is None:
        return rows
    parallax_error = rows["parallax_error"]
    factor = np.nan_to_num(term.factor_in(np.where(parallax_error > 0, parallax_error, np.nan), rows.g), nan=1.0)
    return Rows(rows.columns | {name: rows[name] / factor for name in COMPONENTS[:5] if name in rows.columns})
