"""What a caller sets for the screen is also printed."""

import holoviews as hv
from astropy.coordinates import SkyCoord

from gaia_asf import ASF, locate, plot


def printed(figure, folder):
    plot.save(figure, folder / "figure.svg")
    return (folder / "figure.svg").read_text(encoding="utf-8")


def test_a_callers_lines_and_dots_keep_their_colours(tmp_path):
    sky = plot.sky(ASF(), 18, level=2)
    line = hv.VLine(0.5).opts(color="#123456", line_dash="dashed", line_width=6)
    stars = plot.positions("M67").opts(color="#abcdef")
    page = printed((sky * line * stars).opts(title="My title"), tmp_path)
    (style,) = [row for row in page.splitlines() if "stroke: #123456" in row]
    assert "stroke-dasharray" in style and "stroke-width: 3" in style
    assert "fill: #abcdef" in page and "<!-- My title -->" in page


def test_an_option_for_print_wins_and_saving_leaves_the_figure_alone(tmp_path):
    sky = plot.sky(ASF(), 18, level=2)
    line = hv.VLine(0.5).opts(color="#123456")
    printed(sky * line, tmp_path)
    line.opts(color="#654321")
    assert "#654321" in printed(sky * line, tmp_path)
    page = printed(sky * line.opts(color="#abcdef", backend="matplotlib"), tmp_path)
    assert "#abcdef" in page and "#654321" not in page


def test_figures_take_names():
    place = locate("M67")
    coord = SkyCoord(place.ra, place.dec, unit="deg")
    assert plot.positions(["M67"]).array().tolist() == plot.positions(coord).array().tolist()
    by_name, by_coord = (plot.star(ASF(), where, 17).values()[1].values()[-1] for where in ("M67", coord))
    assert by_name.dframe().equals(by_coord.dframe())
