"""The figures for print that the Compare view offers in the Export menu."""

from typing import Any

import gaia_asf
from gaia_asf import CatalogueSummary
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.views.common.base import Export, figure_export
from gaia_asf_dashboard.views.compare.pictures import by_source


def figure_exports(summary: CatalogueSummary | None) -> list[Export]:
    """The residual map and the compared quantity against G. There are none until a catalogue is loaded."""
    if summary is None:
        return []

    def residuals(state: State) -> Any:
        return gaia_asf.plot.residuals(
            summary,
            state.compared,
            each_source=by_source(summary, state),
            g_min=state.g_min,
            g_max=state.g_max,
            per_cell=state.per_cell or None,
            frame=state.frame,
        )

    def density(state: State) -> Any:
        return gaia_asf.plot.density(summary, state.compared)

    return [
        figure_export("Figure of the residual map", "residuals", residuals),
        figure_export("Figure against G", "density", density),
    ]
