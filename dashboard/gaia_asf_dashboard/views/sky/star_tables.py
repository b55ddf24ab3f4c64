"""The numbers of the chosen star, one function for each tab."""

from collections.abc import Mapping

import numpy as np

from gaia_asf import Star
from gaia_asf.calibration import SPREAD_SIGMAS
from gaia_asf.maps import PARAMETER_UNITS, SYMBOLS, standard_errors
from gaia_asf.scanning import obmt_to_datetime
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.wording import counted

_NAMES = [f"σ({symbol})" for symbol in SYMBOLS]
_NINE_IN_TEN = np.searchsorted(SPREAD_SIGMAS, [-1.645, 1.645])


def _unconstrained(star: Star) -> str:
    return markup.paragraph(f"This position is unconstrained: {star.why_unconstrained}.", "warn")


def errors_html(star: Star) -> str:
    found = star.summary()
    transits, periods = found["n_transits"], found["visibility_periods"]
    counts = f"{counted(transits, 'transit')}, {counted(periods, 'visibility period')}"
    if not star.constrained:
        return _unconstrained(star) + markup.paragraph(counts + ".", "muted")
    model, errors = star.model, standard_errors(star.covariance)
    low, high = np.exp(model.spread(star.vector, np.array([star.g]))[0, _NINE_IN_TEN])
    rows = [
        (name, markup.number(error), unit, f"{markup.number(error * low, 2)} to {markup.number(error * high, 2)}")
        for name, error, unit in zip(_NAMES, errors, PARAMETER_UNITS, strict=True)
    ]
    if (cuts := model.release.cuts) and found["visibility_periods"] < cuts.visibility_periods:
        counts += f" ({cuts.visibility_periods} are needed to be published)"
    chances = []
    if model.has_selection:
        chances.append(f"passing the cut {model.selection_probability(star.prediction.longest_axis, star.g)[0]:.1%}")
    if model.release.six_parameters:
        chances.append(f"six parameters {model.six_parameter_probability(star.vector, star.g)[0]:.0%}")
    lines = (
        f"{counts}; σ5d,max {markup.number(found['sigma5d_max'])} mas",
        f"Chance of {'; of '.join(chances)}" * bool(chances),
    )
    table = markup.figures(("", "Error", "", "9 in 10 real stars"), rows, bold=1, words=(0, 2), classes="errors")
    return table + "".join(markup.paragraph(line, "small muted") for line in lines)


def releases_html(stars: Mapping[str, Star | None], chosen: str) -> str:
    """`stars` holds the same star in each release, or None where the chosen weights do not apply."""
    blank = ["–"] * 6
    columns = [
        [*map(markup.number, standard_errors(star.covariance)), f"{star.prediction.n_transits[0]:.0f}"]
        if star
        else blank
        for star in stars.values()
    ]
    names = [f"{name} [{unit}]" for name, unit in zip(_NAMES, PARAMETER_UNITS, strict=True)]
    rows = list(zip([*names, "Transits"], *columns, strict=True))
    forecasts = [name.upper() for name, star in stars.items() if star and star.model.release.forecast]
    note = "Positions are at each release's own epoch." + f" Forecast: {', '.join(forecasts)}." * bool(forecasts)
    table = markup.figures(("", *map(str.upper, stars)), rows, bold=1 + list(stars).index(chosen), classes="releases")
    return table + markup.paragraph(note, "small muted")


def covariance_html(star: Star) -> str:
    if not star.constrained:
        return _unconstrained(star)
    units = "The covariance matrix on ICRS axes, in mas², mas²/yr and mas²/yr². Its diagonal is the errors squared."
    return markup.matrix(star.covariance) + markup.paragraph(units, "small muted")


def scans_html(star: Star, height: int = 220) -> str:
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
