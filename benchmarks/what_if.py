"""The Bad scans view in Chromium: the simulated survey's first use, and what-if edits. Figures are medians."""

import statistics
import time
from typing import Any

from benchmarks.measuring import report
from benchmarks.page import _timed
from support.browser import Visitor, chromium
from support.server import Server

_TITLE = "plotView('residual map').model.title.text"
_IMAGE = "images('residual map')[0].image[0]"
_MAPS = ["residual map", "residual before", "damage map"]
_STARTS = (1556, 1730, 2010, 2460, 2756, 3056, 3356)  # OBMT, clear of the listed gaps


def _first_use(visitor: Visitor) -> float:
    """From the click to the painted map, in seconds."""
    visitor.open("view=scans", "residual map")
    visitor.page.wait_for_timeout(2000)
    start = time.perf_counter()
    visitor.press("Worked example (simulated)")
    painted = f"{_TITLE}.includes('simulated') && plotView('residual map').has_finished()"
    visitor.page.wait_for_function(painted, polling=50, timeout=240_000)
    return time.perf_counter() - start


def _edit(visitor: Visitor, start: int) -> float:
    """From the click on Drop to the painted maps, in milliseconds."""
    visitor.type("From OBMT", str(start))
    visitor.type("To OBMT", str(start + 4))
    visitor.page.wait_for_timeout(1000)
    drop = visitor.page.get_by_role("button", name="Drop the scans altogether").bounding_box()
    # A further edit leaves the title as it is, but not the image.
    visitor.page.evaluate(f"void (window.shown = {_IMAGE})")
    return _timed(
        visitor,
        f"{_IMAGE} === window.shown",
        _MAPS,
        lambda _: visitor.page.mouse.click(drop["x"] + 9, drop["y"] + 9),
        1,
    )


def _edits(visitor: Visitor, data: str) -> None:
    visitor.open(f"view=scans&data={data}", "residual map")
    visitor.page.wait_for_timeout(3000)
    first, further = [], []
    for start in _STARTS:
        first.append(_edit(visitor, start))
        further.append(_edit(visitor, start + 20))
        visitor.press("Clear")
        visitor.until(lambda: "after your edits" not in visitor.title("residual map"))
        visitor.page.wait_for_timeout(500)
    report(f"What-if edit of four revolutions, {data} data", statistics.median(first), "ms", most=200)
    report("  a further edit, with the small maps already shown", statistics.median(further), "ms", most=200)


def _in_a_fresh_server(browser: Any, edits: bool = False) -> float:
    with Server() as server:
        time.sleep(12)  # until the server has finished warming up
        visitor = Visitor(browser, server.url, watch_requests=False)
        taken = _first_use(visitor)
        for data in ("shipped", "simulated") * edits:
            _edits(visitor, data)
        visitor.context.close()
    return taken


def run() -> None:
    with chromium(full=True) as browser:
        _in_a_fresh_server(browser, edits=True)  # this one may have to compile
        first_use = statistics.median(_in_a_fresh_server(browser) for _ in range(3))
        report("Simulated survey, first use", first_use, "s", most=5)
