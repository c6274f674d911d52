"""Scores of a tone-mapped SDR image against its HDR source."""
