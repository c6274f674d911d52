"""TIFF directories: which page is the picture, its colour space, and the file's metadata."""

from typing import BinaryIO

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import Content, Summary, content_of
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.metadata import exif, tags
from hdrtm_cli.formats.metadata.directories import Directory, read_directories
from hdrtm_cli.formats.metadata.ifd import Structure
from hdrtm_cli.scene.colour import Space
from hdrtm_cli.scene.icc import read_profile
from hdrtm_cli.scene.model import EXPOSURE_ATTRIBUTE, LONGEST_BLOCK, Metadata

SUBFILE, WIDTH, HEIGHT, BITS, COMPRESSION, PHOTOMETRIC = 254, 256, 257, 258, 259, 262
ORIENTATION, WHITE_POINT, SAMPLE_FORMAT, PROFILE = 274, 318, 339, 34675
FLOAT_SAMPLES, LOG_LUMINANCE, MOSAIC, LINEAR_RAW = 3, (32844, 32845), 32803, 34892
_PREVIEW_OR_MASK, _JPEG, _SONY_RAW_TYPE = 0b101, 7, 0x7000
# Sony, Epson, Samsung, Nikon, Kodak and Pentax
_RAW_COMPRESSIONS = 32767, 32769, 32770, 32772, 34713, 65000, 65535


def is_raw(file: BinaryIO) -> bool:
    """Whether this is a camera's raw file. Most are TIFF files with an SDR preview on page one."""
    try:
        pages = read_directories(file)
        return any(
            page.integer(PHOTOMETRIC) in (MOSAIC, LINEAR_RAW)
            or page.integer(COMPRESSION) in _RAW_COMPRESSIONS
            # Sony's smaller lossless sizes are YCbCr in JPEG, as a plain TIFF could be.
            or (_SONY_RAW_TYPE in page and page.integer(COMPRESSION) == _JPEG)
            for page in pages
        )
    except (FileError, ValueError, OverflowError):
        return False


def main_page(pages: list[Directory]) -> Directory:
    """The first page that is neither a thumbnail nor a mask, preferring an HDR one."""
    largest = max(map(area, pages))
    return min(
        pages,
        key=lambda page: (
            not area(page),
            bool(page.integer(SUBFILE) & _PREVIEW_OR_MASK),
            4 * area(page) <= largest,
            not _is_float(page),
        ),
    )


def area(page: Directory) -> int:
    return page.integer(WIDTH) * page.integer(HEIGHT)


def space_of(page: Directory, first: Directory) -> Space:
    try:
        return read_profile(page.block(PROFILE) or first.block(PROFILE))
    except FileError:
        return Space(unknown=("a damaged ICC profile",))


def _is_float(page: Directory) -> bool:
    photometric = page.integer(PHOTOMETRIC)
    return page.integer(SAMPLE_FORMAT) == FLOAT_SAMPLES or photometric in LOG_LUMINANCE


def inspect(file: BinaryIO) -> Summary:
    pages = read_directories(file)
    page = main_page(pages)
    if not area(page):
        raise FileError(Cause.DAMAGED, "the TIFF header is truncated or damaged")
    space = space_of(page, pages[0])
    content = content_of(space, page.integer(BITS, 1))
    if _is_float(page) and content is Content.SDR:
        content = Content.LINEAR
    return Summary(page.integer(WIDTH), page.integer(HEIGHT), content, space, page.integer(BITS, 1))


def holds_floats(path: StrPath) -> bool:
    """Whether a TIFF file is in floats or LogLuv. A damaged one may be, and counts."""
    try:
        with open_regular(path) as file:
            return _is_float(main_page(read_directories(file)))
    except (OSError, ValueError, OverflowError):
        return True


def metadata(file: BinaryIO) -> Metadata:
    """Leaves the file where it was. Damage becomes one of the result's faults."""
    position = file.tell()
    try:
        structure = Structure(file)
        found = exif.read(structure)
        wanted = tags.XMP, tags.IPTC, tags.PHOTOSHOP
        fields = structure.directory(structure.first, (*wanted, tags.SOFTWARE), LONGEST_BLOCK)
    except FileError as error:
        return Metadata(faults=(f"the metadata was left out: {error}",))
    finally:
        file.seek(position)
    xmp, iptc, resources = (fields[tag].data if tag in fields else b"" for tag in wanted)
    software = fields[tags.SOFTWARE].text if tags.SOFTWARE in fields else ""
    program, _, record = software.partition(" ")
    faults = ("some metadata was left out: it is damaged or too long",)
    return Metadata(
        exif=found.pack() if found.tells_anything() or tags.ORIENTATION in found.main else b"",
        xmp=xmp,
        iptc=iptc or resources,
        attributes={EXPOSURE_ATTRIBUTE: record} if program == "hdrtm" and record else {},
        faults=faults if found.damaged or structure.skipped else (),
    )
