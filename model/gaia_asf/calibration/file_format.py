"""A calibration as a JSON file. Each part has a function that writes it and one that reads and checks it.

Files of every earlier version must keep opening, so a key that is added later is optional.
"""

from __future__ import annotations

import base64
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gaia_asf._support import stamped_files
from gaia_asf.calibration.corrections import SEPARATE_TERMS, TERM_SHAPES, Corrections
from gaia_asf.calibration.curve import Curve
from gaia_asf.calibration.selection import SelectionModel
from gaia_asf.errors import InputError
from gaia_asf.releases import LISTED_WEIGHTS, get_release
from gaia_asf.scanning.smooth_weights import SmoothWeights
from gaia_asf.scanning.stray_light import StrayLight
from gaia_asf.scanning.weights import ScanWeights

if TYPE_CHECKING:
    from gaia_asf.calibration.calibration import Calibration

Json = dict[str, Any]


def write(calibration: Calibration, path: str | os.PathLike) -> None:
    """Write the file, with each top-level key on a line of its own."""
    content = stamped_files.stamp("calibration", release=calibration.release, provenance=calibration.provenance) | {
        "sigma_al": _rounded_lists(calibration.sigma_al._asdict()),
        "ac_fraction": _rounded_lists(calibration.ac_fraction._asdict()),
        "f_good": {choice: _rounded_lists(curve._asdict()) for choice, curve in calibration.f_good.items()},
        "selection": _selection_as_json(calibration.selection),
        "fitted_weights": _weights_as_json(calibration.fitted_weights),
        "real_stars": _corrections_as_json(calibration.corrections),
        "fingerprint": calibration.fingerprint,
    }
    lines = (f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in content.items())
    with stamped_files.written_whole(path) as draft:
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def read_fields(path: str | os.PathLike) -> dict[str, Any]:
    """The fields of a `Calibration`, by name. A damaged file raises an `InputError` that names it."""
    content = stamped_files.read_json(path, "calibration")
    name = Path(path).name
    with stamped_files.reading(name, "a calibration file"):
        weights = _weights_from_json(content["fitted_weights"])
        choices = (*LISTED_WEIGHTS, "fitted") if weights else LISTED_WEIGHTS
        sigma_al = _curve_from_json(content["sigma_al"], name)
        f_good = {choice: _curve_from_json(content["f_good"][choice], name) for choice in choices}
        if not all(np.all(curve.median > 0) for curve in (sigma_al, *f_good.values())):
            raise InputError(f"{name} has a σ_AL or f_good that is not positive.")
        fingerprint = content.get("fingerprint", "")
        base64.b64decode(fingerprint, validate=True)  # raises if it is damaged
        return {
            "release": get_release(content["release"]).name,
            "sigma_al": sigma_al,
            "ac_fraction": _curve_from_json(content["ac_fraction"], name),
            "f_good": f_good,
            "fitted_weights": weights,
            "selection": _selection_from_json(content["selection"], name),
            "provenance": dict(content["provenance"]),
            "fingerprint": fingerprint,
            "corrections": _corrections_from_json(content.get("real_stars"), name),
        }


def _curve_from_json(content: Json, file_name: str) -> Curve:
    curve = Curve(**_arrays(content))
    for values in (curve.p16, curve.median, curve.p84):
        _check_table(curve.g, values, (), file_name)
    return curve


def _selection_as_json(selection: SelectionModel | None) -> Json | None:
    return _rounded_lists(selection._asdict()) if selection else None


def _selection_from_json(content: Json | None, file_name: str) -> SelectionModel | None:
    if not content:
        return None
    selection = SelectionModel(**_arrays(content))
    _check_table(selection.g, selection.parameters.T, (5,), file_name)
    return selection


def _corrections_as_json(corrections: Corrections | None) -> Json | None:
    if corrections is None:
        return None
    tables = _rounded_lists({"g": corrections.g} | corrections.terms)
    for name in SEPARATE_TERMS:
        if term := getattr(corrections, name):
            tables[name] = _rounded_lists(term._asdict())
    return tables | {"selection": _selection_as_json(corrections.selection)}


def _corrections_from_json(content: Json | None, file_name: str) -> Corrections | None:
    """The corrections under the file's key "real_stars", checked for shape; None if the file has none."""
    if not content:
        return None
    separate = {name: kind(**_arrays(content[name])) for name, kind in SEPARATE_TERMS.items() if name in content}
    for name, separate_term in separate.items():
        if not separate_term.is_valid:
            raise InputError(f"{file_name} has a damaged {name} term.")
    fields: Json = _arrays({key: table for key, table in content.items() if key not in ("selection", *separate)})
    corrections = Corrections(**fields, **separate, selection=_selection_from_json(content["selection"], file_name))
    for term, table in corrections.terms.items():
        _check_table(corrections.g, table, TERM_SHAPES[term], file_name)
    return corrections


def _weights_as_json(weights: ScanWeights | None) -> Json | None:
    """The fitted scan weights as JSON: the smooth weights if there are any, or else format 1's steps in G."""
    if weights is None:
        return None
    if smooth := weights.smooth:
        tables = {
            "edges_obmt": smooth.edges_obmt,
            "g_nodes": smooth.g_nodes,
            "values": smooth.values,
            "stray_light": smooth.stray_light.coefficients,
        }
    else:
        tables = {
            "edges_obmt": weights.edges_obmt,
            "g_edges": weights.g_edges,
            "values": weights.values.astype(float).round(3),
        }
    return {key: table.tolist() for key, table in tables.items()}


def _weights_from_json(content: Json | None) -> ScanWeights | None:
    if not content:
        return None
    tables = _arrays(content)
    if "g_edges" in tables:  # Format 1 has steps in G, and no stray light.
        return ScanWeights(tables["edges_obmt"], tables["g_edges"], tables["values"])
    stray_light = StrayLight(tables["stray_light"])
    return ScanWeights(smooth=SmoothWeights(tables["g_nodes"], tables["edges_obmt"], tables["values"], stray_light))


def _check_table(g: np.ndarray, table: np.ndarray, shape: tuple[int, ...], file_name: str) -> None:
    """Refuse a table unless G rises, and the table holds finite values of this shape at each G, its last axis."""
    g_rises = g.ndim == 1 and g.size > 0 and np.isfinite(g).all() and np.all(np.diff(g) > 0)
    if not (g_rises and table.shape == (*shape, g.size) and np.isfinite(table).all()):
        raise InputError(f"{file_name} has a curve that lacks a finite value for each rising G.")


def _rounded_lists(arrays: dict[str, np.ndarray]) -> Json:
    """Arrays as nested lists, to five significant digits."""
    rounded = np.vectorize(lambda value: float(f"{value:.5g}"))
    return {key: rounded(array).tolist() for key, array in arrays.items()}


def _arrays(lists: Json) -> dict[str, np.ndarray]:
    return {key: np.array(values, dtype=float) for key, values in lists.items()}
