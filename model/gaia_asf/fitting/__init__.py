"""Fitting the model to catalogue rows: magnitude curves, the scan timeline and the selection model."""
