"""The figures for print that the Sky view offers in the Export menu."""

from typing import Any

from astropy.coordinates import SkyCoord

import gaia_asf
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.base import Export, figure_export
from gaia_asf_dashboard.views.sky.sky_images import chosen_map


def figure_exports(session: Session) -> list[Export]:
    """The map on screen and the chosen star, as `gaia_asf.plot` draws them."""

    def sky(state: State) -> Any:
        sky_map = chosen_map(session.settings, state)
        return gaia_asf.plot.sky(
            sky_map.asf,
            sky_map.g,
            sky_map.name,
            bp_rp=sky_map.bp_rp,
            relative_to=sky_map.relative_to,
            frame=state.frame,
            level=state.level,
            limits=state.colours,
        )

    def star(state: State) -> Any:
        position = SkyCoord(state.ra, state.dec, unit="deg")
        return gaia_asf.plot.star(
            session.asf(state),
            position,
            state.g,
            bp_rp=state.bp_rp,
            parallax=state.parallax,
            pmra=state.pmra,
            pmdec=state.pmdec,
        )

    return [figure_export("Figure of the whole sky", "map", sky), figure_export("Figure of this star", "star", star)]
