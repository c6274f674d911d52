"""Tone mapping of HDR pictures. The names in `__all__` are public; the rest is private."""

from typing import TYPE_CHECKING

from hdrtm_cli.version import __version__

if TYPE_CHECKING:
    from hdrtm_cli.api import (
        Layers,
        Scene,
        Settings,
        decompose,
        load_config,
        merge,
        merge_scene,
        nlpd,
        read_hdr,
        read_scene,
        recompose,
        save,
        tmqi,
        tone_map,
    )
    from hdrtm_cli.imageio_plugin import ImageioPlugin

__all__ = [
    "ImageioPlugin",
    "Layers",
    "Scene",
    "Settings",
    "__version__",
    "decompose",
    "load_config",
    "merge",
    "merge_scene",
    "nlpd",
    "read_hdr",
    "read_scene",
    "recompose",
    "save",
    "tmqi",
    "tone_map",
]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the command line starts without NumPy.
    if name == "ImageioPlugin":
        from hdrtm_cli.imageio_plugin import ImageioPlugin

        return ImageioPlugin
    if name in __all__:
        from hdrtm_cli import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
