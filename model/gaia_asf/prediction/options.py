"""Checks of the options that `ASF` is built from: the release and calibration, the error law and crowding."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gaia_asf.calibration.calibration import Calibration, shipped_calibration
from gaia_asf.errors import InputError, quoted
from gaia_asf.releases import Release, get_release
from gaia_asf.sky import frames

Crowding = bool | float | None  # off or on, a number of sources per square degree, or None for the default
ErrorLaw = Callable[[np.ndarray], np.ndarray]  # from G to σ_AL


def release_and_calibration(name: str | Release | None, own: Calibration | None) -> tuple[Release, Calibration]:
    """The release and a calibration that suits it: the caller's own, or else the shipped one."""
    if name is None:
        name = own.release if own else "dr2"
    release = get_release(name)
    calibration = own or shipped_calibration(release.measured)
    if not release.takes_calibration_of(calibration.release):
        raise InputError(
            f"The calibration is for {calibration.release.upper()}, not {release.name.upper()}: "
            f'choose that release, as in ASF("{calibration.release}", …), or calibrate on rows of this one.'
        )
    return replace(release, calibrated=calibration.release == release.name), calibration


def checked_error_law(error_law: Any) -> ErrorLaw | None:
    if error_law is not None and not callable(error_law):
        raise InputError("An error law is a function from G to σ_AL in mas.")
    return error_law


def evaluate_error_law(error_law: ErrorLaw, g: np.ndarray | float) -> np.ndarray:
    """The caller's σ_AL in mas, in the shape of `g`. Anything but a positive angle for each G is refused."""
    given = error_law(np.asarray(g))
    try:
        sigma = np.broadcast_to(frames.in_unit(given, "mas"), np.shape(g))
    except (TypeError, ValueError):
        raise InputError("The error law must give one σ_AL, in mas or with a unit of angle, for each G.") from None
    if not np.all(np.isfinite(sigma) & (sigma > 0)):
        raise InputError("The error law gave a σ_AL that is not a positive number of mas.")
    return sigma


def checked_crowding(given: Any) -> Crowding:
    """None, a plain bool, or a density as a float in sources per square degree."""
    if given is None:
        return None
    if isinstance(given, bool | np.bool_):
        return bool(given)
    try:
        density = float(frames.in_unit(given, "deg-2"))
    except (TypeError, ValueError):
        density = np.nan
    if not 1 < density < 1e8:
        raise InputError(
            f"Crowding is True, False, or a number of Gaia sources per square degree; not {quoted(given)}."
        )
    return density
