"""Portable float maps."""
