"""The Galaxy's globular clusters: how bright the sky is at a star because of one, and which it is.

Each cluster has the profile of King (1962), with the parameters of Harris (1996, AJ 112, 1487; 2010 edition).
"""

import csv
from functools import cache
from typing import NamedTuple

import numpy as np

import gaia_asf_assets
from gaia_asf._numerics.jit import kernel
from gaia_asf.sky import frames

EDGE_BRIGHTNESS = 25.0  # V mag/arcsec². A cluster ends here, because fainter light does not raise the errors.
# Outside a collapsed core the light falls more slowly than King's r⁻², so the profile is raised to this power.
_CUSP_POWER = 0.75
_BANDS = 4096  # of equal width in sin δ


class _Profiles(NamedTuple):
    """The k clusters in order of declination, and the range of them that can reach each band of the sky."""

    centres: np.ndarray  # ICRS unit vectors, (k, 3)
    central_brightness: np.ndarray  # V mag/arcsec², (k,)
    core_radius: np.ndarray  # radians, (k,)
    tidal_radius: np.ndarray  # radians, (k,)
    power: np.ndarray  # to which King's profile is raised, (k,)
    band_ranges: np.ndarray  # the index of the first cluster, and one past that of the last, (_BANDS, 2)


class Location(NamedTuple):
    """Where n positions lie among the globular clusters."""

    cluster: np.ndarray  # a number for each cluster, (n,); -1 outside them all
    brightness: np.ndarray  # V mag/arcsec², (n,); infinite outside them all


def locate(vectors: np.ndarray) -> Location:
    """The cluster that is brightest at each ICRS unit vector, (n, 3), and its surface brightness there."""
    cluster = np.empty(len(vectors), np.int16)
    brightness = np.empty(len(vectors))
    _locate(vectors, *_profiles(), cluster, brightness)
    return Location(cluster, brightness)


def surface_brightness(vectors: np.ndarray) -> np.ndarray:
    """The V-band surface brightness in mag/arcsec², (n,), at ICRS unit vectors; infinite outside every cluster."""
    return locate(vectors).brightness


def central_brightness(cluster: np.ndarray) -> np.ndarray:
    """The surface brightness in V mag/arcsec² at the centre of each cluster, (n,), numbered as in a `Location`."""
    return _profiles().central_brightness[cluster]


def cluster_at(vector: np.ndarray) -> str | None:
    """The name of the cluster that raises the errors at one ICRS unit vector, (1, 3), if there is one."""
    cluster = locate(vector).cluster[0]
    return _table()[cluster]["name"] if cluster >= 0 else None


@cache
def _table() -> list[dict[str, str]]:
    """The rows of the shipped table, in order of declination."""
    lines = gaia_asf_assets.path("tables", "globular_clusters.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return sorted(rows, key=lambda row: float(row["dec_deg"]))


@cache
def _profiles() -> _Profiles:
    def column(name: str) -> np.ndarray:
        return np.array([float(row[name]) for row in _table()])

    dec = np.radians(column("dec_deg"))
    tidal_radius = np.radians(column("tidal_radius_arcmin") / 60)
    # The running extremes rise with the index, even where a large cluster reaches past a small neighbour.
    north = np.maximum.accumulate(np.sin(dec + tidal_radius))
    south = np.minimum.accumulate(np.sin(dec - tidal_radius)[::-1])[::-1]
    band_edges = np.linspace(-1, 1, _BANDS + 1)
    return _Profiles(
        centres=frames.to_vectors(column("ra_deg"), column("dec_deg")),
        central_brightness=column("central_v_mag_arcsec2"),
        core_radius=np.radians(column("core_radius_arcmin") / 60),
        tidal_radius=tidal_radius,
        power=np.where(column("cusp") == 1, _CUSP_POWER, 1.0),
        band_ranges=np.column_stack([np.searchsorted(north, band_edges[:-1]), np.searchsorted(south, band_edges[1:])]),
    )


@kernel
def _locate(
    vectors: np.ndarray,
    centres: np.ndarray,
    central_brightness: np.ndarray,
    core_radius: np.ndarray,
    tidal_radius: np.ndarray,
    power: np.ndarray,
    band_ranges: np.ndarray,
    cluster: np.ndarray,
    brightness: np.ndarray,
) -> None:
    """Fill `cluster` and `brightness`, the fields of a `Location`, from the fields of `_Profiles`."""
    for n in range(len(vectors)):
        cluster[n] = -1
        brightness[n] = np.inf
        x, y, z = vectors[n, 0], vectors[n, 1], vectors[n, 2]
        if not abs(z) < 1:  # a pole, or no position at all
            continue
        band = min(int((z + 1) / 2 * _BANDS), _BANDS - 1)
        for k in range(band_ranges[band, 0], band_ranges[band, 1]):
            # Within a degree, the chord is the angle to one part in 10⁵.
            radius_squared = (x - centres[k, 0]) ** 2 + (y - centres[k, 1]) ** 2 + (z - centres[k, 2]) ** 2
            if radius_squared < tidal_radius[k] ** 2:
                # I ∝ [(1 + r²/r_c²)^-½ − (1 + r_t²/r_c²)^-½]²
                at_star = 1 / np.sqrt(1 + radius_squared / core_radius[k] ** 2)
                at_tidal_radius = 1 / np.sqrt(1 + (tidal_radius[k] / core_radius[k]) ** 2)
                fading = -5 * power[k] * np.log10((at_star - at_tidal_radius) / (1 - at_tidal_radius))
                if central_brightness[k] + fading < min(brightness[n], EDGE_BRIGHTNESS):
                    cluster[n] = k
                    brightness[n] = central_brightness[k] + fading
