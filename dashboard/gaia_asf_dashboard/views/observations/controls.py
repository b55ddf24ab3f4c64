"""The controls that choose, upload and fetch observations."""

from typing import Any

import panel as pn

from gaia_asf.io import SERVICES
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.session.transfers import UPLOAD_BYTES
from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.observations.catalogues import Catalogues
from gaia_asf_dashboard.widgets import markup
from gaia_asf_dashboard.widgets.components import Html, Uploader, box, select, styled

_FETCH_ROWS = (10_000, 50_000, 200_000)


def source_controls(session: Session, catalogues: Catalogues) -> list[Any]:
    """The menu of catalogues, and the box for uploading one."""

    def options() -> dict[str, str]:
        labels = {"Real Gaia sample (shipped)": "shipped", "Simulated survey": "simulated"}
        if served := session.settings.catalogue:
            labels[f"Server's: {served.name}"] = "server"
        if catalogues.own:
            labels[f"Yours: {catalogues.own.name}"] = "own"
        return labels

    source = select("Observations", options(), session.state, "data")
    catalogues.param.watch(lambda _: source.param.update(options=options()), "own")
    return [source, Uploader(catalogues.uploaded, url=session.visitor_files.upload_url, limit=UPLOAD_BYTES)]


def position_menu(state: State, catalogues: Catalogues) -> pn.widgets.Select:
    """The menu of position columns. It is shown only for a file in which several pairs could be the position."""
    menu = pn.widgets.Select(label="Position columns", **styled(visible=False))

    def offer(*_: Any) -> None:
        positions = catalogues.own.positions if catalogues.own and state.data == "own" else []
        options = {", ".join(pair): pair for pair in positions}
        menu.param.update(options=options, value=positions[0] if positions else None, visible=len(positions) > 1)

    def chosen(event: Any) -> None:
        if event.new and event.new != catalogues.own.positions[0]:
            catalogues.read_again({"ra": event.new[0], "dec": event.new[1]})

    catalogues.param.watch(offer, ["own", "summary"])
    menu.param.watch(chosen, "value")
    offer()
    return menu


def fetcher(session: Session, catalogues: Catalogues) -> pn.Column:
    """The controls that fetch a random sample from an archive, and show the query if that fails."""
    services = {"This server's": url} if (url := session.settings.service) else SERVICES
    service = pn.widgets.Select(label="Archive", options=list(services), **styled())
    rows = pn.widgets.Select(label="Sources", options={f"{count:,}": count for count in _FETCH_ROWS}, **styled())
    action = Html(lambda _: catalogues.fetch(service.value, services[service.value], int(rows.value)))

    def draw(*_: Any) -> None:
        why = markup.paragraph("The archive could not be used. This ADQL gives the same sample:", "small warn")
        query = why + markup.code(catalogues.offline) if catalogues.offline else ""
        action.html = markup.button("Fetch a random sample", "fetch") + query

    catalogues.param.watch(draw, "offline")
    draw()
    return box("stack", box("pair", service, rows), action)
