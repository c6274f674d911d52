"""A caller's array to a file, past the same guard as every command's output."""

import os
from collections.abc import Callable

from hdrtm_cli.arrays import Array
from hdrtm_cli.batch.guard import Guard
from hdrtm_cli.batch.kinds import Kind
from hdrtm_cli.config import FORMATS, RULES, Settings
from hdrtm_cli.errors import ConfigError, FileError, blaming
from hdrtm_cli.formats.abilities import ABILITIES
from hdrtm_cli.formats.display import to_codes
from hdrtm_cli.formats.scenes import encode_scene
from hdrtm_cli.formats.stamp import make_stamp, seal
from hdrtm_cli.formats.writing import encode_codes
from hdrtm_cli.scene.model import Scene

SCENE_FORMATS = ("exr", "hdr")


def format_of(path: str) -> str:
    suffix = os.path.splitext(path)[1][1:].lower()
    format = suffix if suffix in SCENE_FORMATS else RULES["format"].parse(suffix)
    if not format:
        raise ConfigError(f"{path}: the suffix must be one of {', '.join(FORMATS + SCENE_FORMATS)}")
    return str(format)


def save_codes(path: str, format: str, codes: Array, settings: Settings, force: bool) -> None:
    if settings.hdr or settings.gain_map:
        raise ConfigError("hdr and gain_map need the scene as well as its picture; use hdrtm map")
    settings = settings.changed({"format": format})
    if codes.dtype == "uint16" and ABILITIES[format].deep:
        settings = settings.changed({"bit_depth": 16})
    with blaming(path):
        pixels = codes if codes.dtype in ("uint8", "uint16") else to_codes(codes).clip(0, 1)
        # With no stamp, a later `hdrtm map` knows that this is not its own to replace.
        _write(path, Kind.PICTURE, force, lambda: encode_codes(pixels, settings))


def save_scene(path: str, format: str, scene: Scene, force: bool) -> None:
    stamp = make_stamp("", "", {}, "merged")  # which tells it from an original
    _write(path, Kind.MERGED, force, lambda: seal(encode_scene(scene, format, stamp).data, stamp))


def _write(path: str, kind: Kind, force: bool, encode: Callable[[], bytes | bytearray]) -> None:
    try:
        output = Guard(force=force).permit(path, kind)
    except FileError as error:
        raise FileError(str(error).replace("--force", "force=True")) from None
    output.write(encode())
