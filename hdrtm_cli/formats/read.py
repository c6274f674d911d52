"""The one way in: from a file, whose format is told by its content, to light or to code values.

Every format's samples get their range, transfer curve, primaries, orientation, alpha and gain map
here.
"""

import math
import os
from contextlib import suppress
from typing import BinaryIO

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError, NeedsFullSize, as_file_error
from hdrtm_cli.formats.decoded import Decoded, Summary, reduction_for
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.registry import BITMAP, RADIANCE, Format, describe, format_of
from hdrtm_cli.resample import FullSize
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.cleaning import clean
from hdrtm_cli.scene.colour import LINEAR, names_curve
from hdrtm_cli.scene.model import LinearImage, Metadata, Scene
from hdrtm_cli.scene.samples import as_planar, from_samples, move_white, normalised, upright
from hdrtm_cli.scene.shrinking import (
    OVERSAMPLING,
    oversampled_side,
    shrink_for_mapping,
    shrink_scene,
)

SDR_WHITE_UNUSED = "a picture that is not PQ, HLG or scRGB does not use sdr_white"


def decode(file: BinaryIO, format: Format, settings: Settings, least_side: int = 0) -> Decoded:
    """The samples as stored. Given `least_side`, the decoder may reduce them toward that size."""
    with suppress(NeedsFullSize):
        file.seek(0)
        return format.module.decode(file, settings, least_side)
    file.seek(0)
    return format.module.decode(file, settings, 0)


def size_hint(settings: Settings, oversample: bool = False) -> int:
    """The longer side that `max_size` needs. Decoders cannot average under another curve."""
    if not settings.max_size or names_curve(settings.colorspace):
        return 0
    return (
        oversampled_side(settings.max_size)
        if oversample
        else math.ceil(OVERSAMPLING * settings.max_size)
    )


def read_scene(path: StrPath, settings: Settings, oversample: bool = False) -> Scene:
    """An HDR file as linear light, at the size that the settings ask for.

    With `oversample` it may stay larger, to be shrunk once it is mapped.
    """
    with as_file_error(path), open_regular(path) as file:
        format = format_of(file)
        summary = format.inspect(file)
        if not (summary.content.is_hdr or names_curve(settings.colorspace)):
            problem = f"{describe(format, summary)}, not an HDR one"
            raise FileError(Cause.UNSUITABLE, problem, _remedy_for_sdr(summary))
        hint = size_hint(settings, oversample)
        image, source = to_light(decode(file, format, settings, hint), settings, hint)
        image.metadata = format.metadata(file)
        if image.metadata:
            from hdrtm_cli.formats.metadata import attributes

            image.light_value, image.as_shot = attributes.recorded_exposure(image.metadata) or (
                attributes.light_value(image.metadata),
                image.as_shot,
            )
        if settings.view and image.untagged and format.key == "exr":
            from hdrtm_cli.scene.ocio import untagged_warnings

            image.warnings += untagged_warnings(os.fspath(path), settings)
        scene = clean(image, settings)
        shrink = shrink_for_mapping if oversample else shrink_scene
        return shrink(scene, settings.max_size, source) if settings.max_size else scene


def _remedy_for_sdr(summary: Summary) -> str:
    """A video's still often loses its tag, but it has more than 8 bits."""
    if summary.bits > 8 and not summary.space.curve:
        return "if it only lacks its tag, name its curve, as in --colorspace rec2020-pq"
    return ""


def read_codes(path: StrPath) -> Floats:
    """An SDR image as H × W × 3 sRGB code values in [0, 1], upright, with alpha over black."""
    with as_file_error(path), open_regular(path) as file:
        format = format_of(file)
        # What has no signature of ours may still be an image that Pillow knows.
        return to_code_values(decode(file, BITMAP if format is RADIANCE else format, Settings()))


def read_metadata(path: StrPath) -> Metadata:
    """The metadata of any picture, HDR or SDR."""
    with as_file_error(path), open_regular(path) as file:
        return format_of(file).metadata(file)


def to_light(
    decoded: Decoded, settings: Settings, least_side: int = 0
) -> tuple[LinearImage, FullSize]:
    """Upright linear light, perhaps reduced toward `least_side`; and the size that it came from."""
    samples = upright(decoded.samples, decoded.orientation)
    further = reduction_for(samples.shape, least_side)
    if decoded.developed:
        image = LinearImage(rgb=as_planar(samples), as_shot=decoded.as_shot)
    else:
        alpha = None if decoded.alpha is None else upright(decoded.alpha, decoded.orientation)
        image = from_samples(
            samples, decoded.space, settings, decoded.bits, alpha, decoded.premultiplied, further
        )
    if image.white_stated:
        move_white(image, settings.sdr_white, decoded.space.scrgb)
    elif settings.sdr_white:
        image.warnings.append(SDR_WHITE_UNUSED)
    if image.rgb.shape[:2] == samples.shape[:2]:
        further = 1
    source = FullSize(upright_shape(decoded), decoded.reduction * further)
    image.pixel_aspect = upright_aspect(decoded)
    image.margins, image.panorama = decoded.margins, decoded.panorama
    image.exposed = image.as_shot or bool(decoded.exposed_by)
    if decoded.exposed_by:
        image.notes.append(f"exposed by its author, going by {decoded.exposed_by}")
    image.notes[:0] = decoded.notes
    image.warnings += decoded.warnings
    gain_map, linear_base = decoded.gain_map, decoded.space.curve == LINEAR
    del decoded, samples  # before the gain map needs the memory
    if gain_map and not image.white_stated:  # a base in PQ or HLG is the HDR rendition already
        from hdrtm_cli.formats.apply_gain_map import apply_gain_map

        record = gain_map.read_record()
        if not record.hdr_base:
            apply_gain_map(image, gain_map.decode(), record, gain_map.primaries, settings)
        elif not linear_base:
            raise FileError(
                Cause.UNSUITABLE,
                "the base image is HDR but names no curve",
                remedy="try --colorspace pq",
            )
    return image, source


def upright_shape(decoded: Decoded) -> tuple[int, int]:
    """The picture's height and width at full size."""
    height, width = decoded.full_shape
    return (width, height) if 5 <= decoded.orientation <= 8 else (height, width)


def upright_aspect(decoded: Decoded) -> float:
    """The pixels' width over their height; 1 if the file's figure makes no sense."""
    if not 0.01 <= decoded.pixel_aspect <= 100:
        return 1.0
    return 1 / decoded.pixel_aspect if 5 <= decoded.orientation <= 8 else decoded.pixel_aspect


def to_code_values(decoded: Decoded) -> Floats:
    """H × W × 3 sRGB code values in [0, 1]. Alpha is shown over black, as it is in an HDR source.

    Integers in sRGB's primaries keep their own code values, whatever curve they are tagged with:
    imagecodecs, for one, tags all 16-bit JPEG XL as linear.
    """
    if decoded.developed:
        raise FileError(Cause.UNSUITABLE, "a camera raw file, not an SDR image")
    space, samples = decoded.space, upright(decoded.samples, decoded.orientation)
    matrix = colour.to_rec709(space.primaries or colour.REC709)
    is_light = space.curve == LINEAR and samples.dtype.kind == "f"
    if space.profile or is_light or not np.allclose(matrix, np.eye(3), atol=5e-3):
        samples = as_code_values(samples) if samples.dtype.kind == "f" else samples
        image = from_samples(samples, space, Settings(), decoded.bits)
        codes = colour.srgb_encode(image.rgb @ colour.to_rec709(image.primaries).T.astype("f4"))
    else:
        codes = as_code_values(normalised(samples, decoded.bits, space.narrow))
        codes = codes if codes.shape[2] == 3 else codes.repeat(3, axis=2)
    if decoded.alpha is None or decoded.premultiplied:
        return codes
    alpha = normalised(upright(decoded.alpha, decoded.orientation), decoded.bits)
    return codes * alpha.clip(0, 1)[..., None] ** (1 / 2.2)


def as_code_values(samples: Array) -> Floats:
    """Scale unsigned integers to [0, 1]. Floats must lie in that range already."""
    if samples.dtype.kind == "u":
        return normalised(samples)
    if not (samples.min() >= 0 and samples.max() <= 1.001):
        raise FileError(
            Cause.UNSUITABLE, "not a display picture: expected uint8, uint16, or floats from 0 to 1"
        )
    return samples.astype(np.float32, copy=False)
