"""`gaia-asf serve`: the dashboard."""

from pathlib import Path

from gaia_asf_dashboard.cli.options import DEFAULT_MODEL, ColumnChoices, ModelOptions, column_choices, say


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
        The port to listen on; 0 picks a free one.
    address
        The address to listen on; 0.0.0.0 serves other machines.
    no_browser
        Do not open a browser.
    catalogue
        A catalogue, a folder of them or a summary, for the Compare and Bad scans views.
    service
        The address of a TAP service that the page offers in place of the public Gaia archives.
    """
    say("Starting the dashboard…")
    from gaia_asf_dashboard.server import process, start_up

    with process.listening(address, port) as sockets:
        settings = start_up.settings_for(
            options.release, catalogue, column_choices(columns), service, say, **options.keywords
        )
        process.run(sockets, address, settings, open_browser=not no_browser)
