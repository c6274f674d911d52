"""Decoding the images of an AVIF or HEIC file."""

import os
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.bands import thread_count
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import (
    Decoded,
    GainMap,
    check_not_zeroed,
    check_size,
    split_alpha,
    too_short,
)
from hdrtm_cli.formats.files import read_all
from hdrtm_cli.formats.heif import header
from hdrtm_cli.formats.heif.items import Item, Items, read_items
from hdrtm_cli.formats.libraries import foreign_decoder, parsing
from hdrtm_cli.scene.samples import as_stored, upright

# These are applied here, since one library would apply them and the other would not.
_TURNS = b"irot", b"imir"
_TRANSFORMS = b"clap", *_TURNS
_ALPHA_KINDS = b"auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1", b"urn:mpeg:avc:2015:auxid:1"
_FOLLOWED_MATRICES = 0, 1, 2, 4, 5, 6, 7, 9, 12  # of ITU-T H.273
_YCGCO = 8
_MATRIX_NAMES = {
    _YCGCO: "YCgCo",
    **dict.fromkeys((10, 13), "constant luminance"),
    11: "Y′D′zD′x",
    14: "ICtCp",
    15: "IPT-C2",
    **dict.fromkeys((16, 17), "YCgCo-R"),
}


def decode(file: BinaryIO, settings: InputSettings, least_side: int) -> Decoded:
    items = read_items(file)
    base, found = header.base_of(items), header.find_gain_map(items)
    decoded = _decode_item(file, items, base, settings)
    if found:
        decoded.gain_map = GainMap(
            lambda: header.read_record(file, items, found),
            lambda: _decode_gain_map(file, items, found.picture, base, settings),
            header.space_of(file, items, found.recipe or base).primaries,
        )
    return decoded


def _decode_gain_map(
    file: BinaryIO, items: Items, item: Item, base: Item, settings: InputSettings
) -> Decoded:
    """Decode the map. It takes the base image's crop and rotation, unless it has its own."""
    gains, turn = _decode_item(file, items, item, settings), _orientation(base)
    if any(entry.kind in _TURNS for entry in item.properties):
        gains.samples = as_stored(upright(gains.samples, gains.orientation), turn)
    if not item.contents(b"clap"):
        gains.samples = _cropped(gains.samples, base)
    gains.orientation = turn
    return gains


@parsing("HEIF")
def _decode_item(file: BinaryIO, items: Items, item: Item, settings: InputSettings) -> Decoded:
    check_size(*item.size, settings)
    size = file.seek(0, os.SEEK_END)
    tiles = [items.by_number[number] for number in item.targets.get(b"dimg", [])]
    if any(sum(extent) > size for piece in (item, *tiles) for extent in piece.extents):
        raise too_short(*item.size)
    av1, grey = header.is_av1(items, item), header.is_grey(items, item)
    if not av1 and (codec := header.coded(items, item).kind) != b"hvc1":
        raise FileError(
            Cause.UNSUPPORTED, f"HEIF coded as {codec.decode('latin-1')!r} cannot be read"
        )

    in_box, in_stream = header.code_points(file, items, item)
    # Cameras get the box wrong; but a stream that names no curve has only its encoder's defaults.
    trusted = in_stream if in_stream and (in_stream.transfer != 2 or not in_box) else in_box
    narrow = bool(trusted and not trusted.full_range)
    matrix = 2 if grey else next((points.matrix for points in (in_box, in_stream) if points), 2)
    if matrix not in _FOLLOWED_MATRICES and not (matrix == _YCGCO and av1 and not narrow):
        name = _MATRIX_NAMES.get(matrix, "unknown")
        raise FileError(
            Cause.UNSUPPORTED, f"its colour matrix, {name} (code point {matrix}), is not supported"
        )
    data, warnings = _with_primary(file, items, item), []
    _check_streams(data, items, item)
    if in_box and in_stream and in_box.full_range != in_stream.full_range:
        used, source = "narrow" if narrow else "full", "box" if trusted is in_box else "stream"
        warnings.append(
            f"its nclx box and its stream state two ranges; using the {source}'s, {used}"
        )
        for kind, content, start, _ in (
            entry for part in (item, *tiles) for entry in part.properties
        ):
            if kind == b"colr" and content.startswith(b"nclx"):
                data[start + 10] = 0 if narrow else 0x80

    samples, alpha = split_alpha(_cropped(_by_libavif(data) if av1 else _by_libheif(data), item))
    across, down = struct.unpack(">II", next(iter(item.contents(b"pasp")), bytes(8)))
    return Decoded(
        samples=samples,
        # libheif expands a narrow range only on its way from YCbCr to RGB.
        space=header.space_of(file, items, item)._replace(narrow=narrow and grey and not av1),
        bits=header.bits_of(items, item),
        alpha=alpha,
        premultiplied=b"prem" in item.targets and not av1,  # libavif undoes that itself
        orientation=_orientation(item),
        pixel_aspect=across / down if down else 1.0,
        warnings=warnings,
    )


def _check_streams(data: bytearray, items: Items, item: Item) -> None:
    """HEVC forbids three zeros in a row, and AV1's arithmetic coder makes no long run of them."""
    for image in item, *filter(_is_alpha, items.pointing_at(item, b"auxl")):
        tiles = [items.by_number[number] for number in set(image.targets.get(b"dimg", []))]
        checked = 0  # extents may overlap
        for start, size in sorted(extent for tile in tiles or [image] for extent in tile.extents):
            check_not_zeroed(data[max(start, checked) : start + size], "HEIF")
            checked = max(checked, start + size)


def _is_alpha(item: Item) -> bool:
    return any(kind in content for content in item.contents(b"auxC") for kind in _ALPHA_KINDS)


def _by_libavif(data: bytearray) -> Array:
    with foreign_decoder("AVIF", prints=False):
        return imagecodecs.avif_decode(data, numthreads=thread_count())


def _by_libheif(data: bytearray) -> Array:
    try:
        import pi_heif as library
    except ImportError:  # it has no wheels for the newest platforms; its parent package has
        try:
            import pillow_heif as library
        except ImportError:
            raise FileError(
                Cause.MISSING_LIBRARY, "reading HEIC needs a decoder: pip install pillow-heif"
            ) from None

    with foreign_decoder("HEIC", prints=False):
        library.options.DECODE_THREADS = thread_count()
        picture = library.open_heif(bytes(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
        return np.asarray(_Pixels(picture))


class _Pixels:
    """Exposes a decoded image to NumPy, and keeps it alive while the array uses its memory."""

    def __init__(self, picture: object) -> None:
        self._picture = picture
        self.__array_interface__ = np.asarray(picture).__array_interface__


def _with_primary(file: BinaryIO, items: Items, item: Item) -> bytearray:
    """The file, edited to make `item` its primary image, since the libraries decode only that.

    The library is shown no metadata, as pi-heif crashes on an item whose type is not UTF-8.
    A box is taken out by renaming it `free`, which leaves every offset and index as it was.
    """
    data = bytearray(read_all(file))
    data[items.primary_at] = item.number.to_bytes(items.primary_at.stop - items.primary_at.start)
    data[item.flags_at] = 0
    if header.is_av1(items, item):
        data[8:12] = b"avif"  # the still picture, even if there is an animation too
    for other in items.by_number.values():
        is_alpha = other is not item and _is_alpha(other)
        for reference, at in other.references_at:
            if reference == b"cdsc" or (reference in (b"auxl", b"thmb") and not is_alpha):
                data[at : at + 4] = b"free"
        for kind, _, start, link in other.properties:
            if kind in _TRANSFORMS or (kind == b"auxC" and not is_alpha):
                data[start - 4 : start] = b"free"
                data[link] &= 0x7F  # no longer essential
    return data


@parsing("HEIF")
def _orientation(item: Item) -> int:
    """The EXIF orientation that equals the item's turns and mirrorings."""
    shown = corners = np.arange(4).reshape(2, 2)
    for kind, content, *_ in item.properties:
        if kind == b"irot":
            shown = np.rot90(shown, content[0] & 3)
        elif kind == b"imir":
            shown = np.flip(shown, content[0] & 1)
    return next(code for code in range(1, 9) if (upright(corners, code) == shown).all())


@parsing("HEIF")
def _cropped(samples: Array, item: Item) -> Array:
    """Crop to the item's clean aperture. Samples of another size are cropped in proportion."""
    for content in item.contents(b"clap")[:1]:
        numbers = struct.unpack(">4IiIiI", content)
        width, height, right, down = (numbers[i] / numbers[i + 1] for i in range(0, 8, 2))
        rows = _aperture(height, down, item.size[1], samples.shape[0])
        samples = samples[rows, _aperture(width, right, item.size[0], samples.shape[1])]
    if not samples.size:
        raise FileError(Cause.DAMAGED, "the picture's crop is damaged")
    return samples


def _aperture(size: float, shift: float, whole: int, actual: int) -> slice:
    start = max((whole - size) / 2 + shift, 0)
    first = int(start * actual / whole)
    return slice(first, first + max(round(size * actual / whole), 1))
