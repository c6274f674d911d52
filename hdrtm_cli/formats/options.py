"""The options that every writer receives. Loads no NumPy."""

from typing import NamedTuple

from hdrtm_cli.scene.metadata import NO_METADATA, Metadata


class Options(NamedTuple):
    stamp: bytes = b""
    quality: int = 92  # of lossy formats, each on its encoder's own scale
    small: bool = False  # a lossless format may spend more time on a smaller file
    pixel_aspect: float = 1.0  # width over height
    metadata: Metadata = NO_METADATA


def resolution(pixel_aspect: float, usual: int = 300) -> tuple[int, int]:
    """Pixels an inch across and down: near `usual`, in 16 bits, and in the ratio of the aspect."""
    if pixel_aspect == 1:
        return usual, usual
    aspect = min(max(pixel_aspect, 1e-3), 1e3)
    tried = sorted(range(1, min(2000, int(0xFFFF / aspect)) + 1), key=lambda n: abs(n - usual))
    across = min(tried, key=lambda n: round(abs(round(n * aspect) / n / aspect - 1), 6))
    return across, round(across * aspect)
