"""The views of the page, one folder each. They are listed in session/view_registry.py."""
