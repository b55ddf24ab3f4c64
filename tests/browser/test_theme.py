"""The plots follow the visitor's light or dark theme, whenever it changes."""

from itertools import cycle

from gaia_asf_dashboard.plots.style import INKS

# A view is laid out only once all its components' scripts are imported. Each of `held` lets one import through.
HOLD_IMPORTS = """() => {
    const usual = importShim
    const hold = (...given) => new Promise((resolve) => held.push(async () => resolve(await usual(...given))))
    Object.assign(window, {held: [], importShim: Object.assign(hold, usual)})
}"""
INKS_SHOWN = """(name) => {
    const {title, right, below} = modelNamed(name)
    const bars = [...right, ...below].filter((part) => part.type == "ColorBar")
    return [title.text_color, ...bars.map((bar) => bar.major_label_text_color)]
}"""


def wait_for_ink(visitor, plot, theme):
    """In the title and both colour bars."""
    visitor.until(lambda: visitor.page.evaluate(INKS_SHOWN, plot) == [INKS[theme]] * 3)


def test_a_map_and_its_colour_bars_follow_the_theme_both_ways(new_visitor):
    visitor = new_visitor(color_scheme="dark").open()
    wait_for_ink(visitor, "sky map", "dark")
    visitor.page.get_by_title("Switch to the light theme").click()
    wait_for_ink(visitor, "sky map", "light")


def test_the_theme_can_change_at_every_step_of_opening_a_view(visitor):
    page = visitor.open("view=learn", "coverage map").page  # unlike Sky, it has no text field, which Compare awaits
    page.evaluate(HOLD_IMPORTS)
    visitor.press("Compare")
    page.wait_for_function("held.length && modelNamed('ratio map')")
    for theme in cycle(["dark", "light"]):
        page.emulate_media(color_scheme=theme)
        visitor.until(lambda ink=INKS[theme]: page.evaluate(INKS_SHOWN, "ratio map")[0] == ink)
        if not page.evaluate("async () => held.length && (await held.shift()(), true)"):
            break
    visitor.wait_for_map("ratio map")
    wait_for_ink(visitor, "ratio map", theme)
