"""Pillow decodes WebP, with its profile and orientation."""

from hdrtm_cli.formats.bitmap.reading import decode

__all__ = ["decode"]
