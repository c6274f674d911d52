"""Checking settings against what the output format can hold. Loads no NumPy."""

from collections.abc import Callable

from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, ConfigError, FileError
from hdrtm_cli.formats.registry import BY_KEY, FORMATS, Format

LONGEST_GAIN_MAP = 8192  # libultrahdr refuses more, as it is usually built


def check_output(settings: Settings) -> None:
    """Raise a ConfigError if the format cannot hold what the other settings ask for."""
    format = BY_KEY[settings.format]
    if settings.gain_map and settings.hdr:
        raise ConfigError("--hdr and --gain-map are two kinds of file; choose one")
    if settings.gain_map and not format.writes.gain_map:
        raise ConfigError("a gain map needs JPEG output; use --format jpg")
    if settings.hdr and not format.writes.pq:
        choices = _formats_that(lambda one: one.writes.pq)
        other = ", or --gain-map" if format.writes.gain_map else ""
        raise ConfigError(f"{format.name} cannot hold --hdr; use {choices}{other}")
    if not format.writes.alpha and (settings.bit_depth == 16 or settings.keep_alpha):
        raise ConfigError(f"{format.name} holds neither 16 bits nor alpha; use PNG or TIFF")
    if settings.bit_depth == 16 and not format.writes.deep:
        choices = _formats_that(lambda one: one.writes.deep)
        raise ConfigError(f"{format.name} cannot hold 16 bits; use {choices}")


def check_fits(key: str, height: int, width: int) -> None:
    name, longest = BY_KEY[key].name, BY_KEY[key].writes.longest_side
    if max(height, width) > longest:
        raise FileError(
            Cause.TOO_LARGE,
            f"{name} allows {longest} pixels a side",
            remedy="use PNG or --max-size",
        )


def _formats_that(wanted: Callable[[Format], bool]) -> str:
    *most, last = (one.name for one in FORMATS if wanted(one))
    return f"{', '.join(most)} or {last}"
