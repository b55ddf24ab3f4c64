"""The sentences above a view of observations."""

import re

from gaia_asf import CatalogueSummary
from gaia_asf.catalogues import is_reproducible, reference_weights
from gaia_asf.io import describe_counts
from gaia_asf_dashboard.views.common.labels import WEIGHTS
from gaia_asf_dashboard.widgets import markup


def origin(summary: CatalogueSummary, shipped: bool) -> str:
    """For a title."""
    return f"{summary.kind} " * (shipped or summary.kind == "simulated") + summary.release.name.upper()


def page_notes(summary: CatalogueSummary) -> list[str]:
    """The first few, without advice that is for the command line."""
    return [re.sub(r"; --\w+ overrules that", "", note) for note in summary.notes[:6]]


def describe(summary: CatalogueSummary, shipped: bool) -> str:
    """How many sources there are, of what kind, and how they were read."""
    mapped = int(summary.cells.sources.sum())
    release = summary.release.name.upper()
    if shipped:
        kinds = {"DR2": "field and cluster stars, quasars, binaries", "DR3": "cluster and field stars"}[release]
        text = f"{mapped:,} {release} sources ({kinds}): so few give a coarse map."
    else:
        aside = f" {summary.set_aside:,} that are not ordinary stars are left off the maps." * bool(summary.set_aside)
        text = f"{summary.name}, {release}. {describe_counts(summary.counts)}.{aside}"
    weights = str(WEIGHTS.get(summary.provenance["weights"], summary.provenance["weights"]))
    # A mock that has lost its marks cannot be told from real rows, so only the shipped ones are vouched for.
    badge = "Simulated" if summary.kind == "simulated" else "Real data" if shipped else "Catalogue"
    notes = page_notes(summary)
    if not is_reproducible(summary):
        weights += f", with the edits {edits}" if (edits := summary.provenance.get("edits")) else ""
        notes.append(
            f"What-if edits and single sources are reckoned from “{WEIGHTS[reference_weights(summary)]}” alone."
        )
    about = markup.paragraph(f"{text} Scan weights: {weights}.", "muted", badge)
    return about + markup.paragraph(" ".join(notes), "small warn")
