"""JPEG, and its gain maps."""
