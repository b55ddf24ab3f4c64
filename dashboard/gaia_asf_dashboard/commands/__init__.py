"""The commands of `gaia-asf`."""
