"""The page with no mouse."""

FOCUSED = "{let el = document.activeElement; while (el.shadowRoot?.activeElement) el = el.shadowRoot.activeElement; el}"


def tab_to(visitor, control):
    for _ in range(150):
        if control.evaluate(f"control => control === eval({FOCUSED!r})"):
            return visitor.page.keyboard
        visitor.page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {control}")


def button(visitor, name):
    return visitor.page.get_by_role("button", name=name, exact=True).filter(visible=True).first


def test_the_sky_view(visitor):
    visitor.open().see("visibility periods;")
    tab_to(visitor, button(visitor, "σ(δ)")).press("Enter")
    visitor.until(lambda: visitor.title("sky map").startswith("σ(δ)"))
    visitor.page.wait_for_timeout(300)
    visitor.page.keyboard.press("Tab")  # the focus has survived the redrawing of the buttons
    visitor.page.keyboard.press("Space")
    visitor.until(lambda: visitor.title("sky map").startswith("corr(α*, ϖ)"))
    tab_to(visitor, visitor.field("Variance and covariance")).press("Space")
    visitor.until(lambda: visitor.title("sky map").startswith("cov(α*, ϖ)"))
    tab_to(visitor, visitor.field("Axes")).press("ArrowDown")
    visitor.until(lambda: visitor.title("sky map").endswith("Equatorial"))

    tab_to(visitor, visitor.page.get_by_text("Export ▾")).press("Enter")
    with visitor.page.expect_download() as download:
        tab_to(visitor, button(visitor, "This star's matrix as JSON")).press("Enter")
    assert download.value.suggested_filename == "gaia-asf-dr2-matrix.json"


def test_a_map_zooms_pans_and_picks(visitor):
    def view():
        return [float(number) for number in visitor.query.get("zoom", "0,0,1").split(",")]

    visitor.open("frame=icrs").see("visibility periods;")
    keyboard = tab_to(visitor, visitor.page.get_by_role("application", name="sky map"))
    for key in ("+", "+", "+", "-", "ArrowUp"):
        keyboard.press(key)
    visitor.until(lambda: view()[1] > 0 and view()[::2] == [0, 4])
    keyboard.press("Enter")
    visitor.until(lambda: "dec" in visitor.query)
    assert float(visitor.query["ra"]) % 360 == 0 and 0 < float(visitor.query["dec"]) < 20
    keyboard.press("0")
    visitor.until(lambda: view() == [0, 0, 1])


def test_dropping_a_found_interval(visitor):
    visitor.open().see("visibility periods;")
    tab_to(visitor, button(visitor, "Bad scans")).press("Enter")
    visitor.see("Known as")
    row = visitor.page.locator("tr[data-pick] button").first
    start, end = row.inner_text().split("–")
    tab_to(visitor, row).press("Enter")
    visitor.until(lambda: visitor.query.get("selected") == f"{start},{end}")
    tab_to(visitor, button(visitor, "Drop the scans altogether")).press("Enter")
    visitor.until(lambda: visitor.query.get("edits", "").startswith(f"{start}:{end}:0"))
