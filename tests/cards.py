"""Single photographs that resemble brackets, as they lie on a real card."""

import numpy as np
from PIL import Image
from PIL.TiffImagePlugin import IFDRational

from exposures import exif

AUTO, MANUAL, BRACKET = 0, 1, 2
BURSTS = ("light", "metering", "manual", "books", "zoom", "bare")


def tags(stops, second, mode=None, bias=None, flash=None, **others):
    block = exif(stops, second, **others)
    optional = {
        0xA402: mode,
        0x9204: None if bias is None else IFDRational(round(100 * bias), 100),
        0x9209: flash,
    }
    block.get_ifd(0x8769).update({key: one for key, one in optional.items() if one is not None})
    return block


def exposed(picture, stops):
    light = (np.asarray(picture) / 255) ** 2.2 * 2.0**stops
    return Image.fromarray(np.rint(255 * light.clip(0, 1) ** (1 / 2.2)).astype(np.uint8))


def hand_held(picture, random, size, zoom=1.0):
    share = 0.9 / zoom
    corner = ((1 - share) / 2 + random.normal(0, 0.008, 2).clip(-0.04, 0.04)) * picture.size
    box = (*corner, *(corner + share * np.array(picture.size)))
    turned = picture.rotate(random.normal(0, 0.3), Image.Resampling.BICUBIC)
    return turned.resize(size, Image.Resampling.LANCZOS, box)


def burst(kind, pictures, random, second, size, camera="Compact"):
    """Two to five pictures and their Exif, seconds apart, which are no bracket.

    | light    | The light changes, and automatic exposure keeps the brightness |
    | metering | The light stays, and automatic exposure wavers                 |
    | manual   | One manual exposure, perhaps corrected by a third of a stop    |
    | books    | Different covers on one table, exposed differently             |
    | zoom     | Closer and closer, exposed differently                         |
    | bare     | Near copies with no Exif                                       |
    """
    view, *covers = (pictures[k] for k in random.permutation(len(pictures)))
    mode = MANUAL if kind == "manual" else random.choice([AUTO, None])
    for k in range(random.integers(2, 6)):
        scene, second = view.copy(), second + int(random.integers(1, 12))
        stated = seen = random.uniform(-1.2, 1.2)
        if kind in ("light", "bare"):
            seen = random.normal(0, 0.08)
        elif kind == "metering":
            stated = seen = random.uniform(-0.5, 0.5)
        elif kind == "manual":
            stated = seen = random.integers(2) / 3
        elif kind == "books":
            width, height = scene.size
            cover = covers[k % len(covers)].resize((width // 2, height * 2 // 3))
            scene.paste(cover, (width // 4, height // 6))
        picture = hand_held(scene, random, size, 1.25**k if kind == "zoom" else 1)
        block = tags(stated, second, mode, None if mode is None else 0, camera=camera)
        yield exposed(picture, seen), b"" if kind == "bare" else block
