"""Work done at start-up, so that no visitor has to wait for it."""

import time
from importlib import import_module

from gaia_asf_dashboard.session import sky_cache
from gaia_asf_dashboard.session.pools import give_way
from gaia_asf_dashboard.session.settings import Settings

_FIRST_G, _FIRST_LEVEL = 18.5, 7


def kernels(settings: Settings) -> None:
    """Compile or load the kernels, by computing the sky that the page opens on."""
    sky_cache.sky_basis(
        settings.model(settings.defaults["release"], settings.defaults["weights"]), _FIRST_G, _FIRST_LEVEL
    )


def first_map(settings: Settings) -> None:
    from gaia_asf_dashboard.session.state import State
    from gaia_asf_dashboard.views.sky.sky_images import sky_picture

    state = State(**settings.defaults)
    sky_picture(settings.model(state.release, state.weights), state)


def the_rest(settings: Settings) -> None:
    """The other magnitude bands of the first map, then the libraries of the other views."""
    give_way()
    time.sleep(5)  # the first visitor's page comes first
    import_module("gaia_asf_dashboard.plots.live_chart").load_holoviews()
    import_module("colorcet")
    model = settings.model(settings.defaults["release"], settings.defaults["weights"])
    for g in model.weights.smooth.g_nodes if model.weights.smooth else (5, *model.weights.g_edges[-4:]):
        sky_cache.sky_basis(model, float(g), _FIRST_LEVEL)
    for view in ("compare.view", "bad_scans.view", "learn"):
        import_module(f"gaia_asf_dashboard.views.{view}")
    import_module("datashader")
