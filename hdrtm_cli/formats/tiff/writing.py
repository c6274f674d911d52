"""Writing TIFF."""

from hdrtm_cli.arrays import Array
from hdrtm_cli.formats.profiles import srgb_profile


def encode(pixels: Array, description: bytes, pixel_aspect: float) -> bytes:
    import imageio.v3 as iio

    return iio.imwrite(
        "<bytes>",
        pixels,
        plugin="tifffile",
        extension=".tif",
        photometric="rgb",
        planarconfig="contig",
        extrasamples=["unassalpha"] * (pixels.shape[2] - 3),
        compression="zlib",
        compressionargs={"level": 1},
        predictor=True,
        description=description,
        software="hdrtm",
        metadata=None,
        iccprofile=srgb_profile(),
        resolution=(72, 72 * pixel_aspect),
    )
