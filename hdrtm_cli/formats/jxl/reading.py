"""JPEG XL in PQ or HLG, linear, or in floats."""

from typing import BinaryIO

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.jxl.header import Header, read_header
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.scene.limits import check_size
from hdrtm_cli.scene.model import Stored
from hdrtm_cli.scene.samples import Alpha, from_samples
from hdrtm_cli.scene.spaces import LINEAR, REC709, Space
from hdrtm_cli.threads import thread_count

_CONVERTED = Space(REC709, LINEAR, "the JPEG XL decoder")


def decode(file: BinaryIO, settings: Settings) -> Stored:
    header = read_header(file)
    alpha: Alpha = "premultiplied" if header.premultiplied else "straight"
    samples = read_samples(file, header, settings)
    space = _CONVERTED if header.converted else header.space
    return from_samples(samples, space, settings, min(header.bits, 16), alpha)


def read_samples(file: BinaryIO, header: Header, settings: Settings) -> Array:
    """The first frame, upright: H × W × its colours and alpha. Integers keep the file's scale."""
    check_size(header.width, header.height, settings)
    file.seek(0)
    with foreign_decoder("JPEG XL"):
        samples = imagecodecs.jpegxl_decode(file.read(), index=0, numthreads=thread_count())
    sides = sorted((header.width, header.height))
    if samples.ndim == 3 and sorted(samples.shape[:2]) != sides:  # further channels come as planes
        samples = np.moveaxis(samples, 0, 2)
    return np.atleast_3d(samples)[..., : (1 if header.grey else 3) + header.alpha]
