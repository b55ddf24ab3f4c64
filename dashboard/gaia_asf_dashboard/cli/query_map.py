"""The commands that need no catalogue: one matrix, and all-sky maps."""

import json
from typing import Annotated

from cyclopts import Parameter

from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError
from gaia_asf_dashboard.cli.options import DEFAULT_MODEL, Json, ModelOptions, Output, say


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
    from gaia_asf._numerics import matrices
    from gaia_asf.prediction.arguments import one_magnitude
    from gaia_asf.prediction.star import Star
    from gaia_asf.sky import places

    try:
        place = places.find(" ".join(position), frame)
    except places.UnknownName as unknown:
        if not online:
            raise InputError(f"{unknown} Add --online to look it up with Sesame.") from None
        place = places.find_online(" ".join(position))
    say(place.reading)
    ra, dec = place.ra, place.dec
    model = options.model()
    star = Star(model, ra, dec, one_magnitude(g, model))
    summary = star.summary()
    if as_json:
        print(json.dumps(summary, indent=1))
        return
    print(
        f"{star.model.release.label}, G = {g:g}, ICRS {ra:.6f} {dec:+.6f}, scan weights: {star.model.weight_choice.name}"
    )
    print(f"{summary['n_transits']} transits in {summary['visibility_periods']} visibility periods")
    if not star.constrained:
        print(f"unconstrained: {star.why_unconstrained}")
        return
    print(f"sigma5d_max = {summary['sigma5d_max']:.4g} mas\n")
    print(" " * 8 + "".join(f"{name:>12}" for name in (*matrices.PARAMETERS, "error")))
    for name, row, error, unit in zip(
        matrices.PARAMETERS, star.covariance, matrices.errors(star.covariance), matrices.UNITS, strict=True
    ):
        print(f"{name:8}" + "".join(f"{value:12.4g}" for value in (*row, error)), unit)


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
    from gaia_asf.io import exports

    suffix = stamped_files.format_of(output, (*exports.MAP_FORMATS, *plot.FORMATS))
    stamped_files.check_writable(output)
    if suffix in plot.FORMATS:
        quantity = "parallax_error" if quantity is None else quantity
        plot.save(plot.sky(options.asf(), g, quantity, frame=frame or "galactic", level=level), output)
        print(f"Wrote a map of {quantity} to {output}")
        return
    if quantity is not None:
        raise InputError(
            f"--quantity is for a figure ({', '.join(plot.FORMATS)}): a {suffix} file holds the whole matrices."
        )
    dataset = options.asf().sky_map(g, level, frame or "icrs")
    exports.write_map(dataset, output)
    print(f"Wrote {dataset.sizes['pixel']:,} matrices to {output}")
