"""The Sky view with its figures for print."""

from gaia_asf_dashboard.views.common.base import Export
from gaia_asf_dashboard.views.sky import view
from gaia_asf_dashboard.views.sky.print_figures import figure_exports


class SkyView(view.SkyView):
    def exports(self) -> list[Export]:
        return [*super().exports(), *figure_exports(self.session)]
