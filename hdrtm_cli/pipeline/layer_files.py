"""A picture's layers as files: an EXR of their values, and an overview to look at."""

from hdrtm_cli.config import Settings
from hdrtm_cli.formats import exr
from hdrtm_cli.formats.write import encode_picture
from hdrtm_cli.layers.overview import draw_overview
from hdrtm_cli.layers.split import LAYER_NAMES, Layers


def encode_layers(layers: Layers, stamp: bytes, profile_row: int | None = None) -> list[bytes]:
    planes = {name: getattr(layers, name) for name in LAYER_NAMES}
    overview = draw_overview(planes, profile_row)
    return [exr.encode(planes, stamp), encode_picture(overview, Settings(format="png"), stamp)]
