"""The Panel app and the command line of gaia-asf."""
