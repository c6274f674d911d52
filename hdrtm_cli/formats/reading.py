"""Opening an HDR file, whose format is told by its content."""

from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError, blaming
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.metadata import exposure
from hdrtm_cli.formats.table import format_of
from hdrtm_cli.scene.cleaning import clean
from hdrtm_cli.scene.metadata import Metadata
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.scene.spaces import names_curve


def read_scene(path: StrPath, settings: Settings) -> Scene:
    with blaming(path), open_regular(path) as file:
        format = format_of(file)
        ordinary = format.inspect(file).ordinary
        if ordinary and not format.folder:
            raise ContentError(f"{ordinary}, not an HDR one")
        if ordinary and not names_curve(settings.colorspace):
            raise ContentError(
                f"{ordinary}, not an HDR one; if it only lacks its tag, "
                "name its curve, as in --colorspace rec2020-pq"
            )
        file.seek(0)
        with format.parsing():
            stored = format.reader.decode(file, settings)
        stored.metadata = format.metadata(file)
        stored.light_value, stored.as_shot = exposure.recorded(stored.metadata) or (
            exposure.light_value(stored.metadata),
            stored.as_shot,
        )
        return clean(stored, settings)


def read_metadata(path: StrPath) -> Metadata:
    """Of any picture, HDR or not."""
    with blaming(path), open_regular(path) as file:
        return format_of(file).metadata(file)
