"""The Python lines that reproduce the Sky view."""

import math

from gaia_asf.maps import QUANTITIES, is_divided
from gaia_asf_dashboard.session.settings import Settings
from gaia_asf_dashboard.session.state import State


def _model(release: str, state: State, settings: Settings) -> str:
    # Visitors are not told where the server keeps its files.
    options = [f'"{release}"', f'weights="{"your-weights-file" if state.weights == "own" else state.weights}"']
    if settings.calibration_for(release):
        options.append('calibration="your-calibration.json"')
    if state.edits:
        fields = (
            {name: value for name, value in vars(edit).items() if name != "cause" and math.isfinite(value)}
            for edit in state.edits
        )
        calls = (
            "Interval(" + ", ".join(f"{name}={value:.10g}" for name, value in each.items()) + ")" for each in fields
        )
        options.append(f"edits=[{', '.join(calls)}]")
    return f"ASF({', '.join(options)})"


def _map_lines(state: State, asf: str, result: str) -> list[str]:
    grid = f'level={state.level}, frame="{state.frame}"'
    if not QUANTITIES[state.mapped].in_dataset:
        return [f'figure = plot.sky({asf}, {state.g:g}, "{state.mapped}", {grid})']
    values = f'sky["{state.mapped}"].values'
    if element := QUANTITIES[state.mapped].element:
        i, j = element
        values = f"c[:, {i}, {j}]"
        if not state.raw:
            values += " ** 0.5" if i == j else f" / (c[:, {i}, {i}] * c[:, {j}, {j}]) ** 0.5"
    return [
        f"sky = {asf}.sky_map({state.g:g}, {grid})",
        *['c = sky["covariance"].values'] * bool(element),
        f"{result} = {values}",
    ]


def snippet(state: State, settings: Settings) -> str:
    lines = [
        "from astropy.coordinates import SkyCoord",
        "from gaia_asf import ASF"
        + ", Interval" * bool(state.edits)
        + ", plot" * (not QUANTITIES[state.mapped].in_dataset),
        f"asf = {_model(state.release, state, settings)}",
        f'star = SkyCoord({state.ra:.10g}, {state.dec:.10g}, unit="deg")',
        f"matrix = asf.covariance(star, {state.g:g})",
        f"scans = asf.transits(star, {state.g:g})",
        *_map_lines(state, "asf", "values"),
    ]
    if state.is_relative:
        difference = (
            "(values - other + 90) % 180 - 90" if QUANTITIES[state.mapped].kind == "angle" else "values - other"
        )
        lines += _map_lines(state, _model(state.over, state, settings), "other")
        lines.append(f"values = {'values / other' if is_divided(state.mapped) else difference}")
    return "\n".join(lines)
