"""Work done at start-up, so that no visitor has to wait for it."""

import time
from importlib import import_module

from gaia_asf.maps import HealpixGrid, SkyMap
from gaia_asf_dashboard.server.view_loading import load
from gaia_asf_dashboard.session.pools import give_way
from gaia_asf_dashboard.session.settings import Settings

_FIRST_G, _FIRST_LEVEL = 18.5, 7


def kernels(settings: Settings) -> None:
    """Compile or load the kernels, by computing the sky that the page opens on."""
    asf = settings.asf(settings.defaults["release"], settings.defaults["weights"])
    SkyMap(asf, "parallax_error", _FIRST_G).values(HealpixGrid(_FIRST_LEVEL))


def first_map(settings: Settings) -> None:
    from gaia_asf_dashboard.session.state import State
    from gaia_asf_dashboard.views.sky.sky_images import chosen_map, sky_picture

    state = State(**settings.defaults)
    load(state.view)
    sky_picture(chosen_map(settings, state), state)


def the_rest(settings: Settings) -> None:
    """What the first visitor's page needs after its map: the star's charts, and the map at every magnitude."""
    from gaia_asf_dashboard.plots.live_chart import load_holoviews
    from gaia_asf_dashboard.session.state import State
    from gaia_asf_dashboard.views.sky.sky_images import chosen_map
    from gaia_asf_dashboard.views.sky.sweep import sweep

    time.sleep(2)  # the map comes first
    load_holoviews()
    give_way()  # only now: the first star's panel waits for that import
    import_module("colorcet")
    state = State(**settings.defaults)
    sweep(chosen_map(settings, state), state)
