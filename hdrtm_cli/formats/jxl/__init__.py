"""JPEG XL."""

from hdrtm_cli.formats.jxl.header import inspect, metadata
from hdrtm_cli.formats.jxl.reading import decode
from hdrtm_cli.formats.jxl.writing import encode, encode_pq

__all__ = ["decode", "encode", "encode_pq", "inspect", "metadata"]
