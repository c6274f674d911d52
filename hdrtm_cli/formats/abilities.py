"""What each output format can hold. Loads no NumPy, so wrong usage is refused at once."""

from collections.abc import Callable
from typing import NamedTuple

from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ConfigError, ContentError


class Abilities(NamedTuple):
    name: str
    longest_side: int
    deep: bool = False  # 16 bits a channel
    pq: bool = False


ABILITIES = {
    "png": Abilities("PNG", 2**31 - 1, deep=True, pq=True),
    "jpg": Abilities("JPEG", 65500),
    "tif": Abilities("TIFF", 2**32 - 1, deep=True),
    "webp": Abilities("WebP", 16383),
    "avif": Abilities("AVIF", 32768, pq=True),
    "jxl": Abilities("JPEG XL", 2**18, deep=True, pq=True),
}
LONGEST_GAIN_MAP = 8192  # libultrahdr refuses more, as it is usually built


def check_output(settings: Settings) -> None:
    """Raise a ConfigError if the format cannot hold what the other settings ask for."""
    able = ABILITIES[settings.format]
    if settings.gain_map and settings.hdr:
        raise ConfigError("--hdr and --gain-map are two kinds of file; choose one")
    if settings.gain_map and settings.format != "jpg":
        raise ConfigError("a gain map needs JPEG output; use --format jpg")
    if settings.hdr and not able.pq:
        other = ", or --gain-map" if settings.format == "jpg" else ""
        raise ConfigError(f"{able.name} cannot hold --hdr; use {_those(lambda one: one.pq)}{other}")
    if settings.format == "jpg" and (settings.bit_depth == 16 or settings.keep_alpha):
        raise ConfigError("JPEG holds neither 16 bits nor alpha; use PNG or TIFF")
    if settings.bit_depth == 16 and not able.deep:
        raise ConfigError(f"{able.name} cannot hold 16 bits; use {_those(lambda one: one.deep)}")


def check_fits(format: str, height: int, width: int) -> None:
    able = ABILITIES[format]
    if max(height, width) > able.longest_side:
        raise ContentError(
            f"{able.name} allows {able.longest_side} pixels a side; use PNG or --max-size"
        )


def resolution(pixel_aspect: float, usual: int = 300) -> tuple[int, int]:
    """Pixels an inch across and down: near `usual`, in 16 bits, and in the ratio of the aspect."""
    if pixel_aspect == 1:
        return usual, usual
    aspect = min(max(pixel_aspect, 1e-3), 1e3)
    tried = sorted(range(1, min(2000, int(0xFFFF / aspect)) + 1), key=lambda n: abs(n - usual))
    across = min(tried, key=lambda n: round(abs(round(n * aspect) / n / aspect - 1), 6))
    return across, round(across * aspect)


def _those(wanted: Callable[[Abilities], bool]) -> str:
    *most, last = (one.name for one in ABILITIES.values() if wanted(one))
    return f"{', '.join(most)} or {last}"
