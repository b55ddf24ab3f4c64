"""Mock observations: true astrometry in, what Gaia would publish out."""

import numpy as np
from astropy.table import Table
from scipy.special import ndtr, ndtri

from gaia_asf._numerics import matrices
from gaia_asf._support import stamped_files
from gaia_asf.calibration.corrections import FIVE_PARAMETERS, SIX_PARAMETERS, spread_quantile
from gaia_asf.errors import InputError, quoted
from gaia_asf.io.schema import UNITS
from gaia_asf.paper import CCDS_PER_TRANSIT
from gaia_asf.prediction import seeds
from gaia_asf.prediction.predictor import Colour, Prediction, Predictor
from gaia_asf.prediction.tail import bounded_quantile, tail_ceiling
from gaia_asf.prediction.true_stars import TrueStars
from gaia_asf.sky import frames

_SCATTER_WITHIN_STAR = 0.4  # how much a star's five errors differ in rank, as a share of the core of the spread
_SIX_PARAMETER_CORRELATION = 0.3  # between having a six-parameter solution and having large errors
_SCATTER_ACROSS_CUT = 0.15  # in ln σ5d,max, of the stars that are moved across the cut
POSITION_ONLY = 3  # astrometric_params_solved of a two-parameter solution
MAS_TO_RAD = float(np.radians(1 / 3.6e6))


def normal_deviates(seed: int, first_row: int, rows: int, stream_number: int = 0) -> np.ndarray:
    """Standard normal numbers, (rows, 5). A row's depend only on the seed, the stream and the row's number."""
    for name, value in (("seed", seed), ("first row", first_row)):
        if not isinstance(value, int | np.integer) or not 0 <= value < 2**63:
            raise InputError(f"The {name} is a whole number from 0 up, not {quoted(value)}.")
    stream = np.random.PCG64(seed).jumped(stream_number)
    stream.advance(5 * int(first_row))
    # Inverting the distribution takes exactly one raw number for each deviate, which lets `advance` find any row.
    uniform = ((stream.random_raw((rows, 5)) >> 12) + 0.5) / 2.0**52
    return ndtri(uniform)


def observe(
    model: Predictor, truth: np.ndarray, g: np.ndarray, prediction: Prediction, deviates: np.ndarray, cuts: bool
) -> dict[str, np.ndarray]:
    """Archive columns for sources whose true (ra, dec, parallax, pmra, pmdec) are the rows of `truth`.

    `truth` is in degrees, mas and mas/yr. `deviates`, (n, 5), are the standard normal numbers that become the noise.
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
    involves_motion = matrices.COLUMNS > 1  # the errors and correlations of the parallax and the proper motion
    components[np.ix_(~solved, involves_motion)] = np.nan
    return {
        "ref_epoch": np.full(len(g), model.release.epoch),
        **dict(zip(matrices.PARAMETERS, observed.T, strict=True)),
        **dict(zip(matrices.COMPONENTS, components.T, strict=True)),
        "phot_g_mean_mag": g,
        "visibility_periods_used": prediction.visibility_periods.astype(np.int16),
        "astrometric_sigma5d_max": prediction.sigma5d_max,
        "astrometric_params_solved": np.where(solved, FIVE_PARAMETERS, POSITION_ONLY).astype(np.int16),
    }


def sample(
    model: Predictor, truth: np.ndarray, g: np.ndarray, deviates: np.ndarray, cuts: bool = False, bp_rp: Colour = None
) -> dict[str, np.ndarray]:
    """Predict the covariances, and `observe`. `deviates` come from `draw_deviates`.

    If they are the realistic ones, each star's errors are drawn from the spread of real stars' errors.
    `bp_rp`, (n,), holds the stars' colours, with NaN where one is unknown.
    """
    vectors = frames.to_vectors(truth[:, 0], truth[:, 1])
    prediction = model.predict(vectors, g, bp_rp=bp_rp)
    counts = _observation_counts(model, g, prediction)
    if deviates.shape[1] == 5:
        return observe(model, truth, g, prediction, deviates, cuts) | counts
    prediction, six = _as_real_stars(model, vectors, g, prediction, deviates[:, 5:], cuts, bp_rp)
    observed = observe(model, truth, g, prediction, deviates[:, :5], cuts)
    solved = observed["astrometric_params_solved"]
    solved[six & (solved == FIVE_PARAMETERS)] = SIX_PARAMETERS
    return observed | counts


def _observation_counts(model: Predictor, g: np.ndarray, prediction: Prediction) -> dict[str, np.ndarray]:
    """The archive's counts of CCD observations, which `calibrate` needs, from the weighted number of transits."""
    along_scan = np.rint(CCDS_PER_TRANSIT * model.weight_choice.f_good(g) * prediction.total_weight)
    across_scan = np.rint(along_scan * model.calibration.ac_fraction.at(g))
    return {
        "astrometric_n_obs_al": along_scan.astype(np.int32),
        "astrometric_n_obs_ac": across_scan.astype(np.int32),
        "astrometric_n_good_obs_al": along_scan.astype(np.int32),
    }


def draw_deviates(seed: int, first_row: int, rows: int, realistic: bool) -> np.ndarray:
    """Five standard normal numbers a row for the noise; if `realistic`, ten more for the size of the errors."""
    return np.hstack([normal_deviates(seed, first_row, rows, stream) for stream in range(3 if realistic else 1)])


def _as_real_stars(
    model: Predictor,
    vectors: np.ndarray,
    g: np.ndarray,
    ordinary: Prediction,
    deviates: np.ndarray,
    cuts: bool,
    bp_rp: Colour,
) -> tuple[Prediction, np.ndarray]:
    """Scatter the predictions for ordinary stars as real stars' errors scatter, using (n, 10) normal `deviates`.

    Returns the scattered predictions, and the mask of the stars whose solution has six parameters.
    """
    error_deviates = deviates[:, :5]
    rank = deviates[:, 5]  # the star's place in the spread of errors, in Gaussian σ
    solution_deviate = deviates[:, 6]
    cut_deviate = deviates[:, 7]

    correlation = _SIX_PARAMETER_CORRELATION
    six_quantile = ndtr(correlation * rank + np.sqrt(1 - correlation**2) * solution_deviate)
    has_six_parameters = six_quantile > 1 - model.six_parameter_probability(vectors, g)

    fails_cut = np.zeros(len(g), bool)
    if cuts and model.has_selection:
        # The spread is that of the stars that passed the cut. The selection function says how many more lie above it.
        passing = np.nan_to_num(model.selection_probability(ordinary.longest_axis, g, bp_rp), nan=1.0).clip(1e-12)
        fails_cut = ndtr(rank) > passing
        rank = ndtri((ndtr(rank) / passing).clip(1e-9, 1 - 1e-9))
    ceiling = tail_ceiling(model.release, ordinary.covariance, g)
    factors = _error_factors(model.spread(vectors, g, bp_rp), ceiling, rank, error_deviates)
    scattered = _with_scaled_errors(model, ordinary, g, factors)

    if cuts and model.has_selection and model.release.cuts:
        # A star that has landed on the wrong side of the cut is put just across it.
        limit = model.release.cuts.sigma5d_limit(g)
        step = np.exp(_SCATTER_ACROSS_CUT * np.abs(cut_deviate))
        if_passing = np.where(scattered.sigma5d_max > limit, limit / step, scattered.sigma5d_max)
        wanted = np.where(fails_cut, limit * step, if_passing)
        factors *= (wanted / scattered.sigma5d_max)[:, None]
        scattered = _with_scaled_errors(model, ordinary, g, factors)
    return scattered, has_six_parameters


def _error_factors(spread: np.ndarray, ceiling: np.ndarray, rank: np.ndarray, deviates: np.ndarray) -> np.ndarray:
    """The factors, (n, 5), by which each star's errors exceed an ordinary star's, given its rank in the spread."""

    def width_at(sigmas: np.ndarray) -> np.ndarray:
        return np.ptp(spread_quantile(spread, sigmas[:, None] + [-0.5, 0.5]), axis=1)

    # A star's five errors differ a little in rank, and less so in the steep tail, where a companion raises them all.
    independent = (_SCATTER_WITHIN_STAR * np.minimum(width_at(np.zeros_like(rank)) / width_at(rank), 1))[:, None]
    ranks = np.sqrt(1 - independent**2) * rank[:, None] + independent * deviates
    return np.exp(bounded_quantile(spread, ranks, ceiling))


def _with_scaled_errors(model: Predictor, prediction: Prediction, g: np.ndarray, factors: np.ndarray) -> Prediction:
    """The prediction with its five errors multiplied by `factors`, (n, 5), and σ5d,max to match."""
    covariance = prediction.covariance * factors[:, :, None] * factors[:, None, :]
    longest_axis = matrices.longest_axis(covariance, model.release.years)
    sigma5d_max = longest_axis / model.dof_factor(np.sqrt(covariance[:, 2, 2]), g)
    return prediction._replace(covariance=covariance, sigma5d_max=sigma5d_max)


def sample_table(
    model: Predictor,
    stars: TrueStars,
    seed: seeds.Seed,
    first_row: int,
    cuts: bool,
    realistic: bool,
    bp_rp: Colour = None,
) -> Table:
    """`ASF.sample`, once its stars have been checked. The table has a column of `bp_rp`, (n,), if that is given."""
    rows = len(stars.g)
    seed_number = seeds.as_number(seed)
    deviates = draw_deviates(seed_number, first_row, rows, realistic)
    observed = sample(model, np.column_stack(stars.astrometry), stars.g, deviates, cuts, bp_rp)
    if bp_rp is not None:
        observed["bp_rp"] = np.array(np.broadcast_to(bp_rp, rows), float)
    for column in observed.values():
        column[stars.missing] = np.nan if column.dtype.kind == "f" else 0
    seeds.warn_if_repeated(seed, range(first_row, first_row + rows))
    header = stamped_files.stamp("mock catalogue", seed=seed_number, cuts=cuts, realistic=realistic, **model.provenance)
    units = {name: UNITS[name] for name in observed if name in UNITS}
    return Table({"source_id": first_row + np.arange(rows)} | observed, units=units, meta=header)
