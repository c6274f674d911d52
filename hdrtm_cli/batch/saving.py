"""The job of `hdrtm.save`: an array to a file, under the same write guard as the commands."""

from collections.abc import Callable

from hdrtm_cli.arrays import Array
from hdrtm_cli.batch.guard import Guard, Kind
from hdrtm_cli.config import FORMATS, RULES, Settings
from hdrtm_cli.errors import Cause, ConfigError, FileError, as_file_error
from hdrtm_cli.formats.files import suffix_of
from hdrtm_cli.formats.read import as_code_values
from hdrtm_cli.formats.registry import BY_KEY
from hdrtm_cli.formats.stamp import make_stamp, seal
from hdrtm_cli.formats.write import encode_codes, encode_scene
from hdrtm_cli.scene.model import Scene

SCENE_FORMATS = ("exr", "hdr")


def format_of(path: str) -> str:
    suffix = suffix_of(path)[1:]
    format = suffix if suffix in SCENE_FORMATS else RULES["format"].parse(suffix)
    if not format:
        raise ConfigError(f"{path}: the suffix must be one of {', '.join(FORMATS + SCENE_FORMATS)}")
    return str(format)


def save_codes(path: str, format: str, codes: Array, settings: Settings, force: bool) -> None:
    if settings.hdr or settings.gain_map:
        raise ConfigError("hdr and gain_map need the scene as well as its picture; use hdrtm map")
    settings = settings.changed({"format": format})
    if codes.dtype == "uint16" and BY_KEY[format].writes.deep:
        settings = settings.changed({"bit_depth": 16})
    with as_file_error(path):
        pixels = codes if codes.dtype in ("uint8", "uint16") else as_code_values(codes).clip(0, 1)
        # It gets no stamp, so that a later `hdrtm map` will not replace it as its own output.
        _write(path, Kind.PICTURE, force, lambda: encode_codes(pixels, settings))


def save_scene(path: str, format: str, scene: Scene, force: bool) -> None:
    stamp = make_stamp("", "", {}, "merged")  # without it, this would pass for an original
    _write(path, Kind.MERGED, force, lambda: seal(encode_scene(scene, format, stamp).data, stamp))


def _write(path: str, kind: Kind, force: bool, encode: Callable[[], bytes | bytearray]) -> None:
    try:
        output = Guard(force=force).permit(path, kind)
    except FileError as error:
        if error.cause is Cause.PROTECTED:
            error.remedy = "force=True replaces it"
        raise
    output.write(encode())
