"""Lesson 4: brightness and time."""

from typing import Any, ClassVar

import numpy as np
from bokeh.models import Range1d

from gaia_asf.calibration import RELEASES
from gaia_asf.maps import standard_errors
from gaia_asf.plot import BLUE, GREEN, GREY, VERMILION
from gaia_asf_dashboard.lessons.base import WELL_SCANNED, Lesson, Scene, model, sky_state, star
from gaia_asf_dashboard.plots.sources import Sources
from gaia_asf_dashboard.plots.style import empty_figure, legend_below
from gaia_asf_dashboard.widgets.components import box, plot_pane
from gaia_asf_dashboard.widgets.markup import number

_YEARS = np.array([release.years for release in RELEASES.values()])


class Brightness(Lesson):
    slider: ClassVar = {"caption": "Magnitude G", "start": 8, "end": 20.5, "step": 0.5, "value": 17, "decimals": 1}

    def __init__(self) -> None:
        self._sources = sources = Sources()
        curve, g = (
            empty_figure("Precision of one observation", "G", "ρ(G) [mas⁻²]", y_axis_type="log"),
            np.arange(8, 20.55, 0.1),
        )
        lines = {
            name.upper(): [curve.line(g, model(name).rho(g), color=colour, line_width=2.5)]
            for name, colour in (("dr2", GREY), ("dr3", BLUE))
        }
        legend_below(
            curve,
            lines
            | {"this star": [curve.scatter("g", "rho", source=sources("star", "g rho"), size=13, color=VERMILION)]},
        )
        axes = {"x_axis_type": "log", "y_axis_type": "log", "x_range": Range1d(1.4, 13), "y_range": Range1d(0.001, 2)}
        growth = empty_figure("One star, at DR3's precision", "Years of data, T", "σ [mas, mas/yr]", **axes)
        growth.xaxis.ticker = _YEARS.round(2).tolist()
        growth.xaxis.major_label_overrides = {
            round(r.years, 2): f"{r.name.upper()}\n{r.years:.1f}" + "\nforecast" * r.forecast for r in RELEASES.values()
        }
        source, items = sources("releases", "years parallax pmra parallax_law pmra_law"), {}
        for name, symbol, law, colour, marker in (
            ("parallax", "ϖ", "1/√T", VERMILION, "circle"),
            ("pmra", "μα*", "1/(T√T)", GREEN, "square"),
        ):
            items[symbol] = [growth.scatter("years", name, source=source, color=colour, size=11, marker=marker)]
            items[law] = [
                growth.line("years", f"{name}_law", source=source, color=colour, line_dash="dashed", line_width=1.5)
            ]
        published = sources("published", "years sigma")
        items["DR2's own ϖ"] = [
            growth.scatter("years", "sigma", source=published, color=VERMILION, fill_color=None, size=11)
        ]
        legend_below(growth, items)
        self.layout = box("halves", plot_pane(curve, "stage"), plot_pane(growth, "stage"))

    @classmethod
    def compute(cls, value: float) -> Scene:
        sigma = np.array([standard_errors(star(WELL_SCANNED, value, name).covariance) for name in RELEASES])
        rho, published = float(model("dr3").rho(value)), sigma[0, 2]
        sigma[0] *= (model("dr2").rho(value) / rho) ** 0.5  # DR2's own calibration would pass for an effect of time
        releases = {"years": _YEARS, "parallax": sigma[:, 2], "pmra": sigma[:, 3]}
        for name, power in (("parallax", -0.5), ("pmra", -1.5)):
            releases[f"{name}_law"] = releases[name][-1] * (_YEARS / _YEARS[-1]) ** power
        slopes = np.polyfit(np.log(_YEARS[1:]), np.log(sigma[1:, 2:4]), 1)[0]
        readouts = {
            "ρ(G) in DR3": f"{number(rho)} mas⁻²",
            "σ(ϖ) in DR2": f"{number(published)} mas",
            "σ(ϖ) in DR5, forecast": f"{number(sigma[-1, 2])} mas",
            "Power of T for ϖ": number(slopes[0], 2),
            "Power of T for μα*": number(slopes[1]),
        }
        data = {
            "star": {"g": [value], "rho": [rho]},
            "releases": releases,
            "published": {"years": _YEARS[:1], "sigma": [published]},
        }
        return Scene(
            data, readouts, "Open this star in the DR5 forecast", sky_state(star(WELL_SCANNED, value), release="dr5")
        )

    def draw(self, drawing: Any) -> None:
        self._sources.fill(drawing)
