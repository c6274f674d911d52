"""Camera raw files."""

from hdrtm_cli.formats.raw.header import inspect, metadata
from hdrtm_cli.formats.raw.reading import decode

__all__ = ["decode", "inspect", "metadata"]
