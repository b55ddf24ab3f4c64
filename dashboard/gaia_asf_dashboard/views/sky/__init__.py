"""The Sky view."""
