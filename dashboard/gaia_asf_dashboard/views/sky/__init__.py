"""The Sky view: one large map, and the star chosen on it. Start at `view.py`."""
