"""Splitting a picture into base and detail layers."""
