"""Which pictures are coded for HDR screens. Loads no NumPy."""

from contextlib import suppress

from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.formats.heif import header as heif
from hdrtm_cli.formats.heif.items import read_items
from hdrtm_cli.formats.jxl import header as jxl
from hdrtm_cli.formats.png import header as png
from hdrtm_cli.formats.table import format_of
from hdrtm_cli.scene.spaces import HLG, PQ


def needs_hdr_screen(path: str) -> bool:
    """Whether its codes are PQ or HLG. Those of a picture with a gain map are ordinary ones."""
    curve = None
    # A bad file is left to its reader, which says what is wrong with it.
    with suppress(ContentError, OSError), open_regular(path) as file:
        format = format_of(file)
        with format.parsing():
            if format.key == "png":
                curve = png.read_header(file).space.curve
            elif format.key == "jxl":
                curve = jxl.read_header(file).space.curve
            elif format.key in ("avif", "heic"):
                items = read_items(file)
                curve = heif.space_of(items, heif.base_of(items)).curve
    return curve in (PQ, HLG)
