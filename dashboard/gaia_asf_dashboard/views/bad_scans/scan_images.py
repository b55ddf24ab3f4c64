"""The pictures of the Bad scans view, as functions of a summary and a state."""

import numpy as np
from scipy.ndimage import binary_dilation

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.comparison.cell_table import MAP_LEVEL
from gaia_asf.comparison.maps import reference_weights
from gaia_asf.comparison.summary import Summary
from gaia_asf.plot.labels import FRAMES, LABELS
from gaia_asf.plot.mollweide import reproject
from gaia_asf.plot.scales import Scale, scale_for
from gaia_asf.prediction import footprints
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky.projection import Screen
from gaia_asf_dashboard.plots.sky_plot import MapImage
from gaia_asf_dashboard.session import sky_cache
from gaia_asf_dashboard.session.settings import Settings
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.views.observations.residual_maps import SMALL, comparison, layer, magnitudes, residual_picture


def what_if_pictures(summary: Summary, state: State, settings: Settings) -> list[MapImage]:
    """The residual after the edits, the residual before, and the predicted damage."""
    if state.compared not in COMPONENTS:
        state = state.snapshot()
        state.compared = "parallax_error"
    compared, when = comparison(summary, state), "after your edits" if state.edits else f"· {magnitudes(state)}"
    source = f"{summary.kind} {summary.release.name.upper()} · {FRAMES[state.frame]}"
    title, small = f"Residual of {LABELS[state.compared]} {when} · {source}", Screen(state.frame, **SMALL)
    model = settings.model(summary.release.name, reference_weights(summary), state.edits)
    return [
        residual_picture(title, compared, compared.residual_after(model), Screen(state.frame)),
        residual_picture("Residual before edits", compared, compared.residual, small, hover=False),
        _damage(model, state, compared.is_ratio),
    ]


def _damage(model: Predictor, state: State, by_ratio: bool) -> MapImage:
    """At the Sky view's magnitude, or the nearest that the latest edit affects."""
    g = state.g
    if state.edits:
        g = min(max(g, state.edits[-1].g_min, 5.0), state.edits[-1].g_max - 0.05, 21.0)
    unedited = sky_cache.sky_basis(model.without_edits(), g, MAP_LEVEL)
    damage = footprints.damage(model, unedited, sky_cache.centres(MAP_LEVEL), g, state.compared)
    if by_ratio:
        scale = Scale(1, max(scale_for("magnitude", damage[damage != 1]).high, 1.1), log=True)
    else:
        scale = scale_for("signed", np.r_[damage[damage != 0], 0.05])
    title = f"Predicted damage at G = {g:g}" if state.edits else "Predicted damage: no edits yet"
    label = f"{LABELS[state.compared]} after {'/' if by_ratio else '−'} before"
    return MapImage(title, label, "", scale, layer(damage, scale, Screen(state.frame)))


def footprint_image(summary: Summary, start_obmt: float, end_obmt: float, frame: str) -> np.ndarray:
    """0 where the scans fell, 1 on the outline of that, and 2 elsewhere on the sky."""
    counts = footprints.footprint(summary.release, start_obmt, end_obmt, sky_cache.centres(MAP_LEVEL))
    image = reproject(counts, Screen(frame))
    return ((image == 0) * (2 - binary_dilation(image > 0))).astype(np.uint8)
