"""IPTC's IIM datasets, and their names in XMP for the formats that have no place for them."""

import struct
from typing import TYPE_CHECKING, NamedTuple

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.metadata.ifd import decoded

if TYPE_CHECKING:
    from hdrtm_cli.formats.metadata.xmp import Xmp

MOST_DATASETS = 10_000
_MARKER, _ENVELOPE, _APPLICATION = 0x1C, 1, 2
_RESOURCE, _IPTC_RESOURCE = b"8BIM", 0x0404
_CHARACTER_SET = _ENVELOPE, 90
_VERSION, _DATE, _TIME = 0, 55, 60
_STALE = {_VERSION, 125, 130, 131, 200, 201, 202}  # the picture's type, shape and previews
_PLACE = {26, 27, 90, 92, 95, 100, 101}
_XMP_NAMES = {
    5: ("dc:title", "Alt"),
    10: ("photoshop:Urgency", ""),
    15: ("photoshop:Category", ""),
    20: ("photoshop:SupplementalCategories", "Bag"),
    25: ("dc:subject", "Bag"),
    40: ("photoshop:Instructions", ""),
    80: ("dc:creator", "Seq"),
    85: ("photoshop:AuthorsPosition", ""),
    90: ("photoshop:City", ""),
    92: ("Iptc4xmpCore:Location", ""),
    95: ("photoshop:State", ""),
    100: ("Iptc4xmpCore:CountryCode", ""),
    101: ("photoshop:Country", ""),
    103: ("photoshop:TransmissionReference", ""),
    105: ("photoshop:Headline", ""),
    110: ("photoshop:Credit", ""),
    115: ("photoshop:Source", ""),
    116: ("dc:rights", "Alt"),
    120: ("dc:description", "Alt"),
    122: ("photoshop:CaptionWriter", ""),
}


class Dataset(NamedTuple):
    record: int
    number: int
    data: bytes


def parse(block: bytes) -> list[Dataset]:
    """Raises a FileError for a block that is damaged, or past the limit."""
    block = block.removeprefix(b"Photoshop 3.0\0")
    if block.startswith(_RESOURCE):
        block = _from_resources(block)
    datasets: list[Dataset] = []
    at, padding = 0, len(block.rstrip(b"\0"))
    while at < padding:
        start, length = at + 5, int.from_bytes(block[at + 3 : at + 5])
        if length & 0x8000:  # it counts the bytes of the real length
            start, length = (
                start + (length & 7),
                int.from_bytes(block[start : start + (length & 7)]),
            )
        if block[at] != _MARKER or start + length > len(block):
            raise FileError(Cause.DAMAGED, "it is truncated or damaged")
        if len(datasets) == MOST_DATASETS:
            raise FileError(Cause.TOO_LARGE, f"it has more than {MOST_DATASETS} entries")
        datasets.append(Dataset(block[at + 1], block[at + 2], block[start : start + length]))
        at = start + length
    return datasets


def _from_resources(block: bytes) -> bytes:
    at = 0
    while block.startswith(_RESOURCE, at) and at + 12 <= len(block):
        start = at + 6 + (block[at + 6] + 2) // 2 * 2 + 4  # after a name of even length
        length = int.from_bytes(block[start - 4 : start])
        if int.from_bytes(block[at + 4 : at + 6]) == _IPTC_RESOURCE:
            return block[start : start + length]
        at = start + length + length % 2
    return b""


def pruned(datasets: list[Dataset], keep_place: bool) -> list[Dataset]:
    """Only the datasets that describe the photograph, and the one that names their encoding."""
    dropped = _STALE if keep_place else _STALE | _PLACE
    kept = [
        dataset
        for dataset in datasets
        if dataset.record == _APPLICATION
        and dataset.number not in dropped
        and len(dataset.data) < 0x8000
    ]
    if not kept:
        return []
    envelope = [
        dataset for dataset in datasets if dataset[:2] == _CHARACTER_SET and len(dataset.data) <= 32
    ][:1]
    if envelope:
        envelope.insert(0, Dataset(_ENVELOPE, _VERSION, b"\0\4"))
    return [*envelope, Dataset(_APPLICATION, _VERSION, b"\0\4"), *kept]


def pack(datasets: list[Dataset]) -> bytes:
    return b"".join(
        struct.pack(">BBBH", _MARKER, record, number, len(data)) + data
        for record, number, data in datasets
    )


def as_resource(block: bytes) -> bytes:
    """Wrap the block as a Photoshop image resource, which is how JPEG and PNG hold it."""
    header = _RESOURCE + struct.pack(">H2xI", _IPTC_RESOURCE, len(block))
    return header + block + bytes(len(block) % 2)


def copy_to_xmp(datasets: list[Dataset], xmp: "Xmp") -> None:
    """Copy the datasets to XMP, without replacing any property that is already there."""
    texts: dict[int, list[str]] = {}
    for record, number, data in datasets:
        if record == _APPLICATION:
            texts.setdefault(number, []).append(decoded(data))
    for number, (name, form) in _XMP_NAMES.items():
        if number in texts:
            xmp.fill(name, form, texts[number])
    date, time = (texts.get(number, [""])[0] for number in (_DATE, _TIME))
    if len(date) == 8 and date.isdigit():
        moment = f"{date[:4]}-{date[4:6]}-{date[6:]}"
        if len(time) >= 6 and time[:6].isdigit():
            moment += f"T{time[:2]}:{time[2:4]}:{time[4:6]}"
            moment += f"{time[6:9]}:{time[9:]}" if len(time) == 11 else ""
        xmp.fill("photoshop:DateCreated", "", [moment])
