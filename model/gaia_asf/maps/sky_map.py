"""One map: a quantity for one model, magnitude and colour, by itself or relative to another model."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gaia_asf.maps.grids import Grid, basis_key
from gaia_asf.maps.quantities import QUANTITIES, Kind, Quantity, Stars, is_divided
from gaia_asf.prediction.predictor import predictor_of

if TYPE_CHECKING:
    from gaia_asf.asf import ASF


class SkyMap(NamedTuple):
    """What to map. `values` computes it on any grid; the library's figures and the page both use this."""

    asf: "ASF"
    name: str  # a key of `QUANTITIES`
    g: float
    relative_to: "ASF | None" = None
    bp_rp: float | None = None  # None if the colour is not known

    @property
    def quantity(self) -> Quantity:
        return QUANTITIES[self.name]

    @property
    def kind(self) -> Kind:
        """How the values are to be coloured."""
        if self.relative_to is None or self.quantity.kind == "angle":
            return self.quantity.kind
        return "magnitude" if is_divided(self.name) else "signed"

    @property
    def why_absent(self) -> str | None:
        """A sentence if either model lacks what the map shows."""
        reasons = (self.quantity.why_absent(predictor_of(asf)) for asf in self._models)
        return next(filter(None, reasons), None)

    def values(self, grid: Grid) -> np.ndarray:
        """The map at each position of the grid, (n,), in the quantity's unit; NaN where it is unconstrained."""
        return self.unscaled_values(grid) * self.scale

    def unscaled_values(self, grid: Grid) -> np.ndarray:
        """The map divided by `scale`, (n,). Maps with the same `key` share these, so an image can be kept."""
        if self.relative_to is None:
            return self.quantity.compute(Stars(predictor_of(self.asf), self.g, grid, self.bp_rp))
        values, reference = (SkyMap(asf, self.name, self.g, bp_rp=self.bp_rp).values(grid) for asf in self._models)
        if is_divided(self.name):
            return values / np.where(reference > 0, reference, np.nan)
        if self.quantity.kind == "angle":  # a scan direction repeats every 180°
            return (values - reference + 90) % 180 - 90
        return values - reference

    @property
    def scale(self) -> float:
        """The factor, the same over the whole sky, that turns `unscaled_values` into `values`."""
        if self.relative_to is not None or self.quantity.rho_power is None:
            return 1.0
        return float(predictor_of(self.asf).rho(self.g, self.bp_rp) ** self.quantity.rho_power)

    @property
    def key(self) -> Hashable:
        """A key that is equal for maps with the same `unscaled_values`."""
        model = predictor_of(self.asf)
        power = self.quantity.rho_power
        # DR2's factor F depends on the errors in mas, so with it the pattern of errors on the sky changes with ρ.
        if self.relative_to is not None or power is None or (power and model.dof_term):
            return self
        return self.name, basis_key(model, self.g)

    def shares_weight_step(self, magnitudes: np.ndarray) -> np.ndarray:
        """For each of `magnitudes`, whether it is in the same magnitude bin of the scan weights as this map's G.

        The weights, and so the map, jump at a bin's edge. Maps can be interpolated in G only within one bin.
        """
        all_weights = [predictor_of(asf).weights for asf in self._models]
        return np.all([weights.g_bin(magnitudes) == weights.g_bin(self.g) for weights in all_weights], axis=0)

    @property
    def _models(self) -> list["ASF"]:
        return [self.asf] if self.relative_to is None else [self.asf, self.relative_to]
