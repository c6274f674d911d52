"""The metadata of a file that is itself a TIFF structure: TIFF, JPEG XR and most camera raw."""

from typing import BinaryIO

from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.metadata import exif, tags
from hdrtm_cli.formats.metadata.ifd import Structure
from hdrtm_cli.scene.metadata import EXPOSURE_ATTRIBUTE, LONGEST_BLOCK, Metadata


def read_metadata(file: BinaryIO) -> Metadata:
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
