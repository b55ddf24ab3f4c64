"""The public figures. Each checks its arguments and returns a HoloViews object."""

import os
from collections.abc import Collection
from typing import Any

import holoviews as hv
import numpy as np

from gaia_asf.asf import ASF
from gaia_asf.calibration.calibration import ACCEPTED_G
from gaia_asf.catalogues.comparison.histograms import DENSITIES
from gaia_asf.catalogues.comparison.maps import Comparison, reference_weights
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.catalogues.comparison.summary_file import is_summary
from gaia_asf.errors import InputError, counted, quoted, warn
from gaia_asf.fitting.timeline import LEAST_SOURCES
from gaia_asf.maps.grids import ExactGrid
from gaia_asf.maps.quantities import COMPARED, QUANTITIES
from gaia_asf.maps.sky_map import SkyMap
from gaia_asf.plot import backends, elements, source_map
from gaia_asf.plot.chart import Chart
from gaia_asf.plot.densities import density_chart
from gaia_asf.plot.labels import FRAME_LABELS, LABELS, relative_label, relative_words, residual_label, sky_title
from gaia_asf.plot.scales import Scale, scale_for
from gaia_asf.plot.scan_timeline import timeline_chart
from gaia_asf.plot.star_charts import history_chart, track_chart
from gaia_asf.plot.term_charts import TERM_CHARTS
from gaia_asf.prediction import arguments, model_text
from gaia_asf.prediction.predictor import Predictor, predictor_of
from gaia_asf.prediction.true_stars import given_motion
from gaia_asf.scanning.weights import magnitude_range_label
from gaia_asf.sky import frames, healpix, projection, skycoords
from gaia_asf.sky.given_positions import Positions, as_coordinates

SummaryOrPath = CatalogueSummary | str | os.PathLike
_EXAMPLE_MOTION = (12.0, 20.0, 20.0)  # the parallax in mas, and pmra and pmdec in mas/yr


def sky(
    asf: ASF,
    g: float,
    quantity: str = "parallax_error",
    *,
    bp_rp: float | None = None,
    frame: str = "galactic",
    level: int = 7,
    limits: tuple[float, float] | None = None,
    relative_to: ASF | None = None,
) -> hv.Overlay:
    """A Mollweide map of the whole sky, with longitude growing to the left. Grey is unconstrained.

    Parameters
    ----------
    asf : ASF
    g : float
        The G magnitude.
    bp_rp : float, optional
        The colour BP−RP in mag. None or NaN means unknown.
    quantity : str
        The archive's name of an error or a correlation; a variance or covariance, as in ``"parallax_variance"`` and
        ``"ra_dec_cov"``; ``"sigma5d_max"``, ``"selection_probability"``, ``"n_transits"``, ``"visibility_periods"``,
        another statistic of `ASF.sky_map`, ``"stray_light"``, ``"crowding"`` or ``"six_parameter_probability"``.
    frame : {"galactic", "icrs", "ecliptic"}
        It orients the map, not the matrices.
    level : int
        Of the HEALPix grid, from 0 to 9.
    limits : (float, float), optional
        The ends of the colour bar. By default they leave out the most extreme hundredth of the sky at each end.
    relative_to : ASF, optional
        A model to compare with. Errors and counts are then shown as ratios to that
        model's, and other quantities as differences from them.

    Returns
    -------
    holoviews.Overlay
        Its x and y are projected: `positions` puts stars on it.

    Examples
    --------
    >>> from gaia_asf import ASF, plot
    >>> figure = plot.sky(ASF("dr3"), 18.5, "pmra_error", level=4)
    >>> figure.Map.I.vdims[0].unit
    'mas/yr'
    """
    model = _checked_predictor(asf)
    g = arguments.one_magnitude(g, model)
    bp_rp = arguments.one_colour(g, bp_rp, model)
    frame = frames.get_frame(frame)
    level = healpix.check_level(level)
    sky_map = SkyMap(asf, _checked_quantity(QUANTITIES, quantity), g, relative_to, bp_rp)
    label, unit = sky_map.quantity.label, sky_map.quantity.unit
    subject = asf.label
    provenance = {"figure": "sky", "quantity": quantity, "g": g, "frame": frame, "level": level}
    provenance |= model_text.colour_record(bp_rp) | model.provenance
    if relative_to is not None:
        reference = _checked_predictor(relative_to)
        if not sky_map.quantity.in_dataset:
            raise InputError(f"A map of {quantity} is of one model alone: leave out relative_to.")
        warn(model_text.colour_warning(reference, g, bp_rp))
        label, unit = relative_label(quantity, *_distinguishing_names(model, reference))
        if reference.release.label != subject:
            subject = relative_words(quantity, subject, reference.release.label)
        provenance["relative_to"] = reference.provenance
    values = sky_map.values(ExactGrid(healpix.centres(level)))
    scale = _with_limits(scale_for(sky_map.kind, values), limits)
    title = sky_title(quantity, g, subject, frame, bp_rp)
    with backends.ready():
        value = hv.Dimension(quantity, label=label, unit=unit or None)
        return elements.map_overlay(values, frame, scale, title, value, provenance)


def _distinguishing_names(model: Predictor, reference: Predictor) -> tuple[str, str]:
    """Short names for two models, from the first thing in which they differ."""
    if model.release.name != reference.release.name:
        return model.release.name.upper(), reference.release.name.upper()
    if model.weight_choice.name != reference.weight_choice.name:
        return f"weights “{model.weight_choice.name}”", f"“{reference.weight_choice.name}”"
    return "this model", "the reference"


def positions(coords: Positions, *, frame: str = "galactic") -> hv.Points:
    """Stars in the projection of `sky` and `residuals`, to lay over either with ``*``.

    Parameters
    ----------
    coords : SkyCoord, str, list or table
        In any of the forms that `ASF` describes. Those that are masked or NaN are left out.
    frame : {"galactic", "icrs", "ecliptic"}
        The frame of the map. If the two differ, the figure warns when it is drawn.

    Returns
    -------
    holoviews.Points

    Examples
    --------
    >>> from astropy.coordinates import SkyCoord
    >>> from gaia_asf import ASF, plot
    >>> pleiades = SkyCoord(56.75, 24.12, unit="deg")
    >>> figure = plot.sky(ASF(), 15, level=4) * plot.positions(pleiades)
    """
    lon, lat, given_in = skycoords.direction(as_coordinates(coords))
    known = np.isfinite(lon) & np.isfinite(lat)
    vectors = frames.to_vectors(np.asarray(lon)[known], np.asarray(lat)[known], given_in)
    frame = frames.get_frame(frame)
    x, y = projection.project_vectors(vectors, frame)
    with backends.ready():
        return elements.map_points({"x": x, "y": y}, 7 if len(x) < 100 else 4, frame)


def star(
    asf: ASF,
    coord: Positions,
    g: float,
    *,
    bp_rp: float | None = None,
    parallax: float | None = None,
    pmra: float | None = None,
    pmdec: float | None = None,
) -> hv.Layout:
    """A star's track, with an arrow along each scan and its error ellipse; and its five errors after each scan.

    Parameters
    ----------
    asf : ASF
    coord : SkyCoord, str or a table's row
        One position, such as ``"M67"``, perhaps with a parallax and a proper motion.
    g : float
        The G magnitude.
    bp_rp : float, optional
        The colour BP−RP in mag. None or NaN means unknown.
    parallax, pmra, pmdec : float, optional
        In mas and mas/yr unless they carry units. They shape the track, and no error depends on them. By default
        those of `coord`, or else 0; a star with none of them is drawn with 12 mas and (20, 20) mas/yr.

    Returns
    -------
    holoviews.Layout
        The track, then the history.

    Examples
    --------
    >>> from astropy.coordinates import SkyCoord
    >>> from gaia_asf import ASF, plot
    >>> coord = SkyCoord(30, 10, unit="deg", frame="galactic")
    >>> track, history = plot.star(ASF("dr2"), coord, 17, parallax=5, pmra=-8, pmdec=3)
    """
    model = _checked_predictor(asf)
    chosen = asf.star(coord, g, bp_rp=bp_rp)
    given = (parallax, pmra, pmdec)
    motion = _checked_motion(coord, given)
    assumed = not any(motion) and all(value is None for value in given)
    parallax, pmra, pmdec = _EXAMPLE_MOTION if assumed else motion
    motion_label = f"ϖ = {parallax:.3g} mas, μ = ({pmra:.4g}, {pmdec:.4g}) mas/yr".replace("-", "−")
    track = track_chart(chosen, parallax, pmra, pmdec)._replace(
        title=f"Track {'if' if assumed else 'for'} {motion_label}"
    )
    history = history_chart(chosen)
    photometry = model_text.with_colour(f"G = {chosen.g:g}", chosen.bp_rp)
    history = history._replace(title=f"{history.title} · {photometry} · {model.release.label}")
    provenance = {"figure": "star", "parallax": parallax, "pmra": pmra, "pmdec": pmdec} | chosen.provenance
    return _overlay(track, provenance) + _overlay(history, provenance)


def _checked_motion(coord: Positions, given: tuple[Any, ...]) -> list[float]:
    """The parallax in mas, and pmra and pmdec in mas/yr: each as given, or where that is None, as `coord` has it."""
    try:
        motion = [np.asarray(value).item() for value in given_motion(coord, *given)[:3]]
    except ValueError:
        motion = [np.nan]
    if not np.isfinite(motion).all():
        raise InputError("The track needs one finite parallax in mas, and one pmra and one pmdec in mas/yr.")
    return motion


def calibration(asf: ASF, term: str) -> hv.Overlay:
    """The factor by which one term of the calibration multiplies the median star's errors, at several magnitudes.

    Parameters
    ----------
    asf : ASF
    term : {"colour", "crowding", "clusters", "dof"}
        The factor is drawn against BP−RP, the density of sources, a globular cluster's surface brightness, or for
        DR2's factor F the parallax error that the star would have if errors were proportional to the geometry.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> from gaia_asf import ASF, plot
    >>> figure = plot.calibration(ASF("dr3"), "crowding")
    """
    model = _checked_predictor(asf)
    if not isinstance(term, str) or term not in TERM_CHARTS:
        raise InputError(f"Unknown term {quoted(term)}: choose from {', '.join(TERM_CHARTS)}.")
    chart = TERM_CHARTS[term](model)
    chart = chart._replace(title=f"{chart.title} · {asf.label}")
    return _overlay(chart, {"figure": "calibration", "term": term} | model.provenance)


def residuals(
    summary: SummaryOrPath,
    quantity: str = "parallax_error",
    *,
    g_min: float = ACCEPTED_G[0],
    g_max: float = ACCEPTED_G[1],
    per_cell: int | None = None,
    frame: str = "galactic",
    limits: tuple[float, float] | None = None,
    each_source: bool = False,
) -> hv.Overlay:
    """A map of the median of predicted over published, or for a correlation of their difference.

    Empty sky is grey. If most of the sky is, the sources are marked.

    Parameters
    ----------
    summary : CatalogueSummary or path
        From `gaia_asf.compare`, or its file.
    quantity : str
        The archive's name of an error or a correlation, ``"sigma5d_max"``, ``"uwe"`` or ``"sigma_al"``.
    g_min, g_max : float
        Only sources with ``g_min <= G < g_max`` count.
    per_cell : int, optional
        A cell grows until it holds this many sources: by default 20, or 5 beyond half a million sources.
    frame : {"galactic", "icrs", "ecliptic"}
    limits : (float, float), optional
        The ends of the colour bar.
    each_source : bool
        Draw each source by its own residual, zoomed to their field; beyond 4,000, the mean in each pixel. The summary
        must hold its single sources. A field near a pole of `frame` is flattened: choose another frame for it.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import gaia_asf
    >>> figure = gaia_asf.plot.residuals(gaia_asf.compare("stars.csv"), "pmra_error")
    >>> figure.Map.I.vdims[0].label
    'predicted / observed'
    """
    summary = _read_summary(summary)
    frame = frames.get_frame(frame)
    magnitudes = _magnitude_label(g_min, g_max)
    if per_cell is None:
        per_cell = source_map.sources_per_cell(summary.cells.sources.sum())
    if not isinstance(per_cell, int | np.integer) or per_cell < 1:
        raise InputError(f"per_cell is a whole number of sources, 1 or more, not {quoted(per_cell)}.")
    compared = Comparison(summary, _checked_quantity(COMPARED, quantity), g_min, g_max, per_cell)
    if not compared.total:
        raise InputError(
            f"No source of {summary.name} has {quantity} at {magnitudes}: choose another quantity or range."
        )
    if each_source and not summary.identities:
        raise InputError(f"{summary.name} does not hold its single sources: leave out each_source.")
    scale = _with_limits(source_map.residual_scale(compared), limits)
    dots = source_map.position_markers(compared, frame)
    sources = counted(compared.total, "source")
    title = f"{LABELS[quantity]} of {sources} · {magnitudes} · {_data_label(summary)} · {FRAME_LABELS[frame]}"
    provenance = _summary_provenance(
        summary,
        "residuals",
        quantity=quantity,
        magnitudes=magnitudes,
        per_cell=0 if each_source else int(per_cell),
        frame=frame,
    )
    with backends.ready():
        value = hv.Dimension("residual", label=residual_label(quantity))
        if each_source:
            return _source_overlay(compared, frame, limits, title, value, provenance)
        figure = elements.map_overlay(compared.where_covered(compared.residual), frame, scale, title, value, provenance)
        return figure * elements.map_points(dots, 4, frame) if len(dots["x"]) else figure


def _source_overlay(
    compared: Comparison,
    frame: str,
    limits: tuple[float, float] | None,
    title: str,
    value: hv.Dimension,
    provenance: dict[str, Any],
) -> hv.Overlay:
    """A map of the catalogue's field with a dot for each source; or, with too many, the mean in each pixel."""
    view = source_map.field_view(compared.summary, frame)
    residuals = compared.of_each_row()[0]
    x, y = (axis[compared.rows] for axis in source_map.source_positions(compared.summary, frame))
    too_many_for_dots = len(x) > source_map.MOST_DOTS
    # Under dots the image is there only to carry the colour bar, so its pixels are small enough to be hidden.
    size = (300, 150) if too_many_for_dots else (1000, 500)
    screen = (
        projection.Screen(frame, *size)
        if view == source_map.WHOLE_SKY
        else source_map.screen_for_view(frame, view, size, 1)
    )
    # Ratios are averaged in their logarithms.
    means, _ = source_map.mean_per_pixel(screen, x, y, np.log(residuals) if compared.is_ratio else residuals)
    means = np.exp(means) if compared.is_ratio else means
    scale = _with_limits(source_map.residual_scale(compared, means if too_many_for_dots else residuals), limits)
    figure = elements.image_overlay(means, screen, scale, title, value, provenance)
    if too_many_for_dots:
        return figure
    order = source_map.unusual_on_top(scale, residuals)
    return figure * elements.coloured_points(x[order], y[order], residuals[order], scale, source_map.dot_pixels(len(x)))


def density(summary: SummaryOrPath, quantity: str = "parallax_error") -> hv.Overlay:
    """The density of sources against G, shaded by Datashader, with running percentiles and the shipped model.

    Parameters
    ----------
    summary : CatalogueSummary or path
        From `gaia_asf.compare`, or its file.
    quantity : str
        Any of `residuals`, for prediction against observation; or what the rows say by themselves: ``"asf_uwe"``,
        ``"observed_sigma_al"``, ``"f_good"``, ``"ac_fraction"`` or ``"relative_rho"``.

    Returns
    -------
    holoviews.Overlay
        Its y is the natural logarithm of the value on the axis, except for correlations and shares.

    Examples
    --------
    >>> import gaia_asf
    >>> summary = gaia_asf.compare("stars.csv")
    >>> figure = gaia_asf.plot.density(summary) + gaia_asf.plot.density(summary, "observed_sigma_al")
    """
    summary = _read_summary(summary)
    chart = density_chart(
        summary, _checked_quantity(DENSITIES, quantity), ASF(summary.release.name, weights=reference_weights(summary))
    )
    chart = chart._replace(title=f"{chart.title} · {_data_label(summary)}")
    return _overlay(chart, _summary_provenance(summary, "density", quantity=quantity))


def timeline(summary: SummaryOrPath, *, g_min: float = ACCEPTED_G[0], g_max: float = ACCEPTED_G[1]) -> hv.Overlay:
    """How much each scan counted, against time, with ESA's gaps and the intervals of loss that were found.

    Parameters
    ----------
    summary : CatalogueSummary or path
        From `gaia_asf.compare`, or its file.
    g_min, g_max : float
        The timeline's magnitude bands that overlap this range are combined.

    Returns
    -------
    holoviews.Overlay
        Its x is OBMT, in revolutions.

    Examples
    --------
    >>> import gaia_asf
    >>> figure = gaia_asf.plot.timeline(gaia_asf.compare("stars.csv"))
    >>> figure.get(0).kdims[0].name
    'obmt'
    """
    summary = _read_summary(summary)
    magnitudes = _magnitude_label(g_min, g_max)
    if summary.timeline is None:
        raise InputError(
            f"{summary.name} has no timeline: one needs {LEAST_SOURCES} five-parameter sources with errors."
        )
    chart = timeline_chart(summary, g_min, g_max, f"Weight of each scan · {magnitudes} · {_data_label(summary)}")
    return _overlay(chart, _summary_provenance(summary, "timeline", magnitudes=magnitudes))


def _overlay(chart: Chart, provenance: dict[str, Any]) -> hv.Overlay:
    """A chart as a HoloViews overlay, without its empty marks, which would still appear in the legend."""
    marks = [mark for mark in chart.marks if not mark.is_empty]
    with backends.ready():
        return elements.chart_overlay(chart._replace(marks=marks or chart.marks), provenance)


def _checked_predictor(asf: ASF) -> Predictor:
    if not isinstance(asf, ASF):
        raise InputError(f'Give the model first, as in ASF("dr3"), not {type(asf).__name__}.')
    return predictor_of(asf)


def _read_summary(summary: SummaryOrPath) -> CatalogueSummary:
    """The summary itself, or the one in a file."""
    if isinstance(summary, CatalogueSummary):
        return summary
    if not isinstance(summary, str | os.PathLike):
        raise InputError(f"Give what gaia_asf.compare returns, or its file, not {type(summary).__name__}.")
    if os.path.isfile(summary) and not is_summary(summary):
        raise InputError(f"{os.path.basename(summary)} is not a summary: pass a catalogue to gaia_asf.compare first.")
    return CatalogueSummary.read(summary)


def _checked_quantity(names: Collection[str], quantity: str) -> str:
    if not isinstance(quantity, str) or quantity not in names:
        raise InputError(f"Unknown quantity {quoted(quantity)}: choose from {', '.join(names)}.")
    return quantity


def _checked_range(pair: Any, what: str) -> tuple[float, float]:
    """Two increasing numbers. `what` names them in the error."""
    try:
        low, high = (value + 0.0 for value in pair)  # unlike float(), this refuses text
        if low < high:
            return float(low), float(high)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} are two numbers, the lower first, not {quoted(pair)}.")


def _magnitude_label(g_min: float, g_max: float) -> str:
    """A range of G in words, leaving out a bound that excludes nothing."""
    low, high = _checked_range((g_min, g_max), "g_min and g_max")
    return magnitude_range_label(low if low > ACCEPTED_G[0] else -np.inf, high if high < ACCEPTED_G[1] else np.inf)


def _with_limits(scale: Scale, limits: tuple[float, float] | None) -> Scale:
    """The scale with the caller's limits, if any. It becomes linear if they include zero."""
    if limits is None:
        return scale
    low, high = _checked_range(limits, "The limits")
    if not np.isfinite([low, high]).all():
        raise InputError(f"The limits must be finite, not {quoted(limits)}.")
    return scale._replace(low=low, high=high, log=scale.log and low > 0)


def _data_label(summary: CatalogueSummary) -> str:
    """Where the rows come from, as in "DR3" or "simulated DR2"."""
    release = summary.release.name.upper()
    return f"simulated {release}" if summary.kind == "simulated" else release


def _summary_provenance(summary: CatalogueSummary, figure: str, **settings: Any) -> dict[str, Any]:
    """What a saved figure records: its kind, its settings, and the catalogue and model behind it."""
    return {"figure": figure, **settings, "catalogue": summary.name, "data": summary.kind} | summary.provenance
