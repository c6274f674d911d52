"""An imageio plugin, so that programs built on imageio can read and write our HDR formats."""

from collections.abc import Iterator
from types import EllipsisType
from typing import Any

import numpy as np
from imageio.core.request import Request
from imageio.core.v3_plugin_api import ImageProperties, PluginV3

from hdrtm_cli import api
from hdrtm_cli.arrays import Floats
from hdrtm_cli.formats.files import suffix_of

Index = int | EllipsisType | None


class ImageioPlugin(PluginV3):
    """Pass it as `plugin=` to imageio.v3. Other keywords go to `read_hdr` or to `save`."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._path: str = request.get_local_filename()

    def read(self, *, index: Index = 0, **settings: Any) -> Floats:
        """Linear Rec.709: float32, H × W × 3. An index of `...` adds an axis of one image."""
        _check(index)
        light = api.read_hdr(self._path, **settings)
        return light[None] if index is ... else light

    def iter(self, **settings: Any) -> Iterator[Floats]:
        yield self.read(**settings)

    def properties(self, index: Index = 0, **settings: Any) -> ImageProperties:
        light, batch = self.read(index=index, **settings), index is ...
        return ImageProperties(light.shape, light.dtype, 1 if batch else None, batch)

    def metadata(self, index: Index = 0, exclude_applied: bool = True) -> dict[str, Any]:
        _check(index)
        scene = api.read_scene(self._path)
        names = ("light_value", "panorama", "pixel_aspect", "white_stated")
        return {name: getattr(scene, name) for name in names}

    def write(self, ndimage: Any, **settings: Any) -> bytes | None:
        """Floats in a TIFF are linear light, as they are in .exr and .hdr."""
        if suffix_of(self._path) in (".tif", ".tiff") and np.asarray(ndimage).dtype.kind == "f":
            settings.setdefault("linear", True)
        api.save(self._path, ndimage, **settings)
        self.request.finish()
        return self.request.get_result()


def _check(index: Index) -> None:
    if index not in (0, -1, None, ...):
        raise IndexError(f"there is no image {index}; layer= chooses among a file's layers")
