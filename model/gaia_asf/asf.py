"""The public face of the model: astropy objects in, arrays and tables out."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from astropy.coordinates import SkyCoord
from numpy.typing import ArrayLike

from gaia_asf._numerics.jit import for_blocks
from gaia_asf.errors import ASFWarning, InputError, quoted
from gaia_asf.prediction.calibration import ACCEPTED_G, TRUSTED_G
from gaia_asf.prediction.predictor import ErrorLaw, Prediction, Predictor
from gaia_asf.prediction.star import Star
from gaia_asf.prediction.weight_choices import WeightsSpec
from gaia_asf.scanning.weights import Interval
from gaia_asf.sky import frames, healpix

if TYPE_CHECKING:
    import xarray as xr
    from astropy.table import Table


class ASF:
    """The covariance that Gaia would publish for an ordinary star: Σ⁻¹ = ρ(G) Φ(position).

    Parameters are always in the order α*, δ, ϖ, μα*, μδ, in mas and mas/yr, along ICRS axes. A position with
    fewer than six visibility periods is unconstrained, and its results are NaN.

    Parameters
    ----------
    release : {"dr2", "dr3", "dr4", "dr5"}
        DR4 and DR5 are forecasts.
    weights : str, path or list of Interval, optional
        How much each transit counts: ``"fitted"`` (the default: ESA's gaps, and weights fitted to real rows),
        ``"gaps"``, ``"persistent"``, ``"paper"`` (the gaps and the paper's bad scans), ``"none"``, your own
        intervals in place of the gaps, a scan-edits file, or the f(t) file of Paper III.
    edits : list of Interval, optional
        Intervals to drop or down-weight on top of `weights`.
    calibration : path, optional
        A file from ``gaia-asf calibrate``, in place of the shipped one.
    error_law : callable, optional
        Your own σ_AL: from an array of G to the error of one CCD observation in mas.
    """

    def __init__(
        self,
        release: str = "dr2",
        *,
        weights: WeightsSpec = None,
        edits: Iterable[Interval | tuple] = (),
        calibration: str | os.PathLike | None = None,
        error_law: ErrorLaw | None = None,
    ) -> None:
        self._model = Predictor(release, weights, edits, calibration, error_law)

    def __repr__(self) -> str:
        return f"<ASF {self._model.release.label}, weights: {self._model.choice.name}>"

    @property
    def provenance(self) -> dict[str, object]:
        """The release, epoch, weights and calibration in use, and a forecast's assumptions."""
        return self._model.provenance

    def covariance(self, coords: SkyCoord, g: ArrayLike) -> np.ndarray:
        """The covariance matrices, of shape (..., 5, 5), at positions and magnitudes that broadcast together."""
        lon, lat, magnitudes, frame = _broadcast(coords, g)
        out = np.empty((lon.size, 5, 5))

        def work(block: slice) -> None:
            vectors = frames.to_vectors(lon.flat[block], lat.flat[block], frame)
            self._model.covariance_into(vectors, magnitudes.flat[block], out[block])

        for_blocks(work, lon.size)
        return out.reshape(*lon.shape, 5, 5)

    def sigma5d_max(self, coords: SkyCoord, g: ArrayLike) -> np.ndarray:
        """The `astrometric_sigma5d_max` that Gaia would publish, in mas, with DR2's DoF factor."""
        prediction, magnitudes = self._predict(*_broadcast(coords, g))
        return prediction.sigma5d_max.reshape(magnitudes.shape)

    def selection_probability(self, coords: SkyCoord, g: ArrayLike) -> np.ndarray:
        """The probability of passing the σ5d,max cut, for a source with enough visibility periods."""
        prediction, magnitudes = self._predict(*_broadcast(coords, g, warn=False))
        return self._model.selection_probability(prediction.longest_axis, magnitudes.ravel()).reshape(magnitudes.shape)

    def sigma_al(self, g: ArrayLike) -> np.ndarray:
        """The along-scan error of one CCD observation, in mas."""
        return self._model.sigma_al(check_magnitudes(g))

    def rho(self, g: ArrayLike) -> np.ndarray:
        """ρ(G), in mas⁻²."""
        return self._model.rho(check_magnitudes(g))

    def transits(self, coord: SkyCoord, g: float = 16.0) -> Table:
        """Every transit of one position, those in gaps included (their weight is 0).

        Columns: obmt, time (TCB at Gaia), fov (1 preceding, 2 following), scan_angle (east of north),
        parallax_factor (along scan), weight, and the cause of a loss. `g` matters to the weights alone.
        """
        return self._star(*_broadcast(coord, g, warn=False)).transit_table()

    def history(self, coord: SkyCoord, g: float) -> Table:
        """The five uncertainties after each transit that counts.

        Before the sixth visibility period the prior of Michalik et al. (2015) applies and only positions are given.
        """
        return self._star(*_broadcast(coord, g)).history_table()

    def sky_map(self, g: float, level: int = 7, frame: str = "icrs") -> xr.Dataset:
        """The matrices, σ5d,max and the scan statistics at the centres of nested HEALPix pixels.

        `level` is at most 9. `frame` ("icrs", "galactic" or "ecliptic") orients the grid, not the matrices.
        """
        from gaia_asf.prediction.skymap import sky_map  # xarray is slow to import

        magnitude = check_magnitudes(g)
        if magnitude.ndim:
            raise InputError("A sky map is for one magnitude: give g as a single number.")
        return sky_map(self._model, float(magnitude), healpix.check_level(level), frames.get_frame(frame))

    def sample(
        self,
        coords: SkyCoord,
        g: ArrayLike,
        parallax: ArrayLike = 0.0,
        pmra: ArrayLike = 0.0,
        pmdec: ArrayLike = 0.0,
        *,
        seed: int = 0,
        first_row: int = 0,
        cuts: bool = False,
    ) -> Table:
        """A mock catalogue with the archive's column names, drawn from the full covariance.

        Parameters
        ----------
        coords, g, parallax, pmra, pmdec
            The true values at the release's epoch, in mas and mas/yr unless they carry units.
        seed, first_row : int
            A row's noise depends on these and its row number alone. To draw a catalogue in chunks, pass the
            number of each chunk's first row.
        cuts : bool
            Apply the release's selection cuts: a source that fails keeps its position only.
        """
        from gaia_asf.simulate.mock import sample_table

        lon, lat, magnitudes, frame = _broadcast(coords, g)
        return sample_table(self._model, lon, lat, frame, magnitudes, (parallax, pmra, pmdec), seed, first_row, cuts)

    def _predict(self, lon: np.ndarray, lat: np.ndarray, g: np.ndarray, frame: str) -> tuple[Prediction, np.ndarray]:
        return self._model.predict(frames.to_vectors(lon.ravel(), lat.ravel(), frame), g.ravel()), g

    def _star(self, lon: np.ndarray, lat: np.ndarray, g: np.ndarray, frame: str) -> Star:
        if lon.size != 1:
            raise InputError(f"Give one position and one magnitude, not {lon.size}: loop over them for more.")
        ra, dec = frames.to_lonlat(frames.to_vectors(lon.ravel(), lat.ravel(), frame))
        return Star(self._model, ra.item(), dec.item(), g.item())


def check_magnitudes(g: ArrayLike, warn: bool = True, stacklevel: int = 3) -> np.ndarray:
    """G as an array; refuses what is no Gaia magnitude, and warns outside the trusted range."""
    try:
        magnitudes = np.asarray(np.ma.filled(np.asanyarray(g, dtype=float), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"G is a number or an array of numbers, not {quoted(g)}.") from None
    for extreme in (magnitudes.min(), magnitudes.max()) if magnitudes.size else ():
        if not ACCEPTED_G[0] <= extreme <= ACCEPTED_G[1]:
            raise InputError(f"G must be a number from {ACCEPTED_G[0]:g} to {ACCEPTED_G[1]:g}; got {extreme:g}.")
        if warn and not TRUSTED_G[0] <= extreme <= TRUSTED_G[1]:
            message = f"G = {extreme:g} is outside the trusted range, {TRUSTED_G[0]:g} to {TRUSTED_G[1]:g}."
            warnings.warn(message, ASFWarning, stacklevel=stacklevel)
            warn = False
    return magnitudes


def _broadcast(coords: SkyCoord, g: ArrayLike, warn: bool = True) -> tuple[np.ndarray, np.ndarray, np.ndarray, str]:
    lon, lat, frame = frames.coordinates_in_degrees(coords)
    magnitudes = check_magnitudes(g, warn, stacklevel=4)
    try:
        lon, lat, magnitudes = np.broadcast_arrays(lon, lat, magnitudes)
    except ValueError:
        raise InputError(
            f"Positions of shape {lon.shape} and G of shape {magnitudes.shape} do not broadcast."
        ) from None
    return lon, lat, magnitudes, frame
