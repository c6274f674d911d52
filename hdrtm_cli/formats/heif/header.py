"""An AVIF or HEIC file's colour space, bit depth, gain map and metadata, from its items."""

import struct
from typing import BinaryIO, NamedTuple

from hdrtm_cli.formats.decoded import Summary, content_of
from hdrtm_cli.formats.gain_maps import records
from hdrtm_cli.formats.heif import streams
from hdrtm_cli.formats.heif.items import Item, Items, read_items
from hdrtm_cli.formats.heif.streams import CodePoints
from hdrtm_cli.formats.libraries import parsing
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.icc import read_profile
from hdrtm_cli.scene.model import Metadata


class GainMapItems(NamedTuple):
    picture: Item
    recipe: Item | None  # the ISO `tmap` item; Apple's own maps have none


@parsing("HEIF")
def base_of(items: Items) -> Item:
    """The picture to decode. A file may make its `tmap` item the primary one."""
    if items.primary.kind == b"tmap":
        return items.by_number[items.primary.targets[b"dimg"][0]]
    return items.primary


def coded(items: Items, item: Item) -> Item:
    """The item itself, or the first tile of a grid."""
    return items.by_number[item.targets[b"dimg"][0]] if b"dimg" in item.targets else item


def is_av1(items: Items, item: Item) -> bool:
    return coded(items, item).kind == b"av01"


def bits_of(items: Items, item: Item) -> int:
    tile = coded(items, item)
    for av1 in tile.contents(b"av1C"):
        return 8 if not av1[2] & 0x40 else 12 if av1[2] & 0x20 else 10
    for hevc in tile.contents(b"hvcC"):
        return 8 + (hevc[17] & 7)
    return 8


def is_grey(items: Items, item: Item) -> bool:
    tile = coded(items, item)
    return any(av1[2] & 0x10 for av1 in tile.contents(b"av1C")) or any(
        hevc[16] & 3 == 0 for hevc in tile.contents(b"hvcC")
    )


def code_points(
    file: BinaryIO, items: Items, item: Item
) -> tuple[CodePoints | None, CodePoints | None]:
    """The H.273 code points in the `nclx` box, and those in the coded stream."""
    tile, in_box, in_stream = coded(items, item), None, None
    for box in (*tile.contents(b"colr")[:4], *item.contents(b"colr")[:4]):
        if box.startswith(b"nclx"):
            primaries, transfer, matrix, flags = struct.unpack_from(">3HB", box, 4)
            in_box = CodePoints(primaries, transfer, matrix, flags >= 0x80)
    for hevc in tile.contents(b"hvcC")[:1]:
        in_stream = streams.from_hevc(hevc)
    if tile.kind == b"av01" and tile.extents:
        file.seek(tile.extents[0][0])
        in_stream = streams.from_av1(file.read(512))
    return in_box, in_stream


@parsing("HEIF")
def space_of(file: BinaryIO, items: Items, item: Item) -> colour.Space:
    """The colour space, from the ICC profile, `nclx` box or stream. PQ or HLG in the box wins."""
    boxed, streamed = (
        colour.from_cicp(points.primaries, points.transfer, origin) if points else colour.UNTAGGED
        for points, origin in zip(
            code_points(file, items, item), ("the nclx box", "the coded stream"), strict=True
        )
    )
    profile = colour.UNTAGGED
    for box in (item.contents(b"colr") or coded(items, item).contents(b"colr"))[:4]:
        if box.startswith((b"prof", b"rICC")):
            profile = read_profile(box[4:])
    return boxed if boxed.curve in (colour.PQ, colour.HLG) else profile.over(boxed).over(streamed)


@parsing("HEIF")
def find_gain_map(items: Items) -> GainMapItems | None:
    base = base_of(items)
    for item in items.pointing_at(base, b"dimg"):
        if item.kind == b"tmap" and item.targets[b"dimg"][0] == base.number:
            return GainMapItems(items.by_number[item.targets[b"dimg"][1]], item)
    for item in items.pointing_at(base, b"auxl"):
        if any(records.APPLE_MAP in kind for kind in item.contents(b"auxC")):
            return GainMapItems(item, None)
    return None


@parsing("HEIF")
def read_record(file: BinaryIO, items: Items, gain_map: GainMapItems) -> records.Record:
    if gain_map.recipe:
        return records.from_iso(gain_map.recipe.read(file)[1:])  # after a version of its own
    xmp = _described(file, items, gain_map.picture).xmp
    return records.from_apple(xmp, _described(file, items, base_of(items)).exif)


def _described(file: BinaryIO, items: Items, item: Item) -> Metadata:
    exif = xmp = b""
    describing = items.pointing_at(item, b"cdsc")
    if item is base_of(items):  # some writers link their metadata to nothing
        describing += [other for other in items.by_number.values() if not other.targets]
    for other in describing:
        if other.kind == b"Exif" and not exif:
            block = other.read(file)
            exif = block[4 + int.from_bytes(block[:4]) :].removeprefix(b"Exif\0\0")
        elif other.kind == b"mime" and b"rdf+xml" in other.description and not xmp:
            xmp = other.read(file)
    return Metadata(exif, xmp)


def inspect(file: BinaryIO) -> Summary:
    items = read_items(file)
    base = base_of(items)
    space = space_of(file, items, base)
    content = content_of(space, bits_of(items, base), bool(find_gain_map(items)))
    return Summary(*base.size, content, space, bits_of(items, base))


def metadata(file: BinaryIO) -> Metadata:
    items = read_items(file)
    return _described(file, items, base_of(items)) or _described(file, items, items.primary)
