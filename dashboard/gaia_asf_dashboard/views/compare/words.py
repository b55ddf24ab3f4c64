"""The sentences under the maps of the Compare view."""

from gaia_asf import CatalogueSummary
from gaia_asf.calibration import get_release
from gaia_asf.catalogues import Comparison, caveat, judge
from gaia_asf.plot import LABELS, residual_label
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.views.observations.residual_maps import magnitudes
from gaia_asf_dashboard.widgets import markup


def verdict(summary: CatalogueSummary, state: State) -> str:
    """It is given only for the release that is chosen."""
    chosen, own = state.release.upper(), summary.release.name.upper()
    if chosen == own:
        return markup.paragraph(judge(summary).reason) + markup.paragraph(caveat(summary), "small muted")
    why = "it has no published errors yet" if get_release(state.release).forecast else f"these rows are of {own}"
    words = f"No verdict on {chosen}: {why}. The maps compare {own}'s rows with {own}'s model."
    return markup.paragraph(words, "warn")


def about_map(compared: Comparison, state: State, drawn: str) -> str:
    """`drawn` says what a colour stands for."""
    label = LABELS[state.compared]
    if compared.summary.set_aside and not len(compared.summary.cells.g):
        words = "The population column marks every source as not ordinary, so none is mapped: rename it to see them."
        return markup.paragraph(words, "warn")
    if not compared.total:
        return markup.paragraph(
            f"No source here has {label} at {magnitudes(state)}: choose another map or range.", "warn"
        )
    median = f"{compared.median:.3f}".replace("-", "−")
    sources = f"these {compared.total:,} sources" if compared.total > 1 else "this one source"
    words = f"Median {residual_label(state.compared)} of {sources}: {median}. {drawn}"
    return markup.paragraph(words, "small muted")
