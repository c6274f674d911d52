"""OpenEXR."""

from hdrtm_cli.formats.exr.header import inspect, metadata
from hdrtm_cli.formats.exr.pixels import decode, encode, encode_scene

__all__ = ["decode", "encode", "encode_scene", "inspect", "metadata"]
