"""What people do on any page: go back, lose the server, save a figure."""

import json
import re

from PIL import Image

from support.browser import SlowLine
from support.server import Server


def test_back_and_forward_move_between_views_and_stars(visitor):
    visitor.open("g=17&frame=icrs").type("Go to", "100 -40")
    visitor.until(lambda: visitor.query.get("ra") == "100")
    visitor.press("σ(δ)")  # no step of its own
    visitor.until(lambda: "quantity" in visitor.query)
    visitor.press("Learn")
    visitor.see("How do two telescopes")
    visitor.until(lambda: visitor.query.get("view") == "learn")
    visitor.page.go_back()
    visitor.until(lambda: visitor.field("Go to").count() and visitor.title("sky map").startswith("σ(δ)"))
    visitor.page.go_back()
    visitor.until(lambda: visitor.field("Go to").input_value().startswith("272.6"))
    visitor.page.go_forward()
    visitor.until(lambda: visitor.field("Go to").input_value().startswith("100.0"))
    assert visitor.query["g"] == "17"


def test_a_late_answer_leaves_alone_what_is_being_typed(visitor):
    line = SlowLine(visitor)
    visitor.open().see("visibility periods;")
    line.hold()
    visitor.choose("in", "Equatorial")
    visitor.page.mouse.click(*visitor.screen_point("sky map", 1, -0.3))  # both are answered with a position to show
    visitor.field("Go to").fill("100 -4")
    line.release()
    visitor.until(lambda: "ra" in visitor.query)
    visitor.page.keyboard.type("0\n")
    visitor.until(lambda: (visitor.query["ra"], visitor.query["dec"]) == ("100", "-40"))
    visitor.until(lambda: visitor.field("Go to").input_value() == "100.0000 -40.0000")


def test_a_number_that_is_refused_gives_way_to_the_one_in_use(visitor):
    field = visitor.open("parallax=7.25").field("ϖ [mas]")
    for typed, words in [("-3", "takes a number from 0 to 1000"), ("10,5", "takes a number, written as")]:
        field.clear()
        field.press_sequentially(f"{typed}\n")
        visitor.see(words)
        visitor.until(lambda: field.input_value() == "7.25")
    field.press("ArrowUp")
    visitor.until(lambda: visitor.query["parallax"] == "8.25")
    assert not visitor.page.get_by_role("alert").is_visible()
    visitor.type("μδ [mas/yr]", "−35")
    visitor.until(lambda: visitor.query.get("pmdec") == "-35")


def test_a_page_that_loses_its_server_is_disabled_and_comes_back(new_visitor):
    with Server() as first:
        visitor = new_visitor(first.url).open("g=12")
    visitor.see("connection to the server was lost")
    assert visitor.page.evaluate("document.querySelector('main').inert")
    visitor.page.wait_for_event("requestfailed")  # it keeps trying after an attempt that finds no server
    with Server(port=first.port):
        visitor.page.wait_for_function("!document.querySelector('main')?.inert && hasMap('sky map')")
        assert "G = 12.0" in visitor.title("sky map")
        visitor.see("visibility periods")
        visitor.context.close()
    # The browser and Bokeh report each attempt to reach the server while it was away.
    expected = re.compile("Failed to load|websocket|connect", re.IGNORECASE)
    visitor.problems[:] = [text for text in visitor.problems if not expected.search(text)]


def test_export_gives_the_librarys_figures(visitor, tmp_path):
    visitor.open("level=4&g=17&over=dr3")
    picture = Image.open(visitor.export("whole sky as PNG", tmp_path))
    assert round(picture.info["dpi"][0]) == 300 and "17" in json.dumps(json.loads(picture.text["Description"]))
    assert json.loads(picture.text["Description"])["figures"][0]["relative_to"]["release"] == "dr3"
    assert visitor.export("this star as PDF", tmp_path).read_bytes().startswith(b"%PDF")
    visitor.press("Bad scans")
    visitor.wait_for_map("residual map")
    assert b"<svg" in visitor.export("timeline as SVG", tmp_path).read_bytes()
