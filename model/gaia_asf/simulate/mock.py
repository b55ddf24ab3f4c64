"""Mock observations: true astrometry in, what Gaia would publish out."""

import numpy as np
from astropy.table import Table
from scipy.special import ndtri

from gaia_asf._numerics import matrices
from gaia_asf._support import stamped_files
from gaia_asf.errors import InputError, quoted
from gaia_asf.io.schema import UNITS
from gaia_asf.prediction.arguments import Places
from gaia_asf.prediction.predictor import Prediction, Predictor
from gaia_asf.sky import frames

MAS_TO_RAD = float(np.radians(1 / 3.6e6))


def normal_deviates(seed: int, first_row: int, rows: int) -> np.ndarray:
    """Five standard normal numbers per row, which depend on the seed and the row's number alone."""
    for name, value in (("seed", seed), ("first row", first_row)):
        if not isinstance(value, int | np.integer) or not 0 <= value < 2**63:
            raise InputError(f"The {name} is a whole number from 0 up, not {quoted(value)}.")
    stream = np.random.PCG64(seed)
    stream.advance(5 * int(first_row))
    return ndtri(((stream.random_raw((rows, 5)) >> 12) + 0.5) / 2.0**52)


def observe(
    model: Predictor, truth: np.ndarray, g: np.ndarray, prediction: Prediction, deviates: np.ndarray, cuts: bool
) -> dict[str, np.ndarray]:
    """Archive columns for sources whose true (ra, dec, parallax, pmra, pmdec) are the rows of `truth`.

    A source that is unconstrained, or fails the cuts, has no parallax or proper motion, as in the archive.
    """
    covariance = prediction.covariance
    constrained = np.isfinite(covariance[:, 0, 0])
    solved = constrained
    if cuts:
        if model.release.cuts is None:
            raise InputError(f"The cuts of {model.release.name.upper()} are not known, so they cannot be applied.")
        solved = solved & model.release.cuts.passed(g, prediction.visibility_periods, prediction.sigma5d_max)
    noise = np.zeros((len(g), 5))
    noise[constrained] = np.einsum("nij,nj->ni", np.linalg.cholesky(covariance[constrained]), deviates[constrained])

    # Offsets are added in the tangent plane, which needs no 1/cos δ and so holds at the poles.
    east, north = frames.local_axes(truth[:, 0], truth[:, 1])
    moved = frames.to_vectors(truth[:, 0], truth[:, 1]) + MAS_TO_RAD * (noise[:, :1] * east + noise[:, 1:2] * north)
    observed = truth + noise
    observed[:, 0], observed[:, 1] = frames.to_lonlat(moved)
    components = matrices.to_components(covariance)
    observed[~solved, 2:] = np.nan
    components[np.ix_(~solved, matrices.COLUMNS > 1)] = np.nan
    return {
        "ref_epoch": np.full(len(g), model.release.epoch),
        **dict(zip(matrices.PARAMETERS, observed.T, strict=True)),
        **dict(zip(matrices.COMPONENTS, components.T, strict=True)),
        "phot_g_mean_mag": g,
        "visibility_periods_used": prediction.visibility_periods.astype(np.int16),
        "astrometric_sigma5d_max": prediction.sigma5d_max,
        "astrometric_params_solved": np.where(solved, 31, 3).astype(np.int16),
    }


def sample(
    model: Predictor, truth: np.ndarray, g: np.ndarray, deviates: np.ndarray, cuts: bool = False
) -> dict[str, np.ndarray]:
    return observe(model, truth, g, model.predict(frames.to_vectors(truth[:, 0], truth[:, 1]), g), deviates, cuts)


def sample_table(
    model: Predictor, places: Places, motion: list[np.ndarray | float], seed: int, first_row: int, cuts: bool
) -> Table:
    """`ASF.sample`, once its arguments have been checked. `motion` is ϖ, μα* and μδ."""
    g, missing = places.g.ravel(), places.missing.ravel()
    position = (
        (places.lon.ravel(), places.lat.ravel()) if places.frame == "icrs" else frames.to_lonlat(places.vectors())
    )
    truth = np.column_stack([*position, *(np.broadcast_to(x, places.g.shape).ravel() for x in motion)])
    if np.isinf(truth).any():
        raise InputError("A true parallax or proper motion is infinite.")
    observed = sample(model, truth, g.copy(), normal_deviates(seed, first_row, len(g)), cuts)
    for column in observed.values():
        column[missing] = np.nan if column.dtype.kind == "f" else 0
    header = stamped_files.stamp("mock catalogue", seed=seed, cuts=cuts, **model.provenance)
    return Table({"source_id": first_row + np.arange(len(g))} | observed, units=UNITS, meta=header)
