"""The Python lines that reproduce the Sky view."""

import math

from gaia_asf.prediction.quantities import QUANTITIES
from gaia_asf_dashboard.session.settings import Settings
from gaia_asf_dashboard.session.state import State


def snippet(state: State, settings: Settings) -> str:
    # Visitors are not told where the server keeps its files.
    options = [f'"{state.release}"', f'weights="{"your-weights-file" if state.weights == "own" else state.weights}"']
    if settings.calibration_for(state.release):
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
    values = f'sky["{state.mapped}"].values'
    if element := QUANTITIES[state.mapped].element:
        i, j = element
        values = f"c[:, {i}, {j}]"
        if not state.raw:
            values += " ** 0.5" if i == j else f" / (c[:, {i}, {i}] * c[:, {j}, {j}]) ** 0.5"
    lines = [
        "from astropy.coordinates import SkyCoord",
        "from gaia_asf import ASF" + ", Interval" * bool(state.edits),
        f"asf = ASF({', '.join(options)})",
        f'star = SkyCoord({state.ra:.10g}, {state.dec:.10g}, unit="deg")',
        f"matrix = asf.covariance(star, {state.g:g})",
        f"scans = asf.transits(star, {state.g:g})",
        f'sky = asf.sky_map({state.g:g}, level={state.level}, frame="{state.frame}")',
        *['c = sky["covariance"].values'] * bool(element),
        f"values = {values}",
    ]
    return "\n".join(lines)
