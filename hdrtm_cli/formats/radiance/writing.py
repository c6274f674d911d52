"""Writing Radiance, as flat RGBE scanlines: photographs have few runs."""

import numpy as np

from hdrtm_cli.arrays import Floats, brightest_channel
from hdrtm_cli.bands import each_band
from hdrtm_cli.formats.options import Options
from hdrtm_cli.scene.colour import REC709
from hdrtm_cli.scene.model import Scene

_PIECE = 96  # many readers take a header line in a buffer of 128 bytes
_RADIANCE_NAMES = {"owner": "OWNER", "capDate": "CAPDATE"}


def encode_scene(rgb: Floats, scene: Scene, options: Options) -> bytes:
    """Attributes named hdrtm:… are cut into numbered lines."""
    stamp, pixel_aspect, attributes = (
        options.stamp,
        options.pixel_aspect,
        options.metadata.attributes,
    )
    lines = ["#?RADIANCE", "FORMAT=32-bit_rle_rgbe", "SOFTWARE=hdrtm"]
    lines.append("PRIMARIES=" + " ".join(f"{number:g}" for point in REC709 for number in point))
    if pixel_aspect != 1:
        lines.append(f"PIXASPECT={1 / pixel_aspect:.7g}")  # Radiance's is height over width
    if stamp:
        lines.append(f"hdrtm={stamp.decode()}")
    for name, value in attributes.items():
        text = " ".join(str(value).split())
        if name in _RADIANCE_NAMES:
            lines.append(f"{_RADIANCE_NAMES[name]}={text}")
        elif name.startswith("hdrtm:"):
            starts = enumerate(range(0, len(text), _PIECE))
            lines += (f"{name}:{number}={text[at : at + _PIECE]}" for number, at in starts)
    header = b"".join(map(_ended, lines)) + b"\n-Y %d +X %d\n" % rgb.shape[:2]
    return b"".join([header, *each_band(lambda rows: _rgbe(rgb[rows]), rgb.shape)])


def _ended(line: str) -> bytes:
    """End a header line. One that exactly fills a reader's buffer would seem to end the header."""
    data = line.encode()
    while any(len(data) % (2**bits - 1) == 0 for bits in range(7, 13)):
        data += b" "
    return data + b"\n"


def _rgbe(rgb: Floats) -> bytes:
    """Mantissas round down, since readers add a half. The largest is 128 or more."""
    peaks = brightest_channel(rgb)
    exponents = np.frexp(peaks)[1]
    pixels = np.empty((*peaks.shape, 4), np.uint8)
    pixels[..., :3] = np.ldexp(rgb, 8 - exponents[..., None])
    pixels[..., 3] = exponents + 128
    pixels[peaks < 2.0**-127] = 0
    return pixels.tobytes()
