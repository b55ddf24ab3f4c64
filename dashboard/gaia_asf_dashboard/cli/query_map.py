"""The commands that need no catalogue: one matrix, and all-sky maps."""

import json
from typing import Annotated

from cyclopts import Parameter

import gaia_asf
from gaia_asf import InputError
from gaia_asf_dashboard.cli.options import DEFAULT_MODEL, Json, ModelOptions, Output, say

_DATA_FORMATS = (".nc", ".npz", ".fits")


def query(
    *position: Annotated[str, Parameter(allow_leading_hyphen=True, required=True)],
    g: float,
    frame: str = "icrs",
    online: bool = False,
    as_json: Json = False,
    options: ModelOptions = DEFAULT_MODEL,
) -> None:
    """Print the covariance matrix of one star.

    Parameters
    ----------
    position
        Two angles, in decimal degrees or sexagesimal; l=30 b=10; a Gaia source id; or a name such as M67.
    g
        The G magnitude.
    frame
        Of angles in degrees: icrs, galactic or ecliptic. Hours are always a right ascension.
    online
        Ask CDS's Sesame service for a name that is not known offline.
    """
    from astropy.coordinates import SkyCoord

    place = gaia_asf.locate(" ".join(position), frame, online=online)
    say(place.reading)
    star = options.asf().star(SkyCoord(place.ra, place.dec, unit="deg"), g)
    print(json.dumps(star.summary(), indent=1) if as_json else star)


def map_(
    *,
    g: float,
    output: Output,
    quantity: str | None = None,
    level: int = 7,
    frame: str | None = None,
    options: ModelOptions = DEFAULT_MODEL,
) -> None:
    """Write the matrices of the whole sky, or draw one quantity of them.

    Parameters
    ----------
    g
        The G magnitude.
    output
        Ending in .nc (NetCDF), .npz (NumPy) or .fits (HEALPix); or for a figure, .pdf, .svg, .png or .html.
    quantity
        What a figure shows: parallax_error by default, or another such as ra_dec_corr, sigma5d_max or stray_light.
    level
        The HEALPix level, from 0 to 9.
    frame
        icrs, galactic or ecliptic. By default icrs for the HEALPix grid of a file, and galactic for a figure.
    """
    from gaia_asf import plot

    formats, suffix = (*_DATA_FORMATS, *plot.FORMATS), output.suffix.lower()
    if suffix not in formats:
        raise InputError(f"Cannot tell the format of {output.name}: end its name with {', '.join(formats)}.")
    if suffix in plot.FORMATS:
        quantity = "parallax_error" if quantity is None else quantity
        plot.save(plot.sky(options.asf(), g, quantity, frame=frame or "galactic", level=level), output)
        print(f"Wrote a map of {quantity} to {output}")
        return
    if quantity is not None:
        raise InputError(
            f"--quantity is for a figure ({', '.join(plot.FORMATS)}): a {suffix} file holds the whole matrices."
        )
    dataset = options.asf().sky_map(g, level, frame or "icrs", output=output)
    print(f"Wrote {dataset.sizes['pixel']:,} matrices to {output}")
