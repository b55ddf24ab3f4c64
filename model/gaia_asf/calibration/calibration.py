"""What the model takes from real catalogue rows: magnitude curves, scan weights, corrections and selection."""

import os
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import gaia_asf_assets
from gaia_asf.calibration import file_format
from gaia_asf.calibration.corrections import Corrections
from gaia_asf.calibration.curve import Curve as Curve
from gaia_asf.calibration.selection import SelectionModel
from gaia_asf.errors import InputError
from gaia_asf.scanning.weights import ScanWeights

TRUSTED_G = (4.0, 20.5)  # outside this range a magnitude gets a warning
ACCEPTED_G = (0.0, 23.0)  # and outside this one it is refused


@dataclass(frozen=True, eq=False)
class Calibration:
    """Everything that was fitted to the rows of one release. A part is None if the rows were too few to fit it."""

    release: str
    sigma_al: Curve  # the along-scan error of one CCD observation, in mas
    ac_fraction: Curve  # the share of observations that are also measured across scan
    # The share of the predicted observations that is used, for each named choice of scan weights. Each choice
    # needs its own curve, because each leaves a different number of transits.
    f_good: dict[str, Curve]
    fitted_weights: ScanWeights | None
    selection: SelectionModel | None  # for the paper's model; the full model's is in `corrections`
    provenance: dict[str, Any]
    fingerprint: str = ""  # recognises the rows that it was fitted to: see `fingerprint.py`
    corrections: Corrections | None = None  # these apply only with the fitted weights

    def __repr__(self) -> str:
        parts = {
            "scan weights": self.fitted_weights,
            "real stars' terms": self.corrections,
            "selection model": self.selection,
        }
        held = ", ".join(["magnitude curves", *(name for name, part in parts.items() if part)])
        return f"<Calibration of {self.release.upper()} from {self.provenance.get('sources')} sources: {held}>"

    @property
    def g_range(self) -> tuple[float, float] | None:
        """The brightest and faintest G that it was fitted to, or None if that cannot be told."""
        if recorded := self.provenance.get("g_range"):
            return float(recorded[0]), float(recorded[1])
        # Early files do not record the range. Beyond it, the scatter about σ_AL was held constant.
        log_scatter = np.log(self.sigma_al.p84 / self.sigma_al.p16)
        varying_g = self.sigma_al.g[1:][np.abs(np.diff(log_scatter)) > 3e-4]  # above the rounding to five digits
        if len(varying_g) < 2:
            return None
        return float(varying_g[0]), float(varying_g[-1])

    def write(self, path: str | os.PathLike) -> None:
        """Save it as JSON, for ``ASF(calibration=path)`` and ``--calibration``."""
        file_format.write(self, path)

    @classmethod
    def read(cls, path: str | os.PathLike) -> "Calibration":
        """Open a file that `write` made, in this version or an earlier one."""
        return cls(**file_format.read_fields(path))


def as_calibration(given: str | os.PathLike | Calibration) -> Calibration:
    """The calibration itself, or the one that is stored at a path."""
    if isinstance(given, Calibration):
        return given
    if isinstance(given, str | os.PathLike):
        return Calibration.read(given)
    raise InputError(f"A calibration is a path or the result of calibrate, not {type(given).__name__}.")


@cache
def shipped_calibration(release: str) -> Calibration:
    """The calibration that comes with the package, for a release that has been measured."""
    return Calibration.read(gaia_asf_assets.path("tables", f"calibration_{release}.json"))
