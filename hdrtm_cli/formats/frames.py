"""Reading one frame of a bracket as the camera's own code values, whole or as a preview."""

import io
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError, blaming
from hdrtm_cli.formats.decoded import Decoded, Sensor
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.interpreting import upright_aspect, upright_shape
from hdrtm_cli.formats.read import decode
from hdrtm_cli.formats.registry import BY_KEY, RAW, Format, format_of
from hdrtm_cli.merging.codes import Codes, as_codes, reduction, shrunk_codes
from hdrtm_cli.merging.planes import dilated
from hdrtm_cli.scene import spaces
from hdrtm_cli.scene.samples import as_stored, normalised, upright
from hdrtm_cli.scene.spaces import Space

SENSOR = Space(None, spaces.LINEAR, "the sensor")
_JPEG = BY_KEY["jpg"]


class Exposure(NamedTuple):
    codes: Codes
    space: Space
    sensor: Sensor | None = None  # of a raw frame
    orientation: int = 1  # the one that was undone
    pixel_aspect: float = 1.0
    notes: tuple[str, ...] = ()  # the decoder's
    warnings: tuple[str, ...] = ()


def read_exposure(
    path: StrPath, settings: Settings, most_pixels: float = np.inf, orientation: int = 0
) -> Exposure:
    """Upright, and halved until it has at most so many pixels. `orientation` overrides the tag."""
    with blaming(path), open_regular(path) as file:
        return _read(file, format_of(file), settings, most_pixels, orientation)


def read_thumbnail(path: StrPath, settings: Settings, most_pixels: float) -> Exposure:
    """The quickest small picture of a frame: the camera's own, where decoding would be slow."""
    with suppress(ContentError, OSError), open_regular(path) as file:
        format = format_of(file)
        with format.parsing():
            if format is RAW:
                from hdrtm_cli.formats.raw.reading import embedded_jpeg

                return _read(io.BytesIO(embedded_jpeg(file)), _JPEG, settings, most_pixels)
            if format is _JPEG:
                from hdrtm_cli.formats.jpeg.reading import decode_thumbnail

                if small := decode_thumbnail(file, settings):
                    return _as_exposure(small, np.inf)
    return read_exposure(path, settings, most_pixels)


def turned_alike(frames: list[Exposure]) -> list[Exposure]:
    """Previews, turned so that they all lie as those with the commonest orientation tag do.

    A camera that points straight up or down tags its frames at random, though they lie alike on the
    sensor. But a frame may also have been turned, and tagged to match. The pictures decide.
    """
    tags = [frame.orientation for frame in frames]
    usual = max(tags, key=tags.count)
    models = [frame.codes for frame in frames if frame.orientation == usual]

    def likeness(frame: Exposure) -> float:
        return max(_likeness(frame.codes, model) for model in models)

    return [
        frame if frame.orientation == usual else max(frame, retagged(frame, usual), key=likeness)
        for frame in frames
    ]


def retagged(frame: Exposure, orientation: int) -> Exposure:
    """The frame as it would be with another orientation tag."""
    samples = upright(as_stored(frame.codes.samples, frame.orientation), orientation)
    swapped = (5 <= frame.orientation <= 8) != (5 <= orientation <= 8)
    codes = frame.codes._replace(samples=samples, shape=frame.codes.shape[:: -1 if swapped else 1])
    aspect = 1 / frame.pixel_aspect if swapped else frame.pixel_aspect
    return frame._replace(codes=codes, orientation=orientation, pixel_aspect=aspect)


def _likeness(first: Codes, second: Codes) -> float:
    """The rank correlation of brightness, which exposure leaves alone; −2 if shapes differ."""
    if first.samples.shape != second.samples.shape:
        return -2
    step = max(1, max(first.samples.shape) // 64)
    ranks = []
    for codes in (first, second):
        levels = (
            shrunk_codes(codes.samples, min(step, *codes.samples.shape[:2])).sum(axis=2).ravel()
        )
        places = np.searchsorted(np.sort(levels), levels)
        ranks.append((places - places.mean()) / (places.std() + 1e-9))
    return float(np.mean(ranks[0] * ranks[1]))


def _read(
    file: BinaryIO, format: Format, settings: Settings, most_pixels: float, orientation: int = 0
) -> Exposure:
    width, height, *_ = format.inspect(file)
    step = reduction((height, width), most_pixels)
    least_side = 0 if step == 1 else max(width, height) // step
    if format is RAW:  # whose header may not tell the size
        least_side = int(most_pixels < np.inf)
    decoded = decode(file, format, settings, least_side)
    decoded.orientation = orientation or (
        decoded.orientation if 1 <= decoded.orientation <= 8 else 1
    )
    with format.parsing():
        return _as_exposure(decoded, most_pixels)


def _as_exposure(decoded: Decoded, most_pixels: float) -> Exposure:
    space, done, shape = decoded.space, decoded.reduction, upright_shape(decoded)
    samples, bits = (
        decoded.samples[: decoded.full_shape[0] // done, : decoded.full_shape[1] // done],
        decoded.bits,
    )
    if decoded.sensor:
        if done == 1:
            _remove_fringes(samples, decoded.sensor)
    elif samples.dtype.kind == "f":
        space = space._replace(curve=space.curve or spaces.LINEAR)
    elif space.narrow:
        samples, space = normalised(samples, bits, narrow=True), space._replace(narrow=False)
    whole = as_codes(
        upright(samples, decoded.orientation), bits, np.inf, 1.5 if decoded.sensor else 1.01
    )
    step = reduction(shape, most_pixels)
    codes = Codes(shrunk_codes(whole.samples, max(step // done, 1)), shape)
    if decoded.sensor:
        codes, space = codes._replace(white=min(decoded.sensor.clip, 1)), SENSOR
    return Exposure(
        *(codes, space, decoded.sensor, decoded.orientation, upright_aspect(decoded)),
        *(tuple(decoded.notes), tuple(decoded.warnings)),
    )


def _remove_fringes(rgb: Floats, sensor: Sensor) -> None:
    """Demosaicing spreads clipped green's shortfall to its neighbours, as a magenta rim."""
    clipped = rgb[..., 1] > 0.97 * sensor.clip
    y, x = np.nonzero(dilated(clipped, 2) & ~clipped)
    red, green, blue = (rgb[y, x] * sensor.balance).T
    # The geometric mean leaves a strong red or blue as it is.
    rgb[y, x, 1] = np.maximum(green, np.minimum(np.sqrt(red * blue), sensor.clip))
