"""Each lesson's numbers respond as its text says, and its link opens the same situation."""

import re

import pytest


def readings(visitor):
    names, values = (visitor.page.locator(f".readouts {tag}").all_inner_texts() for tag in ("dt", "dd"))
    numbers = [re.match(r"-?[\d.]+", value.replace("−", "-").replace(",", "")) for value in values]
    return {
        re.sub(r" \(\d+ scans\)", "", name): float(number[0]) if number else value
        for name, value, number in zip(names, values, numbers, strict=False)
    }


def start(visitor, lesson):
    visitor.open(f"view=learn&lesson={lesson}", plot=None)
    return visitor.until(lambda: readings(visitor))


def move(visitor, value):
    before = readings(visitor)
    visitor.page.locator("input[type=range]").filter(visible=True).fill(str(value))
    visitor.until(lambda: readings(visitor) != before)
    return readings(visitor)


def follow_link(visitor, plot):
    visitor.page.locator("a[data-pick=onward]").click()
    visitor.until(lambda: visitor.page.evaluate("hasMap", plot), 240)


def test_how_gaia_scans(visitor):
    first = start(visitor, "scanning")
    assert (first["Revolutions"], first["Spin axis to Sun"]) == (1, 45) and 0.5 < first["Sky seen"] < 1
    axis = visitor.data("Spin axis", "x")
    visitor.press("Play")
    visitor.until(lambda: readings(visitor)["Revolutions"] > 10)
    visitor.press("Pause")
    slider = visitor.field("Time since scanning began")
    paused = slider.input_value()
    visitor.page.wait_for_timeout(500)
    assert slider.input_value() == paused
    visitor.until(lambda: visitor.query.get("step") == paused)
    assert readings(visitor)["Sky seen"] > 2 and visitor.data("Spin axis", "x") != axis
    slider.fill("179")
    visitor.until(lambda: readings(visitor)["Revolutions"] == 768)
    assert (readings(visitor)["Sky seen"], readings(visitor)["Spin axis to Sun"]) == (100, 45)
    follow_link(visitor, "sky map")
    assert visitor.title("sky map").startswith("Transits")
    visitor.press("Learn")
    visitor.see("1. How Gaia scans")
    assert (
        move(visitor, visitor.page.locator("input[type=range]").filter(visible=True).get_attribute("max"))[
            "Mean transits"
        ]
        > 170
    )


def test_one_scan_measures_one_direction(visitor):
    assert start(visitor, "direction")["Long axis"] == "unbounded"
    assert visitor.page.evaluate("document.documentElement.scrollHeight") < 920
    assert visitor.page.locator("math").first.bounding_box()["width"] > 5
    two, three, four, five, every = (move(visitor, count) for count in (2, 3, 4, 5, 15))
    assert two["Long axis"] > three["Long axis"] > four["Long axis"] > five["Long axis"] > every["Long axis"]
    # The fourth scan brings a new direction, and the fifth repeats it.
    turn = "Newest scan's direction"
    assert abs(four[turn] - three[turn]) > 45 and abs(five[turn] - four[turn]) < 5
    assert four["Long axis"] / three["Long axis"] < 0.3 and five["Long axis"] / four["Long axis"] > 0.6
    assert abs(five["Long axis points to"] - three["Long axis points to"]) > 5
    follow_link(visitor, "sky map")
    visitor.see("15 transits")


def test_parallax_or_proper_motion(visitor):
    whole = start(visitor, "parallax")
    assert whole["Well scanned: ϖ"] == pytest.approx(2, abs=0.4) and whole["Well scanned: entanglement"] < 0.4
    shorter, shortest = move(visitor, 6), move(visitor, 12)
    assert shorter["Badly scanned: entanglement"] > max(
        whole["Badly scanned: entanglement"], shorter["Well scanned: entanglement"]
    )
    assert shortest["Well scanned: entanglement"] > 0.9 and shortest["Badly scanned: ϖ"] == "unconstrained"
    follow_link(visitor, "sky map")
    visitor.see("1 edit")
    visitor.press("Clear the edits")
    visitor.until(lambda: "edits" not in visitor.query)


def test_brightness_and_time(visitor):
    usual = start(visitor, "brightness")
    move(visitor, 12)  # DR2 lies on the line for bright stars too
    filled, law = (visitor.data("releases", name)[0] for name in ("parallax", "parallax_law"))
    assert filled == pytest.approx(law, rel=0.35) and visitor.data("published", "sigma")[0] > 1.4 * filled
    faint, bright, brighter = (move(visitor, g) for g in (20, 13, 10))
    assert faint["ρ(G) in DR3"] < usual["ρ(G) in DR3"] / 10 and faint["σ(ϖ) in DR2"] > 5 * usual["σ(ϖ) in DR2"]
    assert brighter["ρ(G) in DR3"] < bright["ρ(G) in DR3"]
    for found in (usual, faint):
        assert (found["Power of T for ϖ"], found["Power of T for μα*"]) == pytest.approx((-0.5, -1.5), abs=0.1)
    follow_link(visitor, "sky map")
    assert "G = 10.0 · DR5 (forecast)" in visitor.title("sky map")


def test_an_early_step_of_lesson_2_opens_a_sky_with_values(visitor):
    start(visitor, "direction")
    follow_link(visitor, "sky map")
    visitor.see("15 transits")
    assert "edits" not in visitor.query


def test_stray_light(visitor):
    faint, bright = start(visitor, "stray-light"), move(visitor, 14)
    assert bright["Best transit over worst"] < 1.3 and faint["Best transit over worst"] > 3
    follow_link(visitor, "sky map")
    assert visitor.query["quantity"] == "stray_light"
