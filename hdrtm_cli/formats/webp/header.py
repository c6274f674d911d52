"""A WebP file is SDR whatever its header says."""

from hdrtm_cli.formats.bitmap.header import inspect, metadata

__all__ = ["inspect", "metadata"]
