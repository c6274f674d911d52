"""Decoding JPEG XL, and the gain map that its container may hold."""

import io
from typing import BinaryIO

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.bands import thread_count
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.formats.decoded import Decoded, GainMap, check_size, split_alpha
from hdrtm_cli.formats.files import read_all
from hdrtm_cli.formats.gain_maps.records import from_iso
from hdrtm_cli.formats.jxl.header import Header, find_gain_map, read_bundle, read_header
from hdrtm_cli.formats.jxl.libjxl import decode_floats
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.scene.colour import HLG, LINEAR, PQ, REC709, Space
from hdrtm_cli.scene.samples import normalised

_CONVERTED = Space(REC709, LINEAR, "the JPEG XL decoder")


def decode(file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
    decoded = _decode_image(file, settings)
    if box := find_gain_map(file):
        bundle = read_bundle(file, box)
        decoded.gain_map = GainMap(
            lambda: from_iso(bundle.record),
            lambda: _decode_image(io.BytesIO(bundle.codestream), settings),
            bundle.primaries,
        )
    return decoded


def _decode_image(file: BinaryIO, settings: InputSettings) -> Decoded:
    """The first frame. libjxl turns it upright, and integers keep the file's scale."""
    header = read_header(file)
    check_size(header.width, header.height, settings)
    data = read_all(file)
    samples = _as_floats(data, header) if header.converted else None
    if samples is None:
        with foreign_decoder("JPEG XL"):
            samples = imagecodecs.jpegxl_decode(data, index=0, numthreads=thread_count())
        sides = sorted((header.width, header.height))
        if samples.ndim == 3 and sorted(samples.shape[:2]) != sides:  # further channels, as planes
            samples = np.moveaxis(samples, 0, 2)
        if header.converted:
            samples = normalised(samples, min(header.bits, 16))
    colours, alpha = split_alpha(np.atleast_3d(samples)[..., : header.channels])
    return Decoded(
        samples=colours,
        space=_CONVERTED if header.converted else header.space,
        bits=min(header.bits, 16),
        alpha=alpha,
        premultiplied=header.premultiplied,
    )


def _as_floats(data: bytes, header: Header) -> Array | None:
    """Lossy images with a profile decode to linear Rec.709, so integer samples would clip."""
    shape = (header.width, header.height) if header.turned else (header.height, header.width)
    samples = np.empty((*shape, header.channels), np.float32)
    if not decode_floats(data, header.channels, samples.ctypes.data, samples.nbytes):
        return None
    is_hdr = header.floats or header.space.curve in (PQ, HLG, LINEAR)
    return samples.clip(0, None if is_hdr else 1, out=samples)
