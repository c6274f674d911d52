"""Converting between EXIF and the header attributes of OpenEXR and Radiance.

Attributes cannot say all that the three blocks can, so our own files also hold those, in Base64,
and a record of the exposure that they were merged at.
"""

import binascii
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.metadata import ifd, tags
from hdrtm_cli.formats.metadata.exif import Exif, parse
from hdrtm_cli.formats.metadata.ifd import Fields, number_field, text_field
from hdrtm_cli.scene.model import EXPOSURE_ATTRIBUTE, Attribute, Metadata

# OpenEXR's standard name first, and then OpenImageIO's and others'. Case does not count.
_NAMES = {
    tags.COPYRIGHT: ("owner", "Copyright"),
    tags.ARTIST: ("Artist", "author"),
    tags.DESCRIPTION: ("comments", "ImageDescription"),
    tags.TAKEN: ("capDate", "Exif:DateTimeOriginal", "DateTime", "Date"),
    tags.MAKE: ("cameraMake", "Make"),
    tags.MODEL: ("cameraModel", "Model"),
    tags.BODY_SERIAL: ("cameraSerialNumber", "Exif:BodySerialNumber"),
    tags.LENS_MAKE: ("lensMake", "Exif:LensMake"),
    tags.LENS_MODEL: ("lensModel", "Exif:LensModel"),
    tags.LENS_SERIAL: ("lensSerialNumber", "Exif:LensSerialNumber"),
    tags.EXPOSURE_TIME: ("expTime", "ExposureTime"),
    tags.F_NUMBER: ("aperture", "FNumber"),
    tags.ISO: ("isoSpeed", "Exif:PhotographicSensitivity", "Exif:ISOSpeedRatings"),
    tags.FOCAL_LENGTH: ("nominalFocalLength", "effectiveFocalLength", "Exif:FocalLength"),
    tags.SUBJECT_DISTANCE: ("focus", "Exif:SubjectDistance"),
}
# The tag of the size, the tag of the side, and what that holds above and below zero.
_PLACE = {
    "latitude": (tags.LATITUDE, tags.LATITUDE_SIDE, b"N\0", b"S\0"),
    "longitude": (tags.LONGITUDE, tags.LONGITUDE_SIDE, b"E\0", b"W\0"),
    "altitude": (tags.ALTITUDE, tags.ALTITUDE_SIDE, b"\0", b"\1"),
}
_MOMENT = re.compile(r"(\d{4})[:/-](\d\d?)[:/-](\d\d?)[ T]+(\d\d?):(\d\d):(\d\d)")
_RECORD = re.compile(r"lightValue=(unknown|-?\d{1,3}\.\d+) asShot=([01])")
_BLOCKS = "exif", "xmp", "iptc"
_LONGEST_TEXT = 1000  # keeps our own record, which follows these, near the start of the file


def with_blocks(metadata: Metadata) -> Metadata:
    """The metadata, with EXIF, XMP and IPTC restored from attributes, whole or in pieces."""
    attributes, blocks, faults = metadata.attributes, {}, list(metadata.faults)
    if isinstance(packet := attributes.get("xmp"), str):
        blocks["xmp"] = packet.encode(errors="replace")
    for block in _BLOCKS:
        pieces = [
            str(text) for name, text in attributes.items() if name.startswith(f"hdrtm:{block}")
        ]
        try:
            if pieces:
                blocks[block] = binascii.a2b_base64("".join(pieces))
        except ValueError:
            faults.append(f"the {block.upper()} was left out: it is damaged")
    exif, xmp, iptc = (getattr(metadata, name) or blocks.get(name, b"") for name in _BLOCKS)
    return replace(metadata, exif=exif, xmp=xmp, iptc=iptc, faults=tuple(faults))


def copy_to_exif(attributes: Mapping[str, Attribute], exif: Exif) -> list[str]:
    """Fill the tags that are missing. Returns the names of the attributes that made no sense."""
    values = {name.lower(): value for name, value in attributes.items() if str(value).strip()}
    senseless = []
    for name in (*(name for names in _NAMES.values() for name in names), "utcOffset", *_PLACE):
        try:
            if name.lower() in values:
                _copy(name, values[name.lower()], exif)
        except (ValueError, OverflowError):
            senseless.append(name)
    return senseless


def _copy(name: str, value: Attribute, exif: Exif) -> None:
    if name in _PLACE:
        exif.gps = _coordinate(name, float(value)) | exif.gps
    elif name == "utcOffset":  # the seconds by which UTC is ahead
        hours, minutes = divmod(round(abs(float(value)) / 60), 60)
        if hours > 14:
            raise ValueError(name)
        zone = f"{'-' if float(value) > 0 else '+'}{hours:02}:{minutes:02}"
        if tags.TAKEN in exif.photo:
            exif.photo.setdefault(tags.TAKEN_ZONE, text_field(zone))
    else:
        tag = next(tag for tag, names in _NAMES.items() if name in names)
        directory, kind = _directory(exif, tag), (tags.MAIN | tags.PHOTO)[tag]
        if tag in directory:
            return
        if kind == ifd.ASCII:
            directory[tag] = text_field(_moment(str(value)) if tag == tags.TAKEN else str(value))
        elif 0 < float(value) < math.inf:  # cameras write 0 for "unknown", and focus on infinity
            number = min(float(value), 0xFFFF) if tag == tags.ISO else float(value)
            directory[tag] = number_field(kind, number)


def _directory(exif: Exif, tag: int) -> Fields:
    return exif.main if tag in tags.MAIN else exif.photo


def _moment(text: str) -> str:
    found = _MOMENT.match(text.strip())
    if not found:
        raise ValueError(text)
    return "{:04}:{:02}:{:02} {:02}:{:02}:{:02}".format(*map(int, found.groups()))


def _coordinate(name: str, value: float) -> Fields:
    tag, side_tag, *sides = _PLACE[name]
    parts = [abs(value)]
    if name != "altitude":
        if not abs(value) <= 180:
            raise ValueError(name)
        minutes, milliseconds = divmod(round(abs(value) * 3_600_000), 60_000)
        parts = [*divmod(minutes, 60), milliseconds / 1000]
    side = ifd.Field(tags.GPS[side_tag], sides[value < 0])
    return {tag: number_field(ifd.RATIONAL, *parts), side_tag: side}


def from_metadata(blocks: Metadata, longest: int, warnings: list[str]) -> dict[str, Attribute]:
    """The metadata as attributes, less any block that is longer than `longest` in Base64."""
    named = from_exif(parse(blocks.exif)) if blocks.exif else {}
    for name, text in from_blocks(blocks).items():
        if len(text) <= longest:
            named[name] = text
        else:
            kind = name.removeprefix("hdrtm:").upper()
            warnings.append(f"the {kind} was left out: it is too long for a header; TIFF holds it")
    return named | dict(blocks.attributes)


def from_exif(exif: Exif) -> dict[str, Attribute]:
    """OpenEXR's standard attributes."""
    attributes: dict[str, Attribute] = {}
    for tag, (name, *_) in _NAMES.items():
        if field := _directory(exif, tag).get(tag):
            text = field.text.encode()[:_LONGEST_TEXT].decode(errors="ignore")
            attributes[name] = text if field.kind == ifd.ASCII else float(field.numbers[0])
    zone = exif.photo.get(tags.TAKEN_ZONE)
    if found := zone and re.fullmatch(r"([+-])(\d\d):(\d\d)", zone.text):
        attributes["utcOffset"] = -float(found[1] + "60") * (60 * int(found[2]) + int(found[3]))
    for name, (tag, side_tag, _, negative) in _PLACE.items():
        if tag in exif.gps:
            size = sum(part / 60**place for place, part in enumerate(exif.gps[tag].numbers[:3]))
            below = side_tag in exif.gps and exif.gps[side_tag].data == negative
            attributes[name] = -float(size) if below else float(size)
    return {name: value for name, value in attributes.items() if value == value}  # not NaN


def from_blocks(metadata: Metadata) -> dict[str, str]:
    return {
        f"hdrtm:{name}": binascii.b2a_base64(block, newline=False).decode()
        for name in _BLOCKS
        if (block := getattr(metadata, name))
    }


class CaptureExposure(NamedTuple):
    light_value: float | None
    as_shot: bool


def exposure_record(light_value: float | None, as_shot: bool) -> str:
    """The exposure as text for our HDR files. It describes the pixels, so it is always written."""
    stated = "unknown" if light_value is None else f"{light_value:.17f}"
    return f"lightValue={stated} asShot={as_shot:d}"


def recorded_exposure(metadata: Metadata) -> CaptureExposure | None:
    """Radiance files hold the record under a numbered name."""
    for name in (EXPOSURE_ATTRIBUTE, f"{EXPOSURE_ATTRIBUTE}:0"):
        if found := _RECORD.fullmatch(str(metadata.attributes.get(name, ""))):
            light_value = None if found[1] == "unknown" else float(found[1])
            return CaptureExposure(light_value, found[2] == "1")
    return None


def light_value(metadata: Metadata) -> float | None:
    """log₂(N²/t · 100/ISO), if the time t, the f-number N and the ISO speed are all stated."""
    block, found = with_blocks(metadata).exif, Exif()
    with suppress(FileError):
        found = parse(block) if block else found
    copy_to_exif(metadata.attributes, found)
    wanted = tags.EXPOSURE_TIME, tags.F_NUMBER, tags.ISO
    time, f_number, iso = (found.photo[t].numbers[0] if t in found.photo else 0 for t in wanted)
    if not all(0 < value < math.inf for value in (time, f_number, iso)):
        return None
    return math.log2(f_number**2 / time * 100 / iso)
