"""Building an output's metadata: the source's, less what no longer applies, plus required tags."""

from collections.abc import Callable
from typing import TypeVar

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.metadata import attributes, exif, iptc, tags
from hdrtm_cli.scene.model import LONGEST_BLOCK, ImageInfo, Metadata

Parsed = TypeVar("Parsed")

LONGEST_JPEG_EXIF = 65527  # it must fit one segment
# Descriptions that programs wrote of the source's own layout, or of an earlier run.
_NO_CAPTIONS = '{"hdrtm": "', '{"shape": ', "ImageJ=", "<?xml"


def carry(
    info: ImageInfo, format: str, choice: str, srgb: bool, holds_iptc: bool, holds_aspect: bool
) -> tuple[Metadata, list[str]]:
    """The blocks for a new file, and a warning for each thing that was lost.

    `choice` is all, no-gps or none. Bad metadata never raises.
    """
    source = Metadata() if choice == "none" else attributes.with_blocks(info.metadata)
    warnings = list(source.faults)
    height, width = info.shape
    keep_place = choice != "no-gps"

    tags_found = _read_exif(source, keep_place, warnings)
    same_frame = tags_found.has_frame(height, width)
    if not same_frame:
        tags_found.photo = {
            tag: field for tag, field in tags_found.photo.items() if tag not in tags.IN_PIXELS
        }
    datasets = _parsed("IPTC", iptc.parse, source.iptc, warnings) or []
    datasets = datasets and iptc.pruned(datasets, keep_place)
    # A TIFF's description holds our own record.
    caption = tags_found.main.pop(tags.DESCRIPTION, None) if format == "tif" else None

    packet = b""
    if source.xmp or info.spherical or datasets or caption:
        from hdrtm_cli.formats.metadata import pruning, xmp

        properties = _parsed("XMP", xmp.parse, source.xmp, warnings) or xmp.Xmp()
        for further in source.more_xmp:
            properties.add(_parsed("further XMP", xmp.parse, further, warnings) or xmp.Xmp())
        pruning.drop_stale(properties, same_frame)
        if not keep_place:
            pruning.drop_place(properties)
        if not holds_iptc or format == "png":  # where few programs look for IPTC
            iptc.copy_to_xmp(datasets, properties)
        if caption:
            properties.fill("dc:description", "Alt", [caption.text])
        pruning.describe_panorama(properties, height, width, info.spherical)
        packet = properties.pack() if properties.properties else b""

    block = b""
    if tags_found.tells_anything() or (info.pixel_aspect != 1 and not holds_aspect):
        tags_found.describe_file(height, width, info.pixel_aspect, srgb)
        block = _fitted_to_jpeg(tags_found, warnings) if format == "jpg" else tags_found.pack()
    return Metadata(
        block, packet, iptc.pack(datasets) if datasets and holds_iptc else b""
    ), warnings


def _read_exif(source: Metadata, keep_place: bool, warnings: list[str]) -> exif.Exif:
    found = _parsed("EXIF", exif.parse, source.exif, warnings) or exif.Exif()
    if found.damaged:
        warnings.append("some of the EXIF was left out: it is damaged or too long")
    if senseless := attributes.copy_to_exif(source.attributes, found):
        warnings.append(f"left out of the metadata, as unreadable: {', '.join(senseless)}")
    if not keep_place or found.gps.keys() == {tags.GPS_VERSION}:
        found.gps = {}
    description = found.main.get(tags.DESCRIPTION)
    if description and description.text.startswith(_NO_CAPTIONS):
        del found.main[tags.DESCRIPTION]
    return found


def _parsed(
    name: str, parse: Callable[[bytes], Parsed], block: bytes, warnings: list[str]
) -> Parsed | None:
    try:
        if len(block) > LONGEST_BLOCK:
            raise FileError(
                Cause.TOO_LARGE, f"it is longer than the limit of {LONGEST_BLOCK >> 20} MiB"
            )
        return parse(block) if block else None
    except FileError as error:
        warnings.append(f"the {name} was left out: {error}")
        return None


def _fitted_to_jpeg(found: exif.Exif, warnings: list[str]) -> bytes:
    dropped = []
    while len(block := found.pack()) > LONGEST_JPEG_EXIF:
        fields = [
            (directory, tag)
            for directory in (found.main, found.photo, found.gps)
            for tag in directory
        ]
        directory, tag = max(fields, key=lambda place: len(place[0][place[1]].data))
        del directory[tag]
        dropped.append(f"0x{tag:04x}")
    if dropped:
        warnings.append(f"JPEG holds 64 KB of EXIF, so tag {', '.join(dropped)} was left out")
    return block
