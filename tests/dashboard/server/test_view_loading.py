import inspect

import pytest

from gaia_asf_dashboard.server.view_loading import LOADED_VIEWS, load_view
from gaia_asf_dashboard.session.view_registry import VIEWS
from gaia_asf_dashboard.views.common.base import View


@pytest.mark.parametrize("name", VIEWS)
def test_every_registered_view_loads_and_takes_only_the_session(name):
    load_view(name)
    assert issubclass(LOADED_VIEWS[name], View)
    assert list(inspect.signature(LOADED_VIEWS[name].__init__).parameters) == ["self", "session"]
