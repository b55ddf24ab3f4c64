"""All-sky maps as datasets that carry their frame, ordering, units and provenance."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from gaia_asf._numerics import matrices
from gaia_asf._support import stamped_files
from gaia_asf._support.cf_units import cf_unit
from gaia_asf.maps.grids import ExactGrid
from gaia_asf.maps.quantities import QUANTITIES, Stars
from gaia_asf.maps.sky_map import SkyMap
from gaia_asf.prediction.model_text import colour_record
from gaia_asf.prediction.predictor import predictor_of
from gaia_asf.sky import frames, healpix

if TYPE_CHECKING:
    from gaia_asf.asf import ASF

# The CF conventions of NetCDF allow one unit for a variable. So proper motions are described as the motion in one
# year, which is an angle in mas with the same numerical value.
_COVARIANCE_ATTRIBUTES = {
    "units": cf_unit("mas²"),
    "long_name": "the covariance of position, parallax and the proper motion in one Julian year",
    "comment": "For proper motions as rates, read the same numbers as mas2/yr where the row or the column is pmra or "
    "pmdec, and as mas2/yr2 where both are.",
}


def sky_dataset(asf: "ASF", g: float, level: int, frame: str, bp_rp: float | None = None) -> xr.Dataset:
    """What `ASF.sky_map` returns, for arguments that have been checked."""
    model = predictor_of(asf)
    vectors = healpix.centres(level, frame)
    grid = ExactGrid(vectors, float, with_statistics=True)
    stars = Stars(model, g, grid, bp_rp)
    covariance = matrices.from_components(np.transpose([stars.component(name) for name in matrices.COMPONENTS]))
    covariance /= stars.rho
    variables: dict[str, tuple] = {"covariance": (("pixel", "row", "column"), covariance, dict(_COVARIANCE_ATTRIBUTES))}
    for name, quantity in QUANTITIES.items():
        sky_map = SkyMap(asf, name, g, bp_rp=bp_rp)
        if quantity.in_dataset and not quantity.element and not sky_map.why_absent:
            values = sky_map.values(grid).astype(np.int16 if quantity.kind == "count" else float)
            variables[name] = ("pixel", values, {"units": cf_unit(quantity.unit), "long_name": quantity.meaning})
    ra, dec = frames.to_lonlat(vectors)
    return xr.Dataset(
        variables,
        coords={
            "pixel": np.arange(len(vectors)),
            "row": list(matrices.PARAMETERS),
            "column": list(matrices.PARAMETERS),
            "ra": ("pixel", ra, {"units": "degree"}),
            "dec": ("pixel", dec, {"units": "degree"}),
        },
        attrs=stamped_files.stamp(
            "sky map", g=g, **colour_record(bp_rp), **healpix.attributes(level, frame), **model.provenance
        ),
    )
