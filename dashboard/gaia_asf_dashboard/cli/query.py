"""`gaia-asf query`: the covariance matrix of one star."""

import json
from typing import Annotated

from cyclopts import Parameter

import gaia_asf
from gaia_asf_dashboard.cli.options import DEFAULT_MODEL, Json, ModelOptions, say


def query(
    *position: Annotated[str, Parameter(allow_leading_hyphen=True, required=True)],
    g: float,
    bp_rp: float | None = None,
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
    bp_rp
        The colour BP−RP. Without it, the star is the typical field star of that G.
    frame
        The frame of angles given in degrees: icrs, galactic or ecliptic. Hours are always a right ascension.
    online
        Ask CDS's Sesame service for a name that is not known offline.
    """
    from astropy.coordinates import SkyCoord

    place = gaia_asf.locate(" ".join(position), frame, online=online)
    say(place.reading)
    star = options.asf().star(SkyCoord(place.ra, place.dec, unit="deg"), g, bp_rp=bp_rp)
    print(json.dumps(star.summary(), indent=1) if as_json else star)
