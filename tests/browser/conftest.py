"""Each test process has one server and one browser. Each test has visitors of its own."""

import numpy as np
import pytest
from astropy.table import Table

from support.browser import Visitor, chromium
from support.made_up import catalogue
from support.mock_sesame import mock_sesame
from support.mock_tap import MockTap
from support.server import Server


@pytest.fixture(scope="package")
def archive():
    with MockTap(Table.from_pandas(catalogue(400).assign(random_index=np.arange(400)))) as mock:
        yield mock


@pytest.fixture(scope="package")
def sesame():
    """The address of a mock of Sesame, and the list of the names that it was asked for."""
    with mock_sesame() as address_and_names:
        yield address_and_names


@pytest.fixture(scope="package")
def server(archive, sesame):
    sesame_url, _ = sesame
    with Server("--service", archive.url, env={"GAIA_ASF_SESAME": sesame_url}) as server:
        yield server


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def new_visitor(browser, server):
    """Every test also checks that there was no console error, request to another host or error on the server."""
    visitors, logged = [], len(server.log)

    def new_visitor(url=server.url, **options):
        visitors.append(Visitor(browser, url, **options))
        return visitors[-1]

    yield new_visitor
    for visitor in visitors:
        visitor.context.close()
    assert [problem for visitor in visitors for problem in visitor.problems] == []
    assert "Traceback" not in server.log[logged:], server.log[logged:]


@pytest.fixture
def visitor(new_visitor):
    return new_visitor()
