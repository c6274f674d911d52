"""The job of `hdrtm.save`: an array or a scene to a file, under the commands' write guard."""

from hdrtm_cli.arrays import Array
from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.config import FORMATS, RULES, Settings
from hdrtm_cli.errors import Cause, ConfigError, FileError, as_file_error
from hdrtm_cli.formats.files import suffix_of
from hdrtm_cli.formats.read import as_code_values
from hdrtm_cli.formats.registry import BY_KEY, check_output
from hdrtm_cli.formats.stamp import make_stamp, seal
from hdrtm_cli.formats.write import encode_codes, encode_scene
from hdrtm_cli.pipeline.picture import map_picture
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
        raise ConfigError("hdr and gain_map need the scene", "save a Scene, or use hdrtm map")
    settings = settings.changed({"format": format})
    if codes.dtype == "uint16" and BY_KEY[format].writes.deep:
        settings = settings.changed({"bit_depth": 16})
    with as_file_error(path):
        pixels = codes if codes.dtype in ("uint8", "uint16") else as_code_values(codes).clip(0, 1)
        # It gets no stamp, so that a later `hdrtm map` will not replace it as its own output.
        _permit(path, Kind.PICTURE, force).write(encode_codes(pixels, settings))


def save_mapped(path: str, scene: Scene, settings: Settings, force: bool) -> list[str]:
    """Tone-map the scene, and write the picture. Returns the warnings."""
    check_output(settings)
    with as_file_error(path):
        output = _permit(path, Kind.PICTURE, force)
        picture = map_picture(scene, settings)
    output.write(picture.data)
    return picture.warnings


def save_scene(path: str, format: str, scene: Scene, settings: Settings, force: bool) -> list[str]:
    """Write the light as it is. Returns the warnings."""
    output = _permit(path, Kind.MERGED, force)
    stamp = make_stamp("", "", {}, "merged")  # which tells it from an original
    data, warnings = encode_scene(scene, format, stamp, settings.metadata)
    output.write(seal(data, stamp))
    return scene.warnings + warnings


def _permit(path: str, kind: Kind, force: bool) -> Output:
    try:
        return Guard(force=force).permit(path, kind)
    except FileError as error:
        if error.cause is Cause.PROTECTED:
            error.remedy = "force=True replaces it"
        raise
