"""From the options of `gaia-asf serve` to the settings that every visitor shares."""

from collections.abc import Callable, Mapping
from pathlib import Path

import gaia_asf
from gaia_asf.calibration import Calibration, is_named
from gaia_asf_dashboard.session.settings import Settings


def settings_for(
    release: str | None,
    catalogue: Path | None,
    columns: Mapping[str, str],
    service: str | None,
    say: Callable[..., object],
    *,
    weights: str | None,
    calibration: Path | None,
    crowding: bool | float | None,
) -> Settings:
    """Check the options of `gaia-asf serve`, and summarise the server's catalogue if it has one.

    `say` prints lines on the terminal. Options that contradict each other raise an `InputError`.
    """
    own_calibration = Calibration.read(calibration) if calibration else None
    summary = None
    if catalogue:
        from gaia_asf.catalogues import is_summary

        if is_summary(catalogue):
            summary = gaia_asf.compare(catalogue)
            if release and gaia_asf.ASF(release).release != summary.release.name:
                raise gaia_asf.InputError(
                    f"{catalogue.name} is a summary of {summary.release.label}: "
                    f"use release {summary.release.name} for it."
                )
            say(*summary.notes)
        else:
            summary = gaia_asf.compare(
                catalogue, release, weights=weights, calibration=own_calibration, crowding=crowding, columns=columns
            )
        release = summary.release.name
    asf = gaia_asf.ASF(release, weights=weights, calibration=own_calibration, crowding=crowding)
    if assumptions := asf.provenance.get("assumptions"):
        say(assumptions)
    weights_file = None if weights is None or is_named(weights) else weights
    defaults = {"release": asf.release, "weights": "own" if weights_file else str(asf.provenance["weights"])}
    if summary:
        defaults |= {"data": "server", "view": "compare"}
    return Settings(
        defaults=defaults,
        weights_file=weights_file,
        calibration=own_calibration,
        catalogue=summary,
        service=service,
        crowding=crowding,
    )
