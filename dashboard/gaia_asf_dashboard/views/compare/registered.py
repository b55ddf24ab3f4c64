"""The view with its catalogues, its header menus and its figures for print."""

from gaia_asf_dashboard.session.visitor import Session
from gaia_asf_dashboard.views.common.base import Export, HeaderMenus
from gaia_asf_dashboard.views.compare import view
from gaia_asf_dashboard.views.compare.print_figures import figure_exports
from gaia_asf_dashboard.views.observations.catalogues import Catalogues


class CompareView(view.CompareView):
    def __init__(self, session: Session) -> None:
        super().__init__(session, session.shared(Catalogues))
        session.shared(Catalogues).param.watch(self.refresh_header, "summary")

    def header_menus(self) -> HeaderMenus:
        return HeaderMenus(weights=self.state.data == "own")

    def exports(self) -> list[Export]:
        return [*super().exports(), *figure_exports(self.session.shared(Catalogues).summary)]
