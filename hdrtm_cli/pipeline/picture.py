"""One picture, from its source to the bytes of its file."""

from typing import TYPE_CHECKING, NamedTuple

from hdrtm_cli.config import Settings
from hdrtm_cli.config.effects import ignored_by_picture
from hdrtm_cli.config.rules import Mode
from hdrtm_cli.formats.registry import check_fits
from hdrtm_cli.formats.write import encode_picture, encode_scene, metadata_for
from hdrtm_cli.layers.split import Layers
from hdrtm_cli.operators.dispatch import import_operator, render
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.pipeline.encoding import StageTimer, prepare_encoder
from hdrtm_cli.pipeline.loading import (
    Bracket,
    Source,
    format_key,
    load,
    load_makers_picture,
    load_merged,
)
from hdrtm_cli.scene.model import Scene

if TYPE_CHECKING:  # a plain run need not load them
    from hdrtm_cli.pipeline.matching import Reference
    from hdrtm_cli.temporal.frames import Correction


class Finished(NamedTuple):
    data: bytes | bytearray  # the whole file; its stamp is not sealed yet
    warnings: list[str]
    notes: list[str]  # what was chosen and why, for -v
    stages: dict[str, float]  # seconds
    layers: Layers | None = None


def map_picture(
    source: Source,
    settings: Settings,
    stamp: bytes = b"",
    correction: "Correction | None" = None,
    keep_layers: bool = False,
    reference: "Reference | None" = None,
) -> Finished:
    """Load (read or merge), render (meter, decompose, relight, develop), and encode.

    A frame of a sequence comes with a `correction`, which holds the metering of its shot. A
    `reference` is the picture that `settings.match` names, if that is more than a file.
    """
    if not (correction or keep_layers) and (photo := _copy_makers_picture(source, settings, stamp)):
        return photo
    import_operator(settings)  # before the timer starts
    timer = StageTimer()

    scene = load(source, settings, for_mapping=True)
    check_fits(settings.format, *scene.info.shape)
    timer.finished("read")

    meter = Meter()
    if correction:
        settings, meter = correction.apply(scene, settings)
    elif settings.match:
        from hdrtm_cli.pipeline.matching import match

        scene, meter = match(scene, settings, reference)
    rendering = render(scene, settings, meter)
    codes = timer.watch(rendering.codes)
    layers = _at_output_size(rendering.layers, scene) if keep_layers else None
    del rendering  # frees any layers that are not wanted
    timer.finished("map")

    encode, warnings = prepare_encoder(codes, scene, settings, meter)
    warnings, notes = scene.warnings + warnings, scene.notes
    del scene, codes  # an encoder that takes the whole picture at once needs their memory
    data = encode(stamp)
    timer.finished("encode")
    return Finished(data, warnings, notes, timer.stages(), layers)


def merge_picture(bracket: Bracket, settings: Settings, format: str, stamp: bytes) -> Finished:
    """Merge, and encode the light as it is in an HDR file."""
    timer = StageTimer()
    scene = load_merged(bracket, settings)
    timer.finished("merge")
    data, warnings = encode_scene(scene, format, stamp, settings.metadata)
    timer.finished("encode")
    return Finished(data, scene.warnings + warnings, scene.notes, timer.stages())


def _at_output_size(layers: Layers | None, scene: Scene) -> Layers | None:
    if not (layers and scene.shrink_to):
        return layers
    from hdrtm_cli.scene.output_size import average_plane

    return Layers(*(average_plane(plane, scene) for plane in (layers.S, layers.B1, layers.B2)))


def _copy_makers_picture(source: Source, settings: Settings, stamp: bytes) -> Finished | None:
    """The shortcut for a phone's photo, whose own SDR image is what the default look gives."""
    timer = StageTimer()
    photo = load_makers_picture(source, settings)
    if photo is None:
        return None
    timer.finished("read")
    timer.finished("map")
    metadata, warnings = metadata_for(photo.info, settings.format, settings.metadata)
    data = encode_picture(photo.pixels, settings, stamp, photo.info.pixel_aspect, metadata)
    timer.finished("encode")
    warnings += ignored_by_picture(settings, format_key(source), Mode.MAKERS)
    return Finished(data, photo.warnings + warnings, photo.notes, timer.stages())
