"""Scores of a display picture against its HDR source."""
