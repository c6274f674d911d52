"""TIFF."""

from hdrtm_cli.formats.tiff.header import inspect, metadata
from hdrtm_cli.formats.tiff.reading import decode
from hdrtm_cli.formats.tiff.writing import encode, encode_scene

__all__ = ["decode", "encode", "encode_scene", "inspect", "metadata"]
