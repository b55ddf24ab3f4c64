"""The library's figures in a browser: on the page, and saved as HTML."""

import json

import numpy as np
import pytest
from astropy.coordinates import SkyCoord

import gaia_asf_assets
from gaia_asf import ASF, plot

SHIPPED = gaia_asf_assets.path("tables", "summary_dr2.npz")


def drawn(visitor, figure, mark, column):
    script = """([figure, mark, column]) => [...(plotView(figure)?.model.renderers
        .find((renderer) => renderer.name == mark).data_source.data[column] ?? [])]"""
    return np.array(visitor.page.evaluate(script, [figure, mark, column]), float)


def test_the_page_shows_the_librarys_star_and_updates_it_in_place(visitor):
    visitor.open().see("15 transits")
    visitor.until(lambda: visitor.title("history"))
    before = visitor.page.evaluate("modelNamed('history').id")
    visitor.type("Go to", "100 -40")
    track, history = plot.star(ASF(), SkyCoord(100, -40, unit="deg", frame="galactic"), 18.5)
    for figure, mark, expected in [("track", "fov2", track.Fov2), ("history", "parallax", history.Parallax)]:
        (curve,) = expected.values()
        column = curve.vdims[0].name
        wanted = pytest.approx(curve[column], abs=1e-4, nan_ok=True)
        visitor.until(lambda at=(figure, mark, column), wanted=wanted: drawn(visitor, *at) == wanted)
    assert visitor.page.evaluate("modelNamed('history').id") == before


def test_the_stars_axes_grow_with_a_longer_release(new_visitor):
    def limits(visitor):
        script = "[plotView('history').model].flatMap(({x_range: x, y_range: y}) => [x.start, x.end, y.start, y.end])"
        visitor.until(lambda: visitor.title("history"))
        return visitor.page.evaluate(script)

    visitor, wanted = new_visitor().open("level=4"), limits(new_visitor().open("level=4&release=dr4"))
    assert limits(visitor)[1] < 2017 < 2020 < wanted[1]
    visitor.choose("Release", "DR4 (forecast)")
    visitor.until(lambda: limits(visitor) == wanted)


def test_the_timeline_keeps_its_zoom_when_its_data_change(visitor):
    span = "[plotView('timeline').model.x_range].flatMap((range) => [range.start, range.end])"
    visitor.open("view=scans", "residual map")
    visitor.until(lambda: "real sources" in visitor.title("timeline"))
    visitor.page.mouse.move(*visitor.screen_point("timeline", 2500, 0.5))
    visitor.page.mouse.wheel(0, -400)
    visitor.until(lambda: np.ptp(visitor.page.evaluate(span)) < 2000)
    zoomed = visitor.page.evaluate(span)
    visitor.choose("G from", "19")
    visitor.until(lambda: "G ≥ 19" in visitor.title("timeline"))
    assert visitor.page.evaluate(span) == zoomed
    (expected,) = plot.timeline(SHIPPED, g_min=19).Weights.values()
    visitor.until(lambda: drawn(visitor, "timeline", "weights", "weight") == pytest.approx(expected["weight"]))


def test_a_saved_page_needs_no_other_host(new_visitor, tmp_path):
    figure = plot.sky(ASF(), 18.5, level=3) + plot.density(SHIPPED) + plot.timeline(SHIPPED)
    plot.save(figure.cols(1), tmp_path / "<b>.html")
    visitor = new_visitor(tmp_path.as_uri())
    visitor.page.goto((tmp_path / "<b>.html").as_uri())
    visitor.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
    visitor.page.mouse.move(300, 150)
    visitor.see("σ(ϖ) = ")
    header = json.loads(visitor.page.locator("meta[name=description]").get_attribute("content"))
    assert [each["figure"] for each in header["figures"]] == ["sky", "density", "timeline"]
