"""AVIF and HEIC, in PQ or HLG or with a gain map."""

import os
import struct
from typing import BinaryIO

import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.heif import header
from hdrtm_cli.formats.heif.items import Item, Items, read_items
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.scene.limits import check_size, too_short
from hdrtm_cli.scene.model import Stored
from hdrtm_cli.scene.samples import Alpha, from_samples
from hdrtm_cli.threads import thread_count

# Undone here, since one library applies them and the other does not.
_TRANSFORMS = b"clap", b"irot", b"imir"


def decode(file: BinaryIO, settings: Settings) -> Stored:
    items = read_items(file)
    base, gain_map = header.base_of(items), header.find_gain_map(items)
    samples, bits, alpha = base_samples(file, items, settings)
    stored = from_samples(samples, header.space_of(items, base), settings, bits, alpha)
    del samples
    if gain_map and not stored.white_stated:  # a base in PQ or HLG is the scene already
        from hdrtm_cli.formats.gains.applying import apply_gains

        record = header.read_record(file, items, gain_map)
        if not record.hdr_base:
            codes = _samples(file, items, gain_map.picture, settings)
            other = header.space_of(items, gain_map.recipe or base).primaries
            bits = header.bits_of(items, gain_map.picture)
            apply_gains(stored, _transformed(codes, base), bits, record, other, settings)
    return stored


def base_samples(file: BinaryIO, items: Items, settings: Settings) -> tuple[Array, int, Alpha]:
    """The main picture, upright; how many bits of its integers are used; and its kind of alpha."""
    base = header.base_of(items)
    samples = _transformed(_samples(file, items, base, settings), base)
    # libavif undoes premultiplication itself.
    premultiplied = b"prem" in base.targets and not header.is_av1(items, base)
    return samples, header.bits_of(items, base), "premultiplied" if premultiplied else "straight"


def _samples(file: BinaryIO, items: Items, item: Item, settings: Settings) -> Array:
    """Any picture of the file, as it is coded."""
    check_size(*item.size, settings)
    size = file.seek(0, os.SEEK_END)
    tiles = [items.by_number[number] for number in item.targets.get(b"dimg", [])]
    if any(sum(extent) > size for one in (item, *tiles) for extent in one.extents):
        raise too_short(*item.size)
    data = _with_primary(file, items, item)
    if header.is_av1(items, item):
        import imagecodecs

        with foreign_decoder("AVIF"):
            return imagecodecs.avif_decode(data, numthreads=thread_count())
    if (codec := header.coded(items, item).kind) != b"hvc1":
        raise ContentError(f"HEIF coded as {codec.decode('latin-1')!r} cannot be read")
    import pi_heif

    with foreign_decoder("HEIC"):
        pi_heif.options.DECODE_THREADS = thread_count()
        picture = pi_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        return np.array(picture)  # a copy: the library frees its pixels with `picture`


def _with_primary(file: BinaryIO, items: Items, item: Item) -> bytes:
    """The file, edited so that `item` is its plain primary picture: the libraries give no other."""
    file.seek(0)
    data = bytearray(file.read())
    data[items.primary_at] = item.number.to_bytes(items.primary_at.stop - items.primary_at.start)
    data[item.flags_at] = 0
    if header.is_av1(items, item):
        data[8:12] = b"avif"  # the still picture, even if there is an animation too
    if at := item.references_at.get(b"auxl"):
        data[at : at + 4] = b"free"
    for one in (item, *items.pointing_at(item, b"auxl")):
        for kind, _, link in one.properties:
            if kind in _TRANSFORMS or (one is item and kind == b"auxC"):
                data[link] = bytes(link.stop - link.start)
    return bytes(data)


def _transformed(samples: Array, base: Item) -> Array:
    """Cropped, turned and mirrored as `base` says. A gain map is cropped in proportion."""
    for kind, content, _ in base.properties:
        if kind == b"clap":
            numbers = struct.unpack(">4IiIiI", content)
            width, height, right, down = (numbers[i] / numbers[i + 1] for i in range(0, 8, 2))
            rows = _aperture(height, down, base.size[1], samples.shape[0])
            samples = samples[rows, _aperture(width, right, base.size[0], samples.shape[1])]
        elif kind == b"irot":
            samples = np.rot90(samples, content[0] & 3)
        elif kind == b"imir":
            samples = np.flip(samples, content[0] & 1)
    if not samples.size:
        raise ContentError("the picture's crop is damaged")
    return samples


def _aperture(size: float, shift: float, whole: int, actual: int) -> slice:
    start = max((whole - size) / 2 + shift, 0)
    first = int(start * actual / whole)
    return slice(first, first + max(round(size * actual / whole), 1))
