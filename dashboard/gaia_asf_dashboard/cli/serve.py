"""The command that starts the dashboard."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from gaia_asf._support.progress import progress
from gaia_asf.errors import InputError
from gaia_asf_dashboard.cli.options import DEFAULT_MODEL, ColumnChoices, ModelOptions, column_choices, say

if TYPE_CHECKING:
    from gaia_asf.catalogues.comparison.summary import Summary
    from gaia_asf_dashboard.session.settings import Settings


def serve(
    *,
    port: int = 5006,
    address: str = "127.0.0.1",
    no_browser: bool = False,
    catalogue: Path | None = None,
    service: str | None = None,
    columns: ColumnChoices = None,
    options: ModelOptions = DEFAULT_MODEL,
) -> None:
    """Open the dashboard.

    Parameters
    ----------
    port
        To listen on; 0 picks a free one.
    address
        To listen on; 0.0.0.0 serves other machines.
    no_browser
        Do not open a browser.
    catalogue
        A catalogue, a folder of them or a summary, for the Compare and Bad scans views.
    service
        The address of a TAP service that the page offers in place of the public Gaia archives.
    """
    say("Starting the dashboard…")
    from gaia_asf_dashboard.server import process

    with process.listening(address, port) as sockets:
        configured = _settings(options, catalogue, column_choices(columns), service)
        process.run(sockets, address, configured, open_browser=not no_browser)


def _settings(
    options: ModelOptions, catalogue: Path | None, columns: Mapping[str, str], service: str | None
) -> Settings:
    from gaia_asf.calibration.weight_choices import is_named
    from gaia_asf_dashboard.session.settings import Settings

    summary = _summary_of(catalogue, options, columns) if catalogue else None
    model = options.model(summary.release.name if summary else None)
    from_file = options.weights is not None and not is_named(options.weights)
    return Settings(
        {"release": model.release.name, "weights": "own" if from_file else model.weight_choice.name}
        | ({"data": "server", "view": "compare"} if summary else {}),
        options.weights if from_file else None,
        model.calibration if options.calibration else None,
        summary,
        service,
        options.density,
    )


def _summary_of(path: Path, options: ModelOptions, columns: Mapping[str, str]) -> Summary:
    from gaia_asf.catalogues.comparison import streaming
    from gaia_asf.catalogues.comparison.summary import Summary, is_summary
    from gaia_asf.io.reader import ReadOptions
    from gaia_asf.releases import get_release

    if is_summary(path):
        summary = Summary.read(path)
        if get_release(options.release or summary.release) != summary.release:
            raise InputError(
                f"{path.name} is a summary of {summary.release.label}: use release {summary.release.name} for it."
            )
    else:
        with progress(f"Reading {path.name}") as report:
            work = streaming.plan([path], ReadOptions(options.release, columns), options.assumed_release)
            summary = streaming.summarise(work, path.name, options.model(work.release.name), report)
    say(*summary.notes)
    return summary
