"""Reading one exposure as the camera's own codes, whole or as a preview."""

import io
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np

from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError, blaming
from hdrtm_cli.formats.files import StrPath, open_regular
from hdrtm_cli.formats.libraries import foreign_decoder
from hdrtm_cli.formats.table import RAW, format_of
from hdrtm_cli.formats.tiff.directories import exif_orientation, read_directories
from hdrtm_cli.merging.codes import Codes, as_codes, reduction, shrunk_codes
from hdrtm_cli.merging.planes import dilated
from hdrtm_cli.scene import spaces
from hdrtm_cli.scene.limits import check_size, too_short
from hdrtm_cli.scene.samples import upright
from hdrtm_cli.scene.spaces import Space

if TYPE_CHECKING:
    from hdrtm_cli.formats.raw.sensor import Sensor

SENSOR = Space(None, spaces.LINEAR, "the sensor")
# Cameras embed no profile for Adobe RGB; they give Exif's interoperability index as R03.
_ADOBE_INDEX = rb"(\x01\0\x02\0\x04\0\0\0|\0\x01\0\x02\0\0\0\x04)R03"
_ADOBE_RGB = Space(spaces.ADOBE_RGB, spaces.gamma(563 / 256), "the Exif index")
_QUICKLY_DECODED = 4e6  # pixels; the thumbnail of a smaller JPEG may date from before an edit


class Exposure(NamedTuple):
    codes: Codes
    space: Space
    sensor: "Sensor | None" = None  # of a raw frame, without its pixels


def read_exposure(path: StrPath, settings: Settings, most_pixels: float = np.inf) -> Exposure:
    """Upright, and halved until it has at most so many pixels."""
    with blaming(path), open_regular(path) as file:
        format = format_of(file)
        with format.parsing():
            return _READERS[format.key](file, settings, most_pixels)


def read_thumbnail(path: StrPath, settings: Settings, most_pixels: float) -> Exposure:
    """The quickest small picture of a frame: the camera's own, where decoding would be slow."""
    with suppress(ContentError, OSError), open_regular(path) as file:
        format = format_of(file)
        with format.parsing():
            if format is RAW:
                return _jpeg(io.BytesIO(_raw_thumbnail(file)), settings, most_pixels)
            if format.key == "jpg" and (small := _jpeg_thumbnail(file, settings)):
                return small
    return read_exposure(path, settings, most_pixels)


def _jpeg(file: BinaryIO, settings: Settings, most_pixels: float) -> Exposure:
    from hdrtm_cli.formats.jpeg.header import read_head
    from hdrtm_cli.formats.jpeg.reading import open_jpeg

    head = read_head(file)
    check_size(head.width, head.height, settings)
    file.seek(0)
    data = file.read()
    if head.width * head.height > 512 * len(data):  # a block takes a bit at least
        raise too_short(head.width, head.height)
    step = reduction((head.height, head.width), most_pixels)
    with foreign_decoder("JPEG"):
        picture = open_jpeg(data)
    try:  # outside the guard, which lets one thread in at a time
        picture.draft("RGB", (max(head.width // step, 1), max(head.height // step, 1)))
        samples = np.asarray(picture if picture.mode == "RGB" else picture.convert("RGB"))
    except OSError as error:
        raise ContentError("the JPEG data is truncated or damaged") from error
    done = round(head.width / samples.shape[1])
    samples = shrunk_codes(samples[: head.height // done, : head.width // done], step // done or 1)

    turn = exif_orientation(head.exif)
    shape = (head.width, head.height) if turn > 4 else (head.height, head.width)
    space = head.space.over(_ADOBE_RGB) if re.search(_ADOBE_INDEX, head.exif) else head.space
    return Exposure(Codes(upright(samples, turn), shape), space)


def _png(file: BinaryIO, settings: Settings, most_pixels: float) -> Exposure:
    import imagecodecs

    from hdrtm_cli.formats.png import header as png

    header = png.read_header(file)
    check_size(header.width, header.height, settings)
    file.seek(0)
    with foreign_decoder("PNG"):
        samples = imagecodecs.png_decode(file.read())
    samples = upright(samples, exif_orientation(png.metadata(file).exif))
    return Exposure(as_codes(samples, 0, most_pixels), header.space)


def _tiff(file: BinaryIO, settings: Settings, most_pixels: float) -> Exposure:
    from hdrtm_cli.formats.tiff import header, reading

    pages = read_directories(file)
    main = header.main_page(pages)
    with reading.open_page(main, settings) as page:
        jpeg = page.photometric.name == "YCBCR" and page.compression.name == "JPEG"
        if not (jpeg or page.photometric.name in ("RGB", "MINISBLACK")):
            raise ContentError("a TIFF frame must be grey or RGB")
        samples, bits = reading.stored_samples(page), page.bitspersample
    space = header.space_of(main, pages[0])
    if samples.dtype.kind == "f":
        space = space._replace(curve=space.curve or spaces.LINEAR)
    turn = main.integer(header.ORIENTATION) or pages[0].integer(header.ORIENTATION)
    return Exposure(as_codes(upright(samples, turn), bits, most_pixels), space)


def _heif(file: BinaryIO, settings: Settings, most_pixels: float) -> Exposure:
    from hdrtm_cli.formats.heif import header, reading
    from hdrtm_cli.formats.heif.items import read_items

    items = read_items(file)
    samples, bits, _ = reading.base_samples(file, items, settings)
    space = header.space_of(items, header.base_of(items))
    return Exposure(as_codes(samples, bits, most_pixels), space)


def _raw(file: BinaryIO, settings: Settings, most_pixels: float) -> Exposure:
    from hdrtm_cli.formats.raw.reading import develop

    sensor = develop(file, settings, half=most_pixels < np.inf)
    if sensor.step == 1:
        _remove_fringes(sensor)
    codes = as_codes(sensor.rgb, 0, most_pixels, headroom=1.5)
    shape = tuple(sensor.step * side for side in codes.shape)
    codes = Codes(codes.samples, shape, white=min(sensor.clip, 1))
    return Exposure(codes, SENSOR, replace(sensor, rgb=np.empty((0, 0, 3), np.float32)))


def _remove_fringes(sensor: "Sensor") -> None:
    """Demosaicing spreads clipped green's shortfall to its neighbours, as a magenta rim."""
    clipped = sensor.rgb[..., 1] > 0.97 * sensor.clip
    y, x = np.nonzero(dilated(clipped, 2) & ~clipped)
    red, green, blue = (sensor.rgb[y, x] * sensor.balance).T
    # The geometric mean leaves a strong red or blue as it is.
    sensor.rgb[y, x, 1] = np.maximum(green, np.minimum(np.sqrt(red * blue), sensor.clip))


_READERS: dict[str, Callable[[BinaryIO, Settings, float], Exposure]] = {
    "jpg": _jpeg,
    "png": _png,
    "tif": _tiff,
    "heic": _heif,
    "avif": _heif,
    "raw": _raw,
}


def _raw_thumbnail(file: BinaryIO) -> bytes:
    import rawpy

    with foreign_decoder("camera raw"), rawpy.RawPy() as raw:
        raw.open_buffer(file)
        thumbnail = raw.extract_thumb()
    if thumbnail.format != rawpy.ThumbFormat.JPEG:
        raise ContentError("the thumbnail is no JPEG")
    return bytes(thumbnail.data)


def _jpeg_thumbnail(file: BinaryIO, settings: Settings) -> Exposure | None:
    from hdrtm_cli.formats.jpeg.header import read_head

    head = read_head(file)
    start = head.exif.rfind(b"\xff\xd8\xff")
    if head.width * head.height < _QUICKLY_DECODED or start < 0:
        return None
    samples = _jpeg(io.BytesIO(head.exif[start:]), settings, np.inf).codes.samples
    # It is 4:3 whatever the picture's shape, with black bars.
    scale = min(samples.shape[0] / head.height, samples.shape[1] / head.width)
    rows, columns = (
        slice(margin := round((ours - whole * scale) / 2) + 2, -margin)
        for ours, whole in zip(samples.shape, (head.height, head.width), strict=False)
    )
    samples = upright(samples[rows, columns], exif_orientation(head.exif))
    return Exposure(Codes(samples, samples.shape[:2]), head.space) if samples.size else None
