"""One star's track on the sky, and its uncertainties scan by scan."""

import numpy as np
from bokeh.core.properties import value
from bokeh.models import BasicTickFormatter, DataRange1d, Range1d

from gaia_asf._numerics import matrices
from gaia_asf.prediction.star import Star, track
from gaia_asf.scanning.timescales import obmt_to_year
from gaia_asf_dashboard.plots.sources import Data, Sources
from gaia_asf_dashboard.plots.style import (
    BLUE,
    FOV_COLOURS,
    GREEN,
    GREY,
    ORANGE,
    chart,
    include_origin,
    legend_below,
)


def track_data(star: Star, parallax: float, pmra: float, pmdec: float) -> tuple[Data, str]:
    """The track, an arrow along each scan and the magnified error ellipse; and the ellipse's label."""
    release = star.model.release
    times = np.linspace(release.start_obmt, release.end_obmt, int(100 * release.years))
    offsets = track(star.ra_deg, star.dec_deg, np.r_[times, star.transits.obmt], release.epoch, parallax, pmra, pmdec)
    (x, y), (scan_x, scan_y) = offsets[:, : len(times)], offsets[:, len(times) :]
    size = max(np.ptp(x), np.ptp(y), 1.0)
    data: Data = {"track": {"x": x, "y": y}}
    half = size * np.where(star.transits.fov == 1, 0.11, 0.07)  # the two fields often scan along one line
    east, north = half * star.transits.sin_angle, half * star.transits.cos_angle
    arrows = {
        "x0": scan_x - east,
        "y0": scan_y - north,
        "x1": scan_x + east,
        "y1": scan_y + north,
        "angle": np.radians(star.scan_angle_deg),
    }
    for name, which in {
        "lost": ~star.counted,
        **{f"fov{n}": (star.transits.fov == n) & star.counted for n in (1, 2)},
    }.items():
        data[name] = {key: values[which] for key, values in arrows.items()}
    outline = matrices.ellipse(star.covariance[:2, :2])
    magnification = 1.0
    if outline.size:
        room = max(0.14 * size / np.abs(outline).max(), 1)
        decade = 10 ** np.floor(np.log10(room))
        magnification = decade * max(step for step in (1, 2, 5) if step * decade <= room)
    data["ellipse"] = {"x": outline[0] * magnification, "y": outline[1] * magnification}
    return data, f"1σ × {magnification:g}"


class TrackPlot:
    def __init__(self) -> None:
        east_to_the_left = DataRange1d(flipped=True)
        self.figure = plot = chart(
            "Track on the sky", "Δα* [mas]", "Δδ [mas]", x_range=east_to_the_left, match_aspect=True, name="track"
        )
        self._sources = sources = Sources()
        include_origin(plot)
        plot.line("x", "y", source=sources("track", "x y"), color=GREY, line_width=1.5)
        items = {}
        for name, label, colour in (
            ("lost", "lost", GREY),
            ("fov1", "FoV 1", FOV_COLOURS[1]),
            ("fov2", "FoV 2", FOV_COLOURS[2]),
        ):
            source, alpha = sources(name, "x0 y0 x1 y1 angle"), 0.5 if name == "lost" else 0.9
            items[label] = [
                plot.segment("x0", "y0", "x1", "y1", source=source, color=colour, alpha=alpha, line_width=1.5)
            ]
            plot.scatter("x1", "y1", angle="angle", source=source, marker="triangle", size=6, color=colour, alpha=alpha)
        items["1σ"] = [plot.patch("x", "y", source=sources("ellipse", "x y"), color=GREEN, fill_alpha=0.2)]
        self._legend = legend_below(plot, {label: items[label] for label in ("FoV 1", "FoV 2", "lost", "1σ")})
        self._legend.spacing = 4

    def show(self, data: Data, ellipse_label: str) -> None:
        self._sources.fill(data)
        if self._legend.items[-1].label.value != ellipse_label:
            self._legend.items[-1].label = value(ellipse_label)


def history_data(star: Star) -> tuple[Data, tuple[float, float], tuple[float, float]]:
    """The curves and gaps, and the ranges of the two axes."""
    release, sigma = star.model.release, star.errors_after_each_scan()
    curves = np.vstack([sigma, sigma[-1:]]).T  # the last value holds to the end
    years = obmt_to_year(np.r_[star.transits.obmt[star.counted], release.end_obmt][: curves.shape[1]])
    finite = sigma[np.isfinite(sigma)]
    low, high = (0.6 * finite.min(), 1.5 * min(finite.max(), 200 * finite.min())) if finite.size else (0.1, 10.0)
    gaps = [
        i
        for i in star.model.weights.intervals
        if i.weight < 0.5 and i.g_min <= star.g < i.g_max and i.end - i.start > 0.5
    ]
    data: Data = {
        "errors": {"year": years, **dict(zip(matrices.PARAMETERS, curves, strict=True))},
        "gaps": {
            "left": obmt_to_year(np.array([i.start for i in gaps])),
            "right": obmt_to_year(np.array([i.end for i in gaps])),
        },
    }
    return data, (obmt_to_year(release.start_obmt), obmt_to_year(release.end_obmt)), (float(low), float(high))


class HistoryPlot:
    def __init__(self) -> None:
        self.figure = plot = chart(
            "Uncertainty after each scan",
            "Year",
            "σ [mas, mas/yr]",
            name="history",
            y_axis_type="log",
            x_range=Range1d(2014, 2017),
            y_range=Range1d(0.1, 10),
            min_border_left=58,
        )
        plot.xaxis.formatter = BasicTickFormatter(use_scientific=False)
        self._sources = sources = Sources()
        gaps = plot.quad(
            left="left",
            right="right",
            bottom=1e-6,
            top=1e6,
            source=sources("gaps", "left right"),
            color=GREY,
            alpha=0.25,
            line_color=None,
        )
        errors, items = sources("errors", " ".join(("year", *matrices.PARAMETERS))), {}
        # Five hues are too many for colour-blind readers, so a motion is its position's colour, dashed.
        colours = (BLUE, ORANGE, GREEN, BLUE, ORANGE)
        for name, symbol, colour in zip(matrices.PARAMETERS, matrices.SYMBOLS, colours, strict=True):
            dash = "dashed" if name.startswith("pm") else "solid"
            items[symbol] = [
                plot.step("year", name, source=errors, mode="after", color=colour, line_width=2, line_dash=dash)
            ]
        legend_below(plot, items | {"gap": [gaps]})

    def show(self, data: Data, years: tuple[float, float], errors: tuple[float, float]) -> None:
        self._sources.fill(data)
        self.figure.x_range.update(start=years[0], end=years[1])
        self.figure.y_range.update(start=errors[0], end=errors[1])
