"""Directions on the sky: frames, HEALPix and the map projection."""
