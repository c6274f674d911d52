"""Writing JPEG."""

from typing import Any

from hdrtm_cli.arrays import Array
from hdrtm_cli.errors import ContentError
from hdrtm_cli.scene.colour import srgb_profile

LONGEST_SIDE = 65500


def encode(
    pixels: Array,
    quality: int,
    description: bytes = b"",
    pixel_aspect: float = 1.0,
    tagged: bool = True,
) -> bytes:
    """A file of uint8 RGB, `tagged` as sRGB. From quality 90, colour keeps its full resolution."""
    import imageio.v3 as iio

    if max(pixels.shape) > LONGEST_SIDE:
        raise ContentError(f"JPEG allows {LONGEST_SIDE} pixels a side; use PNG or --max-size")
    options: dict[str, Any] = {
        "quality": quality,
        "subsampling": "4:4:4" if quality >= 90 else "4:2:0",
        "comment": description,
        "icc_profile": srgb_profile() if tagged else None,
        "dpi": (300, round(300 * pixel_aspect)),
    }
    return iio.imwrite(
        "<bytes>", pixels, plugin="pillow", extension=".jpg", is_batch=False, **options
    )
