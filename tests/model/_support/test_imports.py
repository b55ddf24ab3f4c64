import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import pytest
from astropy.coordinates import SkyCoord

from gaia_asf import plot
from gaia_asf._support.imports import import_late

STAR = SkyCoord([1], [2], unit="deg")


@pytest.fixture
def unfinished_import(tmp_path, monkeypatch):
    """Another thread is in the middle of an import until the event is set."""
    begun, finish = threading.Event(), threading.Event()
    monkeypatch.setattr(sys, "pause", lambda: (begun.set(), finish.wait(60)), raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "slow_library.py").write_text("import sys; sys.pause()")
    (tmp_path / "other_library.py").write_text("name = 'other'")
    plot.positions(STAR)
    import_late("json")
    threading.Thread(target=import_late, args=["slow_library"]).start()
    assert begun.wait(60)
    yield finish
    finish.set()


def test_an_unfinished_import_holds_back_other_imports_and_holoviews_but_not_what_is_loaded(unfinished_import):
    with ThreadPoolExecutor(3) as pool:
        other, figure = pool.submit(import_late, "other_library"), pool.submit(plot.positions, STAR)
        assert pool.submit(import_late, "json").result(30) is sys.modules["json"]
        assert not wait([other, figure], timeout=1).done
        unfinished_import.set()
        assert other.result().name == "other" and len(figure.result()) == 1
