"""Every colour and palette here suits colour-blind readers."""

from functools import cache

from bokeh.palettes import Viridis256

# Okabe and Ito's colours.
BLUE, ORANGE, GREEN, VERMILION, SKY_BLUE = "#1f83c4", "#e69f00", "#009e73", "#d55e00", "#56b4e9"
GREY, INK, GRATICULE = "#8a93a0", "#1b2430", "#9aa3af"
SEQUENTIAL = tuple(Viridis256)


@cache
def centred_palette(cyclic: bool = False) -> tuple[str, ...]:
    import colorcet  # slow to import, and the first map can do without

    return tuple(colorcet.CET_CBC1 if cyclic else colorcet.CET_D1A)
