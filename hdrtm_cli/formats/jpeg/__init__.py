"""JPEG, with its gain maps."""

from hdrtm_cli.formats.jpeg.header import inspect, metadata
from hdrtm_cli.formats.jpeg.reading import decode
from hdrtm_cli.formats.jpeg.writing import encode, encode_with_gain_map

__all__ = ["decode", "encode", "encode_with_gain_map", "inspect", "metadata"]
