"""Reading gain maps, whichever format carries them."""
