"""Mock observations: true astrometry in, what Gaia would publish out."""

import numpy as np
from astropy.table import Table
from scipy.special import ndtr, ndtri

from gaia_asf._numerics import matrices
from gaia_asf._support import stamped_files
from gaia_asf.calibration.corrections import FIVE, SIX, spread_quantile
from gaia_asf.errors import InputError, quoted
from gaia_asf.io.schema import UNITS
from gaia_asf.prediction.arguments import Places
from gaia_asf.prediction.predictor import Prediction, Predictor
from gaia_asf.sky import frames

_APART = 0.4  # the share of the spread's core by which a star's five errors differ among themselves
_SIX_WITH_EXCESS = 0.3  # the correlation of having six parameters with having large errors
MAS_TO_RAD = float(np.radians(1 / 3.6e6))


def normal_deviates(seed: int, first_row: int, rows: int, stream_number: int = 0) -> np.ndarray:
    """Five standard normal numbers per row, which depend on the seed and the row's number alone."""
    for name, value in (("seed", seed), ("first row", first_row)):
        if not isinstance(value, int | np.integer) or not 0 <= value < 2**63:
            raise InputError(f"The {name} is a whole number from 0 up, not {quoted(value)}.")
    stream = np.random.PCG64(seed).jumped(stream_number)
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
    noise = np.where(constrained[:, None], matrices.correlated(covariance, deviates), 0)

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
    """With more than five `deviates` a row, each star's errors are drawn from the spread of real stars'."""
    vectors = frames.to_vectors(truth[:, 0], truth[:, 1])
    prediction = model.predict(vectors, g)
    if deviates.shape[1] == 5:
        return observe(model, truth, g, prediction, deviates, cuts)
    prediction, six = _as_real_stars(model, vectors, g, prediction, deviates[:, 5:], cuts)
    observed = observe(model, truth, g, prediction, deviates[:, :5], cuts)
    solved = observed["astrometric_params_solved"]
    solved[six & (solved == FIVE)] = SIX
    return observed


def draw_deviates(seed: int, first_row: int, rows: int, realistic: bool) -> np.ndarray:
    return np.hstack([normal_deviates(seed, first_row, rows, stream) for stream in range(3 if realistic else 1)])


def _as_real_stars(
    model: Predictor, vectors: np.ndarray, g: np.ndarray, ordinary: Prediction, deviates: np.ndarray, cuts: bool
) -> tuple[Prediction, np.ndarray]:
    """Each star's own errors, and whether its solution has six parameters."""
    apart, (rank, luck, beyond) = deviates[:, :5], deviates[:, 5:8].T
    six = ndtr(_SIX_WITH_EXCESS * rank + np.sqrt(1 - _SIX_WITH_EXCESS**2) * luck)
    failing = np.zeros(len(g), bool)
    if cuts and model.has_selection:
        # The spread is that of the stars that passed the cut. The selection function says how many more lie above it.
        passing = np.nan_to_num(model.selection_probability(ordinary.longest_axis, g), nan=1.0).clip(1e-12)
        failing = ndtr(rank) > passing
        rank = ndtri((ndtr(rank) / passing).clip(1e-9, 1 - 1e-9))
    table = model.spread(vectors, g)
    # A star's five errors differ a little in rank, and less so in the steep tail, where a companion raises them all.
    core, here = (np.ptp(spread_quantile(table, at[:, None] + [-0.5, 0.5]), axis=1) for at in (0 * rank, rank))
    own = (_APART * np.minimum(core / here, 1))[:, None]
    factors = np.exp(spread_quantile(table, np.sqrt(1 - own**2) * rank[:, None] + own * apart))

    def scaled() -> tuple[np.ndarray, np.ndarray]:
        covariance = ordinary.covariance * factors[:, :, None] * factors[:, None, :]
        axis = matrices.longest_axis(covariance, model.release.years)
        return covariance, axis / model.dof_factor(np.sqrt(covariance[:, 2, 2]), g)

    covariance, sigma5d_max = scaled()
    if cuts and model.has_selection and model.release.cuts:
        limit = model.release.cuts.sigma5d_limit(g)
        step = np.exp(0.15 * np.abs(beyond))  # a star on the wrong side of the cut is put just across it
        wanted = np.where(failing, limit * step, np.where(sigma5d_max > limit, limit / step, sigma5d_max))
        factors *= (wanted / sigma5d_max)[:, None]
        covariance, sigma5d_max = scaled()
    is_six = six > 1 - model.six_parameter_probability(vectors, g)
    return ordinary._replace(covariance=covariance, sigma5d_max=sigma5d_max), is_six


def sample_table(
    model: Predictor,
    places: Places,
    motion: list[np.ndarray | float],
    seed: int,
    first_row: int,
    cuts: bool,
    realistic: bool,
) -> Table:
    """`ASF.sample`, once its arguments have been checked. `motion` is ϖ, μα* and μδ."""
    g, missing = places.g.ravel(), places.missing.ravel()
    position = (
        (places.lon.ravel(), places.lat.ravel()) if places.frame == "icrs" else frames.to_lonlat(places.vectors())
    )
    truth = np.column_stack([*position, *(np.broadcast_to(x, places.g.shape).ravel() for x in motion)])
    if np.isinf(truth).any():
        raise InputError("A true parallax or proper motion is infinite.")
    observed = sample(model, truth, g.copy(), draw_deviates(seed, first_row, len(g), realistic), cuts)
    for column in observed.values():
        column[missing] = np.nan if column.dtype.kind == "f" else 0
    header = stamped_files.stamp("mock catalogue", seed=seed, cuts=cuts, realistic=realistic, **model.provenance)
    return Table({"source_id": first_row + np.arange(len(g))} | observed, units=UNITS, meta=header)
