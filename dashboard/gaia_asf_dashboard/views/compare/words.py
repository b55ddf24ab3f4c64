"""The sentences under the maps of the Compare view, as HTML."""

from gaia_asf import CatalogueSummary
from gaia_asf.calibration import get_release
from gaia_asf.catalogues import Comparison, judge_agreement
from gaia_asf.plot import LABELS, residual_label
from gaia_asf_dashboard.session.state import State
from gaia_asf_dashboard.views.observations.residual_maps import magnitudes
from gaia_asf_dashboard.widgets import markup


def verdict(summary: CatalogueSummary, state: State) -> str:
    """How well the catalogue agrees with the model; or, if the visitor has chosen another release, why not to say."""
    chosen_release = state.release.upper()
    rows_release = summary.release.name.upper()
    if chosen_release == rows_release:
        agreement = judge_agreement(summary)
        return markup.paragraph(agreement.reason) + markup.paragraph(agreement.caveat, "small muted")
    why = (
        "it has no published errors yet" if get_release(state.release).forecast else f"these rows are of {rows_release}"
    )
    text = f"No verdict on {chosen_release}: {why}. The maps compare {rows_release}'s rows with {rows_release}'s model."
    return markup.paragraph(text, "warn")


def about_map(compared: Comparison, state: State, key: str) -> str:
    """The median residual, followed by `key`, which says what a colour stands for; or why the map is empty."""
    if compared.summary.set_aside and not len(compared.summary.cells.g):
        text = "The population column marks every source as not ordinary, so none is mapped: rename it to see them."
        return markup.paragraph(text, "warn")
    if not compared.total:
        text = f"No source here has {LABELS[state.compared]} at {magnitudes(state)}: choose another map or range."
        return markup.paragraph(text, "warn")
    median = f"{compared.median:.3f}".replace("-", "−")
    sources = f"these {compared.total:,} sources" if compared.total > 1 else "this one source"
    return markup.paragraph(f"Median {residual_label(state.compared)} of {sources}: {median}. {key}", "small muted")
