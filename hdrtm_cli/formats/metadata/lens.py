"""The camera and lens that a picture's EXIF names."""

from contextlib import suppress

from hdrtm_cli.development.model import Lens
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.metadata import exif, tags
from hdrtm_cli.scene.model import Metadata


def read_lens(metadata: Metadata) -> Lens:
    found = exif.Exif()
    with suppress(FileError):
        found = exif.parse(metadata.exif)
    fields = found.main | found.photo

    def text(tag: int) -> str:
        return fields[tag].text.strip() if tag in fields else ""

    def number(tag: int) -> float:
        values = fields[tag].numbers[:1] if tag in fields else ()
        return next((value for value in values if 0 < value < 1e5), 0)

    return Lens(
        camera_make=text(tags.MAKE),
        camera_model=text(tags.MODEL),
        name=text(tags.LENS_MODEL),
        focal_length=number(tags.FOCAL_LENGTH),
        f_number=number(tags.F_NUMBER),
    )
