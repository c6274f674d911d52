"""Gain maps, whichever format carries them."""
