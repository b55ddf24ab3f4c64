"""The library's figures, for print, of what a view shows."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from astropy.coordinates import SkyCoord

import gaia_asf
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.base import Export
from gaia_asf_dashboard.views.sky.sky_images import chosen_map

if TYPE_CHECKING:
    from gaia_asf import CatalogueSummary

_FORMATS = {"PDF": ".pdf", "SVG": ".svg", "PNG": ".png"}


def figure_exports(session: Session, summary: "CatalogueSummary | None") -> list[Export]:
    def sky(state: State) -> Any:
        shown = chosen_map(session.settings, state)
        look: dict[str, Any] = {"frame": state.frame, "level": state.level, "limits": state.colours}
        return gaia_asf.plot.sky(shown.asf, shown.g, shown.name, relative_to=shown.relative_to, **look)

    def star(state: State) -> Any:
        motion = {"parallax": state.parallax, "pmra": state.pmra, "pmdec": state.pmdec}
        place = SkyCoord(state.ra, state.dec, unit="deg")
        return gaia_asf.plot.star(session.asf(state), place, state.g, **motion)

    if session.state.view == "sky":
        return [_export("Figure of the whole sky", "map", sky), _export("Figure of this star", "star", star)]
    if summary is None:
        return []

    def residuals(state: State) -> Any:
        from gaia_asf_dashboard.views.compare.pictures import by_source

        shown = {"g_min": state.g_min, "g_max": state.g_max, "per_cell": state.per_cell or None, "frame": state.frame}
        return gaia_asf.plot.residuals(summary, state.compared, each_source=by_source(summary, state), **shown)

    def density(state: State) -> Any:
        return gaia_asf.plot.density(summary, state.compared)

    def timeline(state: State) -> Any:
        return gaia_asf.plot.timeline(summary, g_min=state.g_min, g_max=state.g_max)

    if session.state.view == "compare":
        return [
            _export("Figure of the residual map", "residuals", residuals),
            _export("Figure against G", "density", density),
        ]
    return [_export("Figure of the timeline", "timeline", timeline)] if summary.timeline else []


def _export(title: str, stem: str, figure: Callable[[State], Any]) -> Export:
    def write(state: State, path: Path) -> None:
        gaia_asf.plot.save(figure(state), path)

    return Export(title, stem, _FORMATS, write, slow=True)
