"""Lesson 3: parallax or proper motion."""

from typing import Any, ClassVar

import numpy as np

from gaia_asf import Interval
from gaia_asf.calibration import get_release
from gaia_asf.catalogues import measure_and_fit
from gaia_asf.maps import parallax_entanglement
from gaia_asf.plot import BLUE, VERMILION
from gaia_asf.scanning import REVOLUTIONS_PER_YEAR, obmt_to_year
from gaia_asf_dashboard.lessons.base import BADLY_SCANNED, WELL_SCANNED, Lesson, Scene, model, sky_state, star
from gaia_asf_dashboard.plots.ellipses import EllipsePlot
from gaia_asf_dashboard.plots.measurement_plot import MeasurementPlot
from gaia_asf_dashboard.widgets.components import box, plot_pane
from gaia_asf_dashboard.widgets.markup import number

_G, _TRUTH = 18.0, np.array([0, 0, 2.0, 3.0, -2.0])
_STARS = {"Well scanned": (WELL_SCANNED, BLUE), "Badly scanned": (BADLY_SCANNED, VERMILION)}


class Parallax(Lesson):
    slider: ClassVar = {
        "caption": "Scans switched off at the end",
        "start": 0,
        "end": 12,
        "step": 1,
        "value": 0,
        "unit": " months",
    }

    def __init__(self) -> None:
        self._plots = [
            MeasurementPlot(f"{name}: simulated measurements", "Along scan [mas]", colour)
            for name, (_, colour) in _STARS.items()
        ]
        self._ellipses = EllipsePlot(
            "What the fit allows, 1σ", (2, 3), {name: colour for name, (_, colour) in _STARS.items()}
        )
        self.layout = box(
            "halves",
            box("", *(plot_pane(plot.figure, "half-stage") for plot in self._plots)),
            plot_pane(self._ellipses.figure, "stage"),
        )

    @classmethod
    def compute(cls, value: float) -> Scene:
        end = get_release(model().release).end_obmt
        cut = round(end - value * REVOLUTIONS_PER_YEAR / 12, 2)
        series, covariances, readouts = [], [], {}
        for name, (position, _) in _STARS.items():
            chosen = star(position, _G)
            used = chosen.transits.obmt[chosen.counted] <= cut
            fit = measure_and_fit(chosen, _TRUTH, used)
            series.append((obmt_to_year(fit.obmt), fit.measured, fit.error, fit.measured - fit.residual, used))
            covariances.append(fit.covariance)
            solved = np.isfinite(fit.parameters[2])
            readouts[f"{name} ({used.sum()} scans): ϖ"] = (
                f"{fit.parameters[2]:.2f} ± {number(fit.covariance[2, 2] ** 0.5, 2)} mas" if solved else "unconstrained"
            )
            readouts[f"{name}: entanglement"] = f"{parallax_entanglement(fit.covariance):.2f}" if solved else "complete"
        edits = (Interval(cut, round(end + 1)),) * (value > 0)
        onward = sky_state(
            star(WELL_SCANNED, _G),
            quantity="parallax_pmra_corr",
            edits=edits,
            parallax=_TRUTH[2],
            pmra=_TRUTH[3],
            pmdec=_TRUTH[4],
        )
        return Scene((series, covariances), readouts, "See this for the whole sky", onward)

    def draw(self, drawing: Any) -> None:
        for plot, series in zip(self._plots, drawing[0], strict=True):
            plot.show(*series)
        self._ellipses.show(drawing[1])
