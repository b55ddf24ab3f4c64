"""The sliders, figures and computations of the lessons. Their texts are Markdown files in gaia_asf_assets/lessons."""
