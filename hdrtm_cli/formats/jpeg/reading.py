"""Decoding JPEG, and finding the gain map that may follow its main image."""

import io
import re
from typing import BinaryIO

import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import (
    Decoded,
    GainMap,
    check_not_zeroed,
    check_size,
    reduction_for,
    too_short,
)
from hdrtm_cli.formats.jpeg import header
from hdrtm_cli.formats.jpeg.header import Head
from hdrtm_cli.formats.jpeg.segments import END, START, segment, segments
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.formats.metadata.directories import exif_orientation

_QUICKLY_DECODED = 4e6  # pixels; the thumbnail of a smaller JPEG may date from before an edit
_HUFFMAN_TABLES, _ADOBE, _BASELINE_FRAMES = 0xC4, 0xEE, (0xC0, 0xC1)


def decode(file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
    base = header.read_head(file)
    decoded = _decode_image(file, base, settings, least_side)
    decoded.orientation = orientation = exif_orientation(base.exif)
    found = header.find_gain_map(file, base)
    if header.is_cut_short(file, base, found):
        raise FileError(Cause.DAMAGED, "the file is truncated: its gain map is cut off")
    if found:

        def decode_map() -> Decoded:
            gains = _decode_image(file, found, settings, 0)
            gains.orientation = orientation
            return gains

        decoded.gain_map = GainMap(
            lambda: header.read_record(found, base), decode_map, found.space.primaries
        )
    return decoded


def decode_thumbnail(file: BinaryIO, settings: InputSettings) -> Decoded | None:
    """The EXIF thumbnail of a large JPEG, without its black bars."""
    head = header.read_head(file)
    start = head.exif.rfind(b"\xff\xd8\xff")
    if head.width * head.height < _QUICKLY_DECODED or start < 0:
        return None
    samples = decode(io.BytesIO(head.exif[start:]), settings, 0).samples
    scale = min(samples.shape[0] / head.height, samples.shape[1] / head.width)
    rows, columns = (
        slice(margin := round((ours - whole * scale) / 2) + 2, -margin)
        for ours, whole in zip(samples.shape, (head.height, head.width), strict=False)
    )
    samples, turn = samples[rows, columns], exif_orientation(head.exif)
    return Decoded(samples=samples, space=head.space, orientation=turn) if samples.size else None


def _decode_image(file: BinaryIO, head: Head, settings: InputSettings, least_side: int) -> Decoded:
    check_size(head.width, head.height, settings)
    file.seek(head.start + len(head.segments))
    scans = file.read()
    if head.width * head.height > 512 * len(scans):  # a block takes a bit at least
        raise too_short(head.width, head.height)
    shape = head.height, head.width
    # libjpeg can leave out the finer coefficients, and so shrink by 2, 4 or 8.
    allowed = min(reduction_for(shape, least_side), min(shape) // 8)
    step = max(factor for factor in (1, 2, 4, 8) if factor <= max(allowed, 1))
    tables = _decoding_segments(head)
    if not _may_code_as_zeros(tables):
        # Some cameras pad the scan with zeros, and anything may follow its end.
        coded, _, _ = scans.partition(END)
        check_not_zeroed(coded.rstrip(b"\0"), "JPEG")
    grey = head.components == 1
    opening = b"".join([START, *(segment(*table) for table in tables)])
    with foreign_decoder("JPEG", prints=False):
        samples = _samples(opening + scans, shape, step, grey)
    return Decoded(samples=samples, space=head.space, reduction=step, full_shape=shape)


def _decoding_segments(head: Head) -> list[tuple[int, bytes]]:
    """Only the segments that the decoder needs. It would report oddities in others as damage."""
    return [
        (marker, b"JFIF\0\1\1\0\0\1\0\1\0\0" if marker == 0xE0 else payload)
        for marker, _, payload in segments(head.segments)
        if marker < 0xE0 or marker == _ADOBE or (marker == 0xE0 and payload.startswith(b"JFIF"))
    ]


def _samples(data: bytes, shape: tuple[int, int], step: int, grey: bool) -> Array:
    """Decode with simplejpeg, the only binding that passes on libjpeg's reports of corrupt data.

    It passes on their text but not their codes, so the text is all that tells them apart.
    """
    try:
        import simplejpeg
    except ImportError:  # it has no wheel for the newest Python
        return _by_pillow(data, shape, step, grey)
    height, width = (-(-side // step) for side in shape)
    options = {"colorspace": "GRAY" if grey else "RGB"}
    scaling = {"min_height": height, "min_width": width} if step > 1 else {}
    try:
        samples = simplejpeg.decode_jpeg(data, **options, **scaling)
    except ValueError as error:
        if re.search("subsampling|Unsupported color", str(error)):  # layouts that only Pillow takes
            return _by_pillow(data, shape, step, grey)
        if not _is_harmless(str(error), data):
            raise
        samples = simplejpeg.decode_jpeg(data, **options, **scaling, strict=False)
    return samples


def _by_pillow(data: bytes, shape: tuple[int, int], step: int, grey: bool) -> Array:
    from PIL import JpegImagePlugin

    picture = JpegImagePlugin.JpegImageFile(io.BytesIO(data))  # `open` has a size limit of its own
    picture.draft(None, (shape[1] // step, shape[0] // step))
    return np.atleast_3d(np.asarray(picture.convert("L" if grey else "RGB")))


def _is_harmless(warning: str, data: bytes) -> bool:
    """Some cameras misfill the scan's header, or pad the scan's end. Neither changes a pixel."""
    if extra := re.search(r"(\d+) extraneous bytes before marker 0xd9", warning):
        end = data.find(END, data.find(b"\xff\xda"))
        return int(extra[1]) < 4 or len(set(data[end - int(extra[1]) : end])) == 1
    return "Invalid SOS parameters" in warning


def _may_code_as_zeros(tables: list[tuple[int, bytes]]) -> bool:
    """Whether flat blocks can make a long run of zeros in a sound scan.

    In a baseline JPEG they do only if the shortest code of an AC table means "end of block".
    """
    if not any(marker in _BASELINE_FRAMES for marker, _ in tables):
        return True
    huffman = b"".join(payload for marker, payload in tables if marker == _HUFFMAN_TABLES)
    start = 0
    while start + 17 < len(huffman):
        if huffman[start] >> 4 and huffman[start + 17] == 0:
            return True
        start += 17 + sum(huffman[start + 1 : start + 17])
    return not huffman
