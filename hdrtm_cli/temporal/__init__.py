"""Cuts, fades and smoothing over time, for the frames of a sequence. It touches no files."""
