"""EXIF: reading the source's capture tags, and adding the tags that describe the output file."""

import io
from dataclasses import dataclass, field

from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.encoders import resolution
from hdrtm_cli.formats.metadata import ifd, tags
from hdrtm_cli.formats.metadata.ifd import Field, Fields, Structure, number_field, text_field

LONGEST_FIELD = 1 << 16
_SRGB, _UNCALIBRATED, _INCHES = 1, 0xFFFF, 2
_UTF16_COMMENT = b"UNICODE\0"
_DEFAULT_VERSION = Field(ifd.UNDEFINED, b"0232")


@dataclass
class Exif:
    main: Fields = field(default_factory=dict)
    photo: Fields = field(default_factory=dict)
    gps: Fields = field(default_factory=dict)
    damaged: bool = False  # some of the source's fields could not be read

    def pack(self) -> bytes:
        return ifd.pack(self.main, {tags.PHOTO_POINTER: self.photo, tags.GPS_POINTER: self.gps})

    def tells_anything(self) -> bool:
        of_any_file = {tags.ORIENTATION, tags.EXIF_VERSION, tags.WIDTH, tags.HEIGHT}
        return bool(self.gps or (self.main | self.photo).keys() - of_any_file)

    def has_frame(self, height: int, width: int) -> bool:
        """False if the source was stored turned, or at another size."""
        new = {tags.ORIENTATION: 1, tags.HEIGHT: height, tags.WIDTH: width}
        old = self.main | self.photo
        return all(old[tag].numbers == (new[tag],) for tag in new.keys() & old.keys())

    def describe_file(self, height: int, width: int, pixel_aspect: float, srgb: bool) -> None:
        """Set the tags that the standard requires of a compressed picture."""
        self.describe_resolution(*resolution(pixel_aspect))
        self.main |= {
            tags.ORIENTATION: number_field(ifd.SHORT, 1),
            tags.CHROMA_POSITION: number_field(ifd.SHORT, 1),
            tags.SOFTWARE: text_field("hdrtm"),
        }
        self.photo |= {
            tags.COMPONENTS: Field(ifd.UNDEFINED, b"\1\2\3\0"),
            tags.WIDTH: number_field(ifd.LONG, width),
            tags.HEIGHT: number_field(ifd.LONG, height),
        }
        self.describe_colour(srgb)

    def describe_resolution(self, across: int, down: int) -> None:
        self.main |= {
            tags.X_RESOLUTION: number_field(ifd.RATIONAL, across),
            tags.Y_RESOLUTION: number_field(ifd.RATIONAL, down),
            tags.RESOLUTION_UNIT: number_field(ifd.SHORT, _INCHES),
        }

    def describe_colour(self, srgb: bool) -> None:
        """Set the tags that the standard requires of any picture."""
        stated = self.photo.get(tags.EXIF_VERSION, _DEFAULT_VERSION).data
        newer = len(stated) == 4 and stated.isdigit() and stated > _DEFAULT_VERSION.data
        self.photo |= {
            tags.EXIF_VERSION: Field(ifd.UNDEFINED, stated) if newer else _DEFAULT_VERSION,
            tags.FLASHPIX_VERSION: Field(ifd.UNDEFINED, b"0100"),
            tags.COLOUR_SPACE: number_field(ifd.SHORT, _SRGB if srgb else _UNCALIBRATED),
        }
        if self.gps:
            self.gps[tags.GPS_VERSION] = Field(ifd.BYTE, b"\2\3\0\0")


def parse(block: bytes) -> Exif:
    """Parse a block, with or without its JPEG or HEIF prefix. Raises a FileError if invalid."""
    starts = [at for at in (block.find(mark, 0, 32) for mark in (b"II*\0", b"MM\0*")) if at >= 0]
    return read(Structure(io.BytesIO(block[min(starts, default=0) :])))


def read(structure: Structure) -> Exif:
    wanted = {*tags.MAIN, *tags.PHOTO, tags.PHOTO_POINTER, tags.GPS_POINTER}
    first = structure.directory(structure.first, wanted, LONGEST_FIELD)
    exif = Exif()

    def child(pointer: int, kinds: dict[int, int]) -> Fields:
        try:
            (start,) = first[pointer].numbers if pointer in first else (0,)
            return structure.directory(int(start), kinds, LONGEST_FIELD) if start else {}
        except (FileError, ValueError, OverflowError):
            exif.damaged = True
            return {}

    # Raw files keep some of the photograph's tags in the first directory, and others the reverse.
    photo = child(tags.PHOTO_POINTER, tags.MAIN | tags.PHOTO)
    for found, kinds, kept in (
        (photo | first, tags.MAIN, exif.main),
        (first | photo, tags.PHOTO, exif.photo),
        (child(tags.GPS_POINTER, tags.GPS), tags.GPS, exif.gps),
    ):
        for tag in sorted(found.keys() & kinds.keys()):
            try:
                if found[tag].data.strip(b"\0 ") or kinds[tag] != ifd.ASCII:
                    kept[tag] = _as_kind(found[tag], kinds[tag])
            except ValueError:
                exif.damaged = True
    exif.damaged |= structure.skipped > 0
    return exif


def _as_kind(found: Field, kind: int) -> Field:
    """The field in little-endian and in the standard's type, which not every camera uses."""
    if kind == ifd.ASCII:
        return Field(kind, found.data.rstrip(b"\0") + b"\0")
    if kind == ifd.UNDEFINED and found.size == len(found.data):
        return Field(kind, _little_endian_text(found))
    if not found.data:
        raise ValueError("no value")
    return found.little_endian() if found.kind == kind else number_field(kind, *found.numbers[:8])


def _little_endian_text(found: Field) -> bytes:
    text = found.data.removeprefix(_UTF16_COMMENT)
    # Windows writes little-endian text into big-endian files; the zeros of spaces and ASCII tell.
    if text == found.data or found.order == "<" or text[1::2].count(0) > text[::2].count(0):
        return found.data
    return _UTF16_COMMENT + text.decode("utf-16-be", "replace").encode("utf-16-le")
