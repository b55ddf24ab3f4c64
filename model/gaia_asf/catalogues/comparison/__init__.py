"""From residuals to cells and histograms, and from those to a summary and its maps."""
