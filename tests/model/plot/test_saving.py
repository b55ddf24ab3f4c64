"""The files: their size, resolution, words and provenance."""

import json
import re
from xml.etree import ElementTree

import holoviews as hv
import matplotlib
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from bokeh.palettes import Viridis256
from PIL import Image, ImageColor

from gaia_asf import ASF, plot

pytestmark = pytest.mark.filterwarnings("error:Glyph")
STAR = SkyCoord(30, 10, unit="deg", frame="galactic")
FIGURES = {
    "sky": (lambda _: plot.sky(ASF(), 18.5, level=3), {"σ(ϖ) [mas]", "Galactic longitude l", "120°", "−30°"}),
    "star": (lambda _: plot.star(ASF(), STAR, 17), {"Δα* [mas]", "Δδ [mas]", "Year", "σ [mas, mas/yr]", "μα*", "gap"}),
    "residuals": (lambda s: plot.residuals(s, frame="icrs"), {"predicted / observed", "Declination δ"}),
    "density": (lambda s: plot.density(s, "ra_dec_corr"), {"G [mag]", "predicted − observed", "Sources per bin"}),
    "timeline": (
        lambda s: plot.timeline(s) * hv.Curve([(1200, 1), (3700, 1)], label="mine"),
        {"OBMT [revolutions]", "Scan weight", "Year", "ESA gap", "mine"},
    ),
}


def words(svg):
    """Matplotlib draws letters as outlines, each string after a comment that holds it."""
    return set(re.findall(r"<!-- (.*?) -->", svg.read_text(encoding="utf-8")))


def pdf_size_mm(path):
    box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+) ([\d.]+) \]", path.read_bytes())
    return [float(points) / 72 * 25.4 for points in box.groups()]


@pytest.mark.parametrize("name", FIGURES)
def test_every_figure_fits_a_column(name, inflated, tmp_path):
    make, labels = FIGURES[name]
    figure = make(inflated)
    with matplotlib.rc_context({"savefig.facecolor": "black", "savefig.bbox": "tight"}):  # a caller's own habits
        for suffix in ("pdf", "svg", "png"):
            plot.save(figure, tmp_path / f"figure.{suffix}")
    assert len(list(tmp_path.iterdir())) == 3

    assert pdf_size_mm(tmp_path / "figure.pdf")[0] == pytest.approx(88, abs=0.01)
    assert b"/Type3" not in (tmp_path / "figure.pdf").read_bytes()
    assert labels <= words(tmp_path / "figure.svg")
    assert ElementTree.parse(tmp_path / "figure.svg").getroot().get("width").startswith("249.4")
    picture = Image.open(tmp_path / "figure.png")
    assert picture.width == 1039 and picture.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    pixels = np.array(picture)
    assert (pixels[[0, -1]] == 255).all() and (pixels[:, [0, -1]] == 255).all()  # white, and nothing cut off
    assert json.loads(picture.text["Description"])["figures"][0]["figure"] == name


def test_a_layout_is_stacked_or_set_in_columns_and_keeps_each_provenance(tmp_path):
    both = plot.sky(ASF("dr2"), 18, level=2) * plot.positions(STAR) + plot.sky(ASF("dr4"), 19, level=2)
    plot.save(both, tmp_path / "stacked.pdf")
    plot.save(both, tmp_path / "wide.pdf", width_mm=180)
    (_, stacked), (width, wide) = pdf_size_mm(tmp_path / "stacked.pdf"), pdf_size_mm(tmp_path / "wide.pdf")
    assert width == pytest.approx(180, abs=0.01) and stacked == pytest.approx(2 * wide, rel=0.05)
    plot.save(both, tmp_path / "both.png")
    header = json.loads(Image.open(tmp_path / "both.png").text["Description"])
    assert header["format_version"] == 1
    assert [(each["release"], each["g"]) for each in header["figures"]] == [("dr2", 18), ("dr4", 19)]


def test_the_limits_set_both_the_colours_and_the_bar(tmp_path):
    figure = plot.sky(ASF(), 18.5, level=2, limits=(10, 50))
    plot.save(figure, tmp_path / "sky.png")
    plot.save(figure, tmp_path / "sky.svg")
    picture = Image.open(tmp_path / "sky.png").convert("RGB")
    _, commonest = max(each for each in picture.getcolors(10**6) if each[1] != (255, 255, 255))
    assert commonest == ImageColor.getrgb(Viridis256[0]) and {"10", "20", "50"} <= words(tmp_path / "sky.svg")


@pytest.mark.filterwarnings("ignore:All-NaN")
def test_an_unconstrained_sky_is_grey_and_its_star_has_no_ellipse(tmp_path):
    blind = ASF(edits=[(1000, 4000)])
    plot.save(plot.sky(blind, 17, level=1), tmp_path / "sky.png")
    colours = Image.open(tmp_path / "sky.png").convert("RGB").getcolors(10**6)
    assert sorted(colours)[-2][1] == (0x8A, 0x93, 0xA0)
    plot.save(plot.star(blind, STAR, 17), tmp_path / "star.svg")
    assert "lost" in words(tmp_path / "star.svg") and not any("1σ" in text for text in words(tmp_path / "star.svg"))


def test_a_failure_leaves_the_old_file(tmp_path):
    (tmp_path / "figure.pdf").write_text("old")
    with pytest.raises(ValueError, match="notacommand"):
        plot.save(hv.Curve([1, 2], r"$\notacommand$"), tmp_path / "figure.pdf")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_map_command_draws(run, tmp_path):
    result = run(
        "map", "--g", 17, "--level", 2, "--quantity", "pmdec_error", "--release", "dr3", "-o", tmp_path / "a.svg"
    )
    assert result.status == 0, result.err
    assert {"σ(μδ) at G = 17.0 · DR3 · Galactic", "σ(μδ) [mas/yr]"} <= words(tmp_path / "a.svg")
    result = run("map", "--g", 17, "--quantity", "pmdec_error", "-o", tmp_path / "a.nc")
    assert result.status and "--quantity is for a figure" in result.err
