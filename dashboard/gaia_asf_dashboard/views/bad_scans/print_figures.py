"""The figure for print that the Bad scans view offers in the Export menu."""

from typing import Any

import gaia_asf
from gaia_asf import CatalogueSummary
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.views.common.base import Export, figure_export


def figure_exports(summary: CatalogueSummary | None) -> list[Export]:
    """The timeline of scan weights, if a catalogue is loaded and has one."""
    if summary is None or not summary.timeline:
        return []

    def timeline(state: State) -> Any:
        return gaia_asf.plot.timeline(summary, g_min=state.g_min, g_max=state.g_max)

    return [figure_export("Figure of the timeline", "timeline", timeline)]
