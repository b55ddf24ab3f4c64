"""The pictures of the Bad scans view, as functions of a summary and a state."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation

from gaia_asf import CatalogueSummary
from gaia_asf.catalogues import MAP_LEVEL, WhatIfMaps, base_weights, reference_weights
from gaia_asf.maps import COMPONENTS, HealpixGrid, footprint
from gaia_asf.plot import FRAME_LABELS, LABELS, Scale, reproject, residual_label, scale_for, sources_per_cell
from gaia_asf.sky import Screen
from gaia_asf_dashboard.plots.sky_plot import Layer, MapImage
from gaia_asf_dashboard.session.pools import SIMULATION
from gaia_asf_dashboard.session.settings import Settings
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.views.observations.caption import origin

_SMALL_MAP_PIXELS = (480, 240)
_SPARSE = "These sources lie in too little of the sky to show a streak, and tell only of the scans that crossed them."


class Pictures(NamedTuple):
    maps: list[MapImage]  # the large map, followed by the two small ones if there are edits
    warning: str


class ScanMaps:
    """Makes the maps of the Bad scans view for one catalogue and one state of the page.

    If `inferred`, the large map shows how the timeline's fitted scan weights change the predicted errors, over the
    whole sky. Otherwise it shows the residual: predicted against published values, where there are sources.
    """

    def __init__(self, summary: CatalogueSummary, state: State, settings: Settings, inferred: bool) -> None:
        self.summary = summary
        self.state = state
        self.inferred = inferred and summary.timeline is not None
        self.what_if = WhatIfMaps(
            summary,
            base=settings.asf(summary.release.name, base_weights(summary)),
            compared=settings.asf(summary.release.name, reference_weights(summary)),
            component=state.compared if state.compared in COMPONENTS else "parallax_error",
            g_range=(state.g_min, state.g_max),
            sources_per_cell=state.per_cell or sources_per_cell(summary.cells.sources.sum()),
        )
        self.component_label = LABELS[self.what_if.component]
        self._operator = "/" if self.what_if.is_error else "−"  # by which a colour bar's two values are compared

    def pictures(self) -> Pictures:
        """The maps to show, and any warning that goes with them."""
        source = f"{origin(self.summary, self.state.data == 'shipped')} · {FRAME_LABELS[self.state.frame]}"
        return self._with_edits(source) if self.state.edits else self._without_edits(source)

    def _without_edits(self, source: str) -> Pictures:
        """The large map alone. `source` ends its title, and names the catalogue and the frame."""
        if self.inferred:
            large = self._inferred_damage(f"Inferred damage · {source}")
        else:
            large = self._residual(f"Residual of {self.component_label} · {source}", self.what_if.observed.before)
        SIMULATION.submit(self._prepare_for_edits)
        if self.state.data in ("own", "server") and not self.what_if.can_show_streaks:
            return Pictures([large], _SPARSE)
        return Pictures([large], "")

    def _with_edits(self, source: str) -> Pictures:
        """The large map after the edits, with `source` in its title, and two small ones for comparison."""
        edited = self.what_if.observed.after(self.state.edits)
        left = self._residual("Residual before edits", self.what_if.observed.before, small=True)
        if self.inferred:
            large = self._inferred_damage(f"Inferred damage after your edits · {source}")
            right = self._residual("Residual after your edits", edited.misfit, small=True)
        else:
            large = self._residual(f"Residual after your edits · {source}", edited.misfit)
            right = self._predicted_damage()
        return Pictures([large, left, right], _edit_warning(edited.changed_fraction, edited.unconstrained_fraction))

    def _prepare_for_edits(self) -> None:
        """Fill the caches that a first edit needs, the small maps' projection among them, while the visitor looks."""
        reproject(self.what_if.observed.before, Screen(self.state.frame, *_SMALL_MAP_PIXELS))
        self.what_if.precompute()

    def _picture(self, title: str, label: str, misfit: np.ndarray, scale: Scale, small: bool = False) -> MapImage:
        """Project `misfit`, a HEALPix map of log ratios of errors or of differences of correlations, for the screen."""
        screen = Screen(self.state.frame, *_SMALL_MAP_PIXELS) if small else Screen(self.state.frame)
        image = reproject(scale.transform(self._as_shown(misfit)), screen)
        return MapImage(title, label, "", scale, Layer(screen, image))

    def _as_shown(self, misfit: np.ndarray) -> np.ndarray:
        """A misfit for display: an error's log ratio becomes a ratio, and a correlation's difference is kept."""
        return np.exp(misfit) if self.what_if.is_error else misfit

    def _residual(self, title: str, misfit: np.ndarray, small: bool = False) -> MapImage:
        """A map of predicted against published values. Its colours are those of the unedited map, for comparison."""
        unedited = self._as_shown(self.what_if.observed.before)
        scale = scale_for("ratio", unedited) if self.what_if.is_error else _correlation_scale(unedited)
        return self._picture(title, residual_label(self.what_if.component), misfit, scale, small)

    def _inferred_damage(self, title: str) -> MapImage:
        """A map of the prediction with the timeline's fitted weights, against that with the visitor's edits alone.

        A misfit is the model against the data, and here the fitted weights stand for the data. Its sign is reversed, so
        that lost scans show as errors that have grown.
        """
        inferred = self.what_if.inferred
        baseline = "edited" if self.state.edits else "gaps"
        label = f"{self.component_label} at G = {self.what_if.g:g}, fitted {self._operator} {baseline}"
        return self._picture(title, label, -inferred.after(self.state.edits), self._damage_scale(-inferred.before))

    def _predicted_damage(self) -> MapImage:
        """A small map of what the edits alone do to the prediction."""
        damage = self.what_if.damage(self.state.edits)
        label = f"{self.component_label} after {self._operator} before"
        scale = self._damage_scale(damage.shifts[damage.changed_pixels])
        return self._picture(f"Predicted damage at G = {damage.g:g}", label, damage.shifts, scale, small=True)

    def _damage_scale(self, shifts: np.ndarray) -> Scale:
        """The colour scale for `shifts`, which are log ratios of an error or changes of a correlation."""
        if self.what_if.is_error:
            return Scale(1, max(scale_for("magnitude", np.exp(shifts)).high, 1.1), log=True)
        return _correlation_scale(shifts)


def _correlation_scale(differences: np.ndarray) -> Scale:
    """A scale centred on 0 that spans at least ±0.05, so that noise does not look like a streak."""
    scale = scale_for("signed", differences)
    return scale._replace(low=min(scale.low, -0.05), high=max(scale.high, 0.05))


def _edit_warning(changed_fraction: float, unconstrained_fraction: float) -> str:
    if unconstrained_fraction >= 0.005:
        return (
            f"Your edits leave {unconstrained_fraction:.0%} of these sources with too few scans for five parameters. "
            "They have no residual, and a place with no other source is grey."
        )
    if not changed_fraction:
        return "Your edits touch none of these sources, so the residual is as it was."
    return ""


def footprint_image(summary: CatalogueSummary, start_obmt: float, end_obmt: float, frame: str) -> np.ndarray:
    """An overlay for the large map: 0 on the sky scanned between two times, 1 on its outline, and 2 on the rest."""
    transit_counts = footprint(summary.release, start_obmt, end_obmt, HealpixGrid(MAP_LEVEL).vectors)
    image = reproject(transit_counts, Screen(frame))
    scanned_or_adjacent = binary_dilation(image > 0)
    return np.where(image == 0, np.where(scanned_or_adjacent, 1, 2), 0).astype(np.uint8)
