"""Lesson 3: parallax or proper motion."""

from typing import ClassVar, NamedTuple

import numpy as np

from gaia_asf import Interval
from gaia_asf.calibration import get_release
from gaia_asf.catalogues import measure_and_fit
from gaia_asf.maps import parallax_motion_correlation
from gaia_asf.plot import BLUE, VERMILION
from gaia_asf.scanning import REVOLUTIONS_PER_YEAR, obmt_to_year
from gaia_asf_dashboard.lessons.base import BADLY_SCANNED, WELL_SCANNED, Lesson, Scene, model, sky_state, star
from gaia_asf_dashboard.plots.ellipses import EllipsePlot
from gaia_asf_dashboard.plots.measurement_plot import MeasurementPlot, Measurements
from gaia_asf_dashboard.widgets.components import box, plot_pane
from gaia_asf_dashboard.widgets.markup import number

_G = 18.0
_TRUTH = np.array([0, 0, 2.0, 3.0, -2.0])  # α*, δ and ϖ in mas; μα* and μδ in mas/yr
_POSITIONS = {"Well scanned": WELL_SCANNED, "Badly scanned": BADLY_SCANNED}
_COLOURS = {"Well scanned": BLUE, "Badly scanned": VERMILION}


class _Fits(NamedTuple):
    """One entry for each star."""

    measurements: list[Measurements]
    covariances: list[np.ndarray]


class Parallax(Lesson):
    """Two stars' measurements and their ellipses in ϖ and μα*, as the last months of DR2 are left out."""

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
            for name, colour in _COLOURS.items()
        ]
        self._ellipses = EllipsePlot("What the fit allows, 1σ", (2, 3), _COLOURS)
        self.layout = box(
            "halves",
            box("", *(plot_pane(plot.figure, "half-stage") for plot in self._plots)),
            plot_pane(self._ellipses.figure, "stage"),
        )

    @classmethod
    def compute(cls, value: float) -> Scene:
        """Fits to simulated scans of a well and a badly scanned star, without the last `value` months of DR2."""
        end = get_release(model().release).end_obmt
        cutoff_obmt = round(end - value * REVOLUTIONS_PER_YEAR / 12, 2)
        fits = _Fits([], [])
        readouts = {}
        for name, position in _POSITIONS.items():
            chosen = star(position, _G)
            used = chosen.transits.obmt[chosen.counted] <= cutoff_obmt
            fit = measure_and_fit(chosen, _TRUTH, used)
            fitted = fit.measured - fit.residual
            fits.measurements.append(Measurements(obmt_to_year(fit.obmt), fit.measured, fit.error, fitted, used))
            fits.covariances.append(fit.covariance)
            solved = np.isfinite(fit.parameters[2])
            readouts[f"{name} ({used.sum()} scans): ϖ"] = (
                f"{fit.parameters[2]:.2f} ± {number(fit.covariance[2, 2] ** 0.5, 2)} mas" if solved else "unconstrained"
            )
            readouts[f"{name}: entanglement"] = (
                f"{parallax_motion_correlation(fit.covariance):.2f}" if solved else "complete"
            )
        edits = (Interval(cutoff_obmt, round(end + 1)),) if value > 0 else ()
        onward = sky_state(
            star(WELL_SCANNED, _G),
            quantity="parallax_pmra_corr",
            edits=edits,
            parallax=_TRUTH[2],
            pmra=_TRUTH[3],
            pmdec=_TRUTH[4],
        )
        return Scene(fits, readouts, "See this for the whole sky", onward)

    def draw(self, drawing: _Fits) -> None:
        for plot, measurements in zip(self._plots, drawing.measurements, strict=True):
            plot.show(measurements)
        self._ellipses.show(drawing.covariances)
