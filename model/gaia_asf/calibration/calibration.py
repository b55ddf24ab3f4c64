"""What the model takes from real catalogue rows: magnitude curves, scan weights and the selection model."""

import base64
import json
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gaia_asf_assets
from gaia_asf._support import stamped_files
from gaia_asf.calibration.corrections import SPREAD_SIGMAS, Corrections
from gaia_asf.calibration.selection import SelectionModel
from gaia_asf.errors import InputError
from gaia_asf.releases import LISTED_WEIGHTS, get_release
from gaia_asf.scanning.smooth_weights import SmoothWeights
from gaia_asf.scanning.stray_light import StrayLight
from gaia_asf.scanning.weights import ScanWeights

TRUSTED_G = (5.0, 20.5)
ACCEPTED_G = (0.0, 23.0)


class Curve(NamedTuple):
    """A running median against G, with the 16th and 84th percentiles of the sources about it."""

    g: np.ndarray
    p16: np.ndarray
    median: np.ndarray
    p84: np.ndarray

    def at(self, g: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(g, self.g, self.median))


@dataclass(frozen=True, eq=False)
class Calibration:
    """`f_good` has a curve for each choice of scan weights, since each leaves a different number of transits."""

    release: str
    sigma_al: Curve
    ac_fraction: Curve
    f_good: dict[str, Curve]
    fitted_weights: ScanWeights | None
    selection: SelectionModel | None
    provenance: dict[str, Any]
    fingerprint: str = ""  # of the rows that it was fitted to
    corrections: Corrections | None = None  # it goes with the fitted weights, as `selection` does with the others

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
        """The magnitudes that it saw. For a file that does not say, where the spread of σ_AL varies with G."""
        if seen := self.provenance.get("g_range"):
            return float(seen[0]), float(seen[1])
        spread = np.log(self.sigma_al.p84 / self.sigma_al.p16)
        varies = self.sigma_al.g[1:][np.abs(np.diff(spread)) > 3e-4]  # files keep five digits
        return (float(varies[0]), float(varies[-1])) if len(varies) > 1 else None

    def write(self, path: str | os.PathLike) -> None:
        """Save it as JSON, for ``ASF(calibration=path)`` and ``--calibration``."""
        real = self.corrections
        content = stamped_files.stamp("calibration", release=self.release, provenance=self.provenance) | {
            "sigma_al": _lists(self.sigma_al._asdict()),
            "ac_fraction": _lists(self.ac_fraction._asdict()),
            "f_good": {choice: _lists(curve._asdict()) for choice, curve in self.f_good.items()},
            "selection": self.selection and _lists(self.selection._asdict()),
            "fitted_weights": self.fitted_weights and _weights_as_json(self.fitted_weights),
            "real_stars": real
            and _lists({key: table for key, table in real._asdict().items() if key != "selection"})
            | {"selection": real.selection and _lists(real.selection._asdict())},
            "fingerprint": self.fingerprint,
        }
        lines = (f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in content.items())
        with stamped_files.written_whole(path) as draft:
            draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")

    @classmethod
    def read(cls, path: str | os.PathLike) -> "Calibration":
        content = stamped_files.read_json(path, "calibration")
        with stamped_files.reading(Path(path).name, "a calibration file"):
            weights, selection = content["fitted_weights"], content["selection"]
            choices = (*LISTED_WEIGHTS, "fitted") if weights else LISTED_WEIGHTS
            calibration = cls(
                get_release(content["release"]).name,
                Curve(**_arrays(content["sigma_al"])),
                Curve(**_arrays(content["ac_fraction"])),
                {choice: Curve(**_arrays(content["f_good"][choice])) for choice in choices},
                weights and _weights_from_json(weights),
                selection and SelectionModel(**_arrays(selection)),
                dict(content["provenance"]),
                content.get("fingerprint", ""),
                _real_stars_from_json(real) if (real := content.get("real_stars")) else None,
            )
            base64.b64decode(calibration.fingerprint, validate=True)
            tables = [calibration.sigma_al, calibration.ac_fraction, *calibration.f_good.values()]
            sound = all(_runs_along(curve.g, *curve[1:]) for curve in tables)
            real = calibration.corrections
            if real:
                rows = [real.level, real.crowding, *real.six_odds, *real.by_kind, *np.concatenate(real.spread)]
                sound = sound and _runs_along(real.g, *rows) and len(rows) == 6 + 2 * len(SPREAD_SIGMAS)
            for mixture in filter(None, (calibration.selection, real and real.selection)):
                sound = sound and _runs_along(mixture.g, *mixture.parameters.T) and mixture.parameters.shape[1] == 5
            if not sound:
                raise InputError(f"{Path(path).name} has a curve that lacks a finite value for each rising G.")
            if not all(np.all(c.median > 0) for c in (calibration.sigma_al, *calibration.f_good.values())):
                raise InputError(f"{Path(path).name} has a σ_AL or f_good that is not positive.")
        return calibration


def as_calibration(given: str | os.PathLike | Calibration) -> Calibration:
    if not isinstance(given, str | os.PathLike | Calibration):
        raise InputError(f"A calibration is a path or the result of calibrate, not {type(given).__name__}.")
    return given if isinstance(given, Calibration) else Calibration.read(given)


@cache
def shipped_calibration(release: str) -> Calibration:
    return Calibration.read(gaia_asf_assets.path("tables", f"calibration_{release}.json"))


def _weights_as_json(weights: ScanWeights) -> dict[str, list]:
    if smooth := weights.smooth:
        tables = {"edges_obmt": smooth.edges_obmt, "g_nodes": smooth.g_nodes, "values": smooth.values}
        return {
            key: table.tolist() for key, table in (tables | {"stray_light": smooth.stray_light.coefficients}).items()
        }
    steps = {
        "edges_obmt": weights.edges_obmt,
        "g_edges": weights.g_edges,
        "values": weights.values.astype(float).round(3),
    }
    return {key: table.tolist() for key, table in steps.items()}


def _weights_from_json(content: dict[str, list]) -> ScanWeights:
    """Format 1 has steps in G, and no stray light."""
    tables = _arrays(content)
    if "g_edges" in tables:
        return ScanWeights(tables["edges_obmt"], tables["g_edges"], tables["values"])
    light = StrayLight(tables["stray_light"])
    return ScanWeights(smooth=SmoothWeights(tables["g_nodes"], tables["edges_obmt"], tables["values"], light))


def _real_stars_from_json(content: dict[str, Any]) -> Corrections:
    selection = content["selection"] and SelectionModel(**_arrays(content["selection"]))
    return Corrections(
        **_arrays({key: rows for key, rows in content.items() if key != "selection"}), selection=selection
    )


def _runs_along(g: np.ndarray, *columns: np.ndarray) -> bool:
    even = g.ndim == 1 and g.size > 0 and all(column.shape == g.shape for column in columns)
    return bool(even and np.all(np.diff(g) > 0) and np.isfinite([g, *columns]).all())


def _lists(arrays: dict[str, np.ndarray]) -> dict[str, list]:
    return {key: np.vectorize(lambda x: float(f"{x:.5g}"))(array).tolist() for key, array in arrays.items()}


def _arrays(lists: dict[str, list]) -> dict[str, np.ndarray]:
    return {key: np.array(values, dtype=float) for key, values in lists.items()}
