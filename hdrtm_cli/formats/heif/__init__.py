"""AVIF and HEIC, which share the HEIF container."""

from hdrtm_cli.formats.heif.header import inspect, metadata
from hdrtm_cli.formats.heif.reading import decode
from hdrtm_cli.formats.heif.writing import encode, encode_pq

__all__ = ["decode", "encode", "encode_pq", "inspect", "metadata"]
