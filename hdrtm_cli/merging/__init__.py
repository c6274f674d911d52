"""From exposures to radiance. It knows nothing of files."""
