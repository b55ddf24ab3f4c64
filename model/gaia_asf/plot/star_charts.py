"""One star's track on the sky, and its uncertainties scan by scan."""

import numpy as np

from gaia_asf._numerics import matrices
from gaia_asf.plot.chart import Axis, Chart, Mark
from gaia_asf.plot.colours import BLUE, GREEN, GREY, ORANGE
from gaia_asf.prediction.star import Star, track
from gaia_asf.scanning.timescales import obmt_to_year

# Five hues are too many for colour-blind readers, so a motion is its position's colour, dashed.
_PARAMETER_COLOURS = (BLUE, ORANGE, GREEN, BLUE, ORANGE)
_HEAD = 0.03 * np.exp(1j * np.radians([25, -25]))  # an arrow's two barbs, in sizes of the track


def track_chart(star: Star, parallax: float, pmra: float, pmdec: float) -> Chart:
    """The track, an arrow along each scan and the magnified error ellipse."""
    release, transits = star.model.release, star.transits
    times = np.linspace(release.start_obmt, release.end_obmt, int(100 * release.years))
    east, north = track(star.ra_deg, star.dec_deg, np.r_[times, transits.obmt], release.epoch, parallax, pmra, pmdec)
    path, scans = np.split(east + 1j * north, [len(times)])
    size = max(np.ptp(path.real), np.ptp(path.imag), 1.0)

    along = size * (transits.sin_angle + 1j * transits.cos_angle)
    half = along * np.where(transits.fov == 1, 0.11, 0.07)  # the two fields often scan along one line
    tip, pen_up = scans + half, np.full(len(scans), complex(np.nan, np.nan))
    arrows = np.column_stack([scans - half, tip, tip - along * _HEAD[0], tip - along * _HEAD[1], tip, pen_up])

    outline, magnification = np.array([1, 1j]) @ matrices.ellipse(star.covariance[:2, :2]), 1.0
    if outline.size:
        room = max(0.14 * size / np.abs(outline).max(), 1)
        decade = 10 ** np.floor(np.log10(room))
        magnification = decade * max(step for step in (1, 2, 5) if step * decade <= room)
    outline = outline * magnification

    marks = [
        Mark("track", "line", _offsets(path)),
        Mark("fov1", "line", _offsets(arrows[star.counted & (transits.fov == 1)]), "FoV 1", BLUE, 0.9),
        Mark("fov2", "line", _offsets(arrows[star.counted & (transits.fov == 2)]), "FoV 2", ORANGE, 0.9),
        Mark("lost", "line", _offsets(arrows[~star.counted]), "lost", GREY, 0.5),
        Mark("ellipse", "line", _offsets(outline), f"1σ × {magnification:g}", GREEN, width=2.5),
    ]
    everything = np.r_[path, arrows[:, :2].ravel(), outline]
    spans = np.array([(part.min(), part.max()) for part in (everything.real, everything.imag)])
    aspect = 1.3
    reach = 0.54 * max(np.ptp(spans[0]) / aspect, np.ptp(spans[1]), 1.0) * np.array([aspect, 1])
    x, y = ((float(middle - r), float(middle + r)) for middle, r in zip(spans.mean(axis=1), reach, strict=True))
    return Chart("Track on the sky", Axis("Δα* [mas]", x), Axis("Δδ [mas]", y), marks, aspect, on_sky=True)


def _offsets(points: np.ndarray) -> dict[str, np.ndarray]:
    return {"east": points.real.flatten(), "north": points.imag.flatten()}


def history_chart(star: Star) -> Chart:
    release, sigma = star.model.release, star.errors_after_each_scan()
    finite = sigma[np.isfinite(sigma)]
    low, high = (0.6 * finite.min(), 1.5 * min(finite.max(), 200 * finite.min())) if finite.size else (0.1, 10.0)
    gaps = [
        (i.start, i.end)
        for i in star.model.weights.intervals
        if i.weight < 0.5 and i.g_min <= star.g < i.g_max and i.end - i.start > 0.5
    ]
    start, end = obmt_to_year(np.reshape(gaps, (-1, 2))).T
    boxes = {"year": start, "sigma": np.full(len(gaps), low), "end": end, "top": np.full(len(gaps), high)}
    marks = [Mark("gaps", "boxes", boxes, "gap", GREY, 0.25, 0)]

    # Each value holds until the next scan, and the last to the end.
    years = obmt_to_year(np.r_[star.transits.obmt[star.counted], release.end_obmt]).repeat(2)[1:-1]
    for name, symbol, colour, steps in zip(
        matrices.PARAMETERS, matrices.SYMBOLS, _PARAMETER_COLOURS, sigma.repeat(2, axis=0).T, strict=True
    ):
        line = Mark(name, "line", {"year": years, "sigma": steps}, symbol, colour, width=2)
        marks.append(line._replace(dash="dashed") if name.startswith("pm") else line)
    return Chart(
        "Uncertainty after each scan",
        Axis("Year", (float(obmt_to_year(release.start_obmt)), float(obmt_to_year(release.end_obmt)))),
        Axis("σ [mas, mas/yr]", (float(low), float(high)), log=True),
        marks,
    )
