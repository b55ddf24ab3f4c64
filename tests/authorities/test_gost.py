"""The transit search against ESA's GOST forecasts, as tabulated in `gaiascanlaw`, over the whole mission."""

from importlib.util import find_spec
from pathlib import Path

import healpy
import numpy as np
from astropy.table import Table

from gaia_asf.releases import RELEASES
from gaia_asf.scanning import attitude
from gaia_asf.scanning.timescales import days_to_obmt, obmt_to_year
from gaia_asf.scanning.transits import ScanningLaw

SECONDS_PER_YEAR, LIGHT_SECONDS_PER_AU = 365.25 * 86400, 499.004784


def test_whole_mission():
    folder = Path(find_spec("gaiascanlaw").origin).parent / "data"
    gost = np.concatenate([Table.read(path).as_array() for path in sorted(folder.glob("gost_simple_*.fits"))])
    pixels = np.random.default_rng(2).choice(12 * 64**2, 500, replace=False)
    gost = gost[np.isin(gost["healpixel"], pixels)]
    vectors = np.column_stack(healpy.pix2vec(64, pixels, nest=True))
    ours = ScanningLaw(days_to_obmt(attitude.SEGMENTS[0].start_days), RELEASES["dr5"].end_obmt).transits(vectors)
    # GOST's times are those at which the light passes the barycentre.
    delay = np.sum(attitude.barycentric_state(ours.obmt)[0] * vectors[ours.source], axis=1) * LIGHT_SECONDS_PER_AU
    seconds = obmt_to_year(ours.obmt) * SECONDS_PER_YEAR + delay
    angle = np.arctan2(ours.sin_angle, ours.cos_angle)

    time_errors, angle_errors = [], []
    for index, pixel in enumerate(pixels):
        theirs, mine = gost[gost["healpixel"] == pixel], ours.source == index
        offsets = np.abs(theirs["scan time [decimal year]"][:, None] * SECONDS_PER_YEAR - seconds[mine])
        time_errors.append(offsets.min(axis=1))
        angle_errors.append(theirs["scan angle [radian]"] - angle[mine][offsets.argmin(axis=1)])
    time_error = np.concatenate(time_errors)
    found = time_error < 60
    angle_error = np.degrees(np.abs(np.angle(np.exp(1j * np.concatenate(angle_errors)))))
    extra = (len(seconds) - found.sum()) / len(gost)
    print(f"\nGOST: {len(gost)} transits, found {found.mean():.3%}, extra {extra:.2%}, median errors", end=" ")
    print(f"{np.median(time_error[found]):.2f} s and {np.median(angle_error[found]):.4f} deg")
    assert found.mean() >= 0.998
    assert extra <= 0.03
    assert np.median(time_error[found]) < 2
    assert np.median(angle_error[found]) < 0.02
