"""The numbers of the chosen star, one function for each tab."""

from collections.abc import Mapping
from contextlib import suppress

from astropy.coordinates import SkyCoord

from gaia_asf import ASF, InputError, Star
from gaia_asf.maps import PARAMETER_UNITS, SYMBOLS, standard_errors
from gaia_asf.scanning import obmt_to_datetime
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.wording import counted

_NAMES = [f"σ({symbol})" for symbol in SYMBOLS]


def _unconstrained(star: Star) -> str:
    return markup.paragraph(f"This position is unconstrained: {star.why_unconstrained}.", "warn")


def notes_html(star: Star) -> str:
    """Lines that name the star's globular cluster, and say if its colour is not used as given. Usually empty."""
    return markup.paragraph(star.cluster_note, "small") + markup.paragraph(star.colour_warning, "small warn")


def errors_html(asf: ASF, star: Star) -> str:
    """The five errors, the range that real stars show, and the star's counts and chances. `star` is from `asf`."""
    counts = f"{counted(star.n_transits, 'transit')}, {counted(star.visibility_periods, 'visibility period')}"
    if not star.constrained:
        return _unconstrained(star) + markup.paragraph(counts + ".", "muted")

    position = SkyCoord(star.ra_deg, star.dec_deg, unit="deg")
    errors = standard_errors(star.covariance)
    lows, highs = asf.error_quantiles(position, star.g, [0.05, 0.95], bp_rp=star.bp_rp)
    rows = [
        (name, markup.number(error), unit, f"{markup.number(low, 2)} to {markup.number(high, 2)}")
        for name, error, unit, low, high in zip(_NAMES, errors, PARAMETER_UNITS, lows, highs, strict=True)
    ]
    table = markup.figures(("", "Error", "", "9 in 10 real stars"), rows, bold=1, words=(0, 2), classes="errors")

    cuts = star.release.cuts
    if cuts and star.visibility_periods < cuts.visibility_periods:
        counts += f" ({cuts.visibility_periods} are needed to be published)"
    lines = [f"{counts}; σ5d,max {markup.number(star.sigma5d_max)} mas", _chances(asf, star, position)]
    return table + "".join(markup.paragraph(line, "small muted") for line in lines)


def _chances(asf: ASF, star: Star, position: SkyCoord) -> str:
    """A line with the chances that the release lets us compute; empty if there are none."""
    chances = []
    with suppress(InputError):  # the release or the calibration has no selection function
        passing = asf.selection_probability(position, star.g, bp_rp=star.bp_rp)
        chances.append(f"passing the σ5d,max cut {passing:.1%}")
    if star.release.six_parameters:
        chances.append(f"six parameters {asf.six_parameter_probability(position, star.g):.0%}")
    return f"Chance of {'; of '.join(chances)}" if chances else ""


def releases_html(stars: Mapping[str, Star | None], chosen: str) -> str:
    """The errors in each release, side by side. A star is None where the chosen weights do not apply."""
    labels = [f"{name} [{unit}]" for name, unit in zip(_NAMES, PARAMETER_UNITS, strict=True)] + ["Transits"]
    columns = []
    for star in stars.values():
        if star:
            columns.append([*map(markup.number, standard_errors(star.covariance)), str(star.n_transits)])
        else:
            columns.append(["–"] * len(labels))
    rows = list(zip(labels, *columns, strict=True))
    table = markup.figures(("", *map(str.upper, stars)), rows, bold=1 + list(stars).index(chosen), classes="releases")

    note = "Positions are at each release's own epoch."
    if forecasts := [name.upper() for name, star in stars.items() if star and star.release.forecast]:
        note += f" Forecast: {', '.join(forecasts)}."
    return table + markup.paragraph(note, "small muted")


def covariance_html(star: Star) -> str:
    """The 5×5 matrix, with a note on its units."""
    if not star.constrained:
        return _unconstrained(star)
    units = "The covariance matrix on ICRS axes, in mas², mas²/yr and mas²/yr². Its diagonal is the errors squared."
    return markup.matrix(star.covariance) + markup.paragraph(units, "small muted")


def scans_html(star: Star, height: int = 220) -> str:
    """A table of every transit, which scrolls within `height` pixels."""
    transits = star.transits
    columns = (
        transits.obmt,
        obmt_to_datetime(transits.obmt),
        transits.fov,
        star.scan_angle_deg,
        transits.parallax_factor,
        star.weights,
        star.causes,
    )
    rows = [
        (
            f"{obmt:.2f}",
            str(date)[:10],
            str(fov),
            f"{angle:.0f}°",
            f"{factor:+.2f}".replace("-", "−"),
            f"{weight:.2f}" if weight else f"lost: {cause}",
        )
        for obmt, date, fov, angle, factor, weight, cause in zip(*columns, strict=True)
    ]
    classes = ["" if weight else "lost" for weight in star.weights]
    return markup.table(("OBMT", "Date", "FoV", "Angle", "ϖ factor", "Weight"), rows, [5], classes, height=height)
