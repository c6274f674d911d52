"""Size limits, checked against the header before any memory is allocated."""

from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError


def check_size(width: int, height: int, settings: Settings) -> None:
    if width < 1 or height < 1:
        raise FileError(Cause.DAMAGED, f"the header gives an impossible size, {width} × {height}")
    if width * height > settings.max_megapixels * 1e6:
        raise FileError(
            Cause.TOO_LARGE,
            f"{width} × {height} is past the limit of {settings.max_megapixels:g} megapixels",
            remedy="raise it with --set max_megapixels=N",
        )


def too_short(width: int, height: int) -> FileError:
    return FileError(
        Cause.DAMAGED, f"the file is truncated: too short for its {width} × {height} pixels"
    )


def header_too_long(limit: int) -> FileError:
    return FileError(Cause.TOO_LARGE, f"the header is longer than the limit of {limit >> 20} MiB")
