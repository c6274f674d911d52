"""Photograph the sunlit room with a made-up, hand-held camera: python sample_hdr/bracket.py"""

from pathlib import Path

import numpy as np
from PIL import ExifTags, Image
from PIL.TiffImagePlugin import IFDRational
from scipy import ndimage

from hdrtm_cli import read_hdr

FOLDER = Path(__file__).parent
FULL_WELL, MARGIN = 20_000, 12  # electrons, and pixels
# Each frame's exposure in stops, its turn in degrees, and its shift down and across.
SHOTS = (0, 0.0, (0.0, 0.0)), (-3, 0.4, (2.3, -3.6)), (3, -0.3, (-1.8, 4.4))


def main() -> None:
    scene, random = read_hdr(FOLDER / "sunlit_room.exr"), np.random.default_rng(7)
    logs = np.log(scene * (0.05 / np.median(scene)) + 1e-4)
    (FOLDER / "bracket").mkdir(exist_ok=True)
    for number, (stops, turn, shift) in enumerate(SHOTS, 1):
        seen = ndimage.shift(ndimage.rotate(logs, turn, reshape=False), (*shift, 0))
        light = np.exp(seen[MARGIN:-MARGIN, MARGIN:-MARGIN]) * 2.0**stops
        electrons = random.poisson(light * FULL_WELL) + random.normal(0, 3, light.shape)
        level = (electrons / FULL_WELL).clip(0, 1) ** 0.7
        codes = np.rint(255 * 2.5 * level / (1 + 1.5 * level)).astype(np.uint8)

        tags = Image.Exif()
        tags[ExifTags.Base.Make], tags[ExifTags.Base.Model] = "hdrtm", "Simulated camera"
        photo = tags.get_ifd(ExifTags.IFD.Exif)
        photo[ExifTags.Base.ExposureTime] = IFDRational(1, 2 ** (7 - stops))
        photo[ExifTags.Base.FNumber] = IFDRational(4)
        photo[ExifTags.Base.ISOSpeedRatings] = 200
        photo[ExifTags.Base.DateTimeOriginal] = f"2000:01:01 12:00:{number:02}"
        Image.fromarray(codes).save(FOLDER / f"bracket/room_{number}.jpg", quality=90, exif=tags)


if __name__ == "__main__":
    main()
