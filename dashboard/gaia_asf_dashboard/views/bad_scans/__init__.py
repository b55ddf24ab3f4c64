"""The Bad scans view."""
