"""The labels of a `population` column, which tell a fit what kind of star each row is."""

import numpy as np

_INFLATED = ("nearby", "crowded", "xray", "variable")  # their errors are larger than an ordinary star's
_PICKED = ("cluster", "quasar", "eclipsing")  # ordinary, but chosen for what they are and not at random
# Ordinary stars that were chosen by brightness, colour or parallax. The "clean" ones were also cut on RUWE.
_SELECTED = ("selected", "clean")
_LABELS = {"field", *_PICKED, *_SELECTED, *_INFLATED}


def are_our_labels(labels: set[str]) -> bool:
    """Whether a `population` column with these values uses gaia-asf's labels. If not, the column is ignored."""
    return labels <= _LABELS and bool(labels & {"field", "quasar", "eclipsing"})


def population_columns(labels: np.ndarray, g: np.ndarray) -> dict[str, np.ndarray]:
    """The boolean columns of `Rows`, each (n,), that follow from each row's label and G."""
    too_good = (labels == "cluster") & (g >= 19)  # because of cuts on quality
    return {
        "ordinary": ~(np.isin(labels, _INFLATED) | too_good),
        "picked": np.isin(labels, _PICKED),
        "selected": np.isin(labels, _SELECTED),
        "cut_on_ruwe": labels == "clean",
    }
