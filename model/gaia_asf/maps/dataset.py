"""All-sky maps as datasets that carry their frame, ordering, units and provenance."""

import numpy as np
import xarray as xr

from gaia_asf._numerics import matrices
from gaia_asf._support import stamped_files
from gaia_asf._support.cf_units import cf_unit
from gaia_asf.maps import quantities
from gaia_asf.prediction import geometry
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.sky import frames, healpix

# A CF variable has one unit. The motion in one year is an angle, and has the value of the proper motion in mas/yr.
_COVARIANCE = {
    "units": cf_unit("mas²"),
    "long_name": "the covariance of position, parallax and the proper motion in one Julian year",
    "comment": "For proper motions as rates, read the same numbers as mas2/yr where the row or the column is pmra or "
    "pmdec, and as mas2/yr2 where both are.",
}


def sky_map(model: Predictor, g: float, level: int, frame: str) -> xr.Dataset:
    vectors = healpix.centres(level, frame)
    basis = model.basis(vectors, g)
    covariance = matrices.from_components(basis[:15].T)
    covariance /= model.rho(g)
    variables: dict[str, tuple] = {"covariance": (("pixel", "row", "column"), covariance, dict(_COVARIANCE))}
    for name in ("sigma5d_max", *["selection_probability"] * model.has_selection, *geometry.STATISTICS):
        quantity, values = quantities.QUANTITIES[name], quantities.evaluate(model, name, basis, g)
        attributes = {"units": cf_unit(quantity.unit), "long_name": quantity.meaning}
        variables[name] = ("pixel", values.astype(np.int16 if quantity.kind == "count" else float), attributes)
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
        attrs=stamped_files.stamp("sky map", g=g, **healpix.attributes(level, frame), **model.provenance),
    )
