"""The error for a set that cannot be merged. This module does not load NumPy."""

from hdrtm_cli.errors import FileError


class UnmergeableError(FileError):
    """The frames are readable but form no bracket. The text names a frame and gives the reason."""
