"""What DNG adds to a raw file, and our own reader for the DNG files that LibRaw cannot unpack.

It rounds floats, which HDRMerge and Lightroom's merges write, to 16 bits. Its wheels lack JPEG XL,
and it knows neither interleaved mosaics nor most curves among the opcodes.
"""

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.development.develop import matrix_from
from hdrtm_cli.development.model import FULL_COLOUR, MONOCHROME, RawImage, tiler
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.libraries import parsing
from hdrtm_cli.formats.metadata.directories import Directory
from hdrtm_cli.formats.raw import opcodes
from hdrtm_cli.formats.tiff import header as tiff
from hdrtm_cli.formats.tiff.reading import open_page, stored_samples
from hdrtm_cli.scene import colour

_PATTERN_SIZE, _PATTERN, _LINEARISATION = 33421, 33422, 50712
_BLACK_SIZE, _BLACK, _BLACK_ACROSS, _BLACK_DOWN, _WHITE = range(50713, 50718)
_JPEG_XL, _LOSSY_JPEG = 52546, 34892  # compressions
_INTERLEAVING = 50975, 52547  # of rows and of columns
_SCALE, _CROP_ORIGIN, _CROP_SIZE, _ACTIVE_AREA = 50718, 50719, 50720, 50829
_ANALOGUE_BALANCE, _NEUTRAL, _WHITE_XY = 50727, 50728, 50729
_MATRIX_BY_LIGHT = {50778: 50721, 50779: 50722}
_DAYLIGHTS = 1, 4, 9, 10, 20, 21, 22, 23  # among EXIF's light sources
_BASELINE_EXPOSURE, _BASELINE_OFFSET = 50730, 51109
_BRIGHTEST, _MOST_STOPS = 2.0**60, 32


@parsing("camera raw")
def is_beyond_libraw(page: Directory) -> bool:
    compression = page.integer(tiff.COMPRESSION)
    has_curves = any(opcodes.curves(page, tag) for tag in opcodes.LISTS)
    return (
        page.integer(tiff.SAMPLE_FORMAT) == tiff.FLOAT_SAMPLES
        or compression == _JPEG_XL
        or any(page.integer(tag, 1) > 1 for tag in _INTERLEAVING)
        or (has_curves and compression != _LOSSY_JPEG)  # whose polynomial LibRaw follows
    )


@parsing("camera raw")
def active_area(page: Directory) -> tuple[int, int, int, int]:
    """Top, left, bottom and right. The pattern, the crop and the opcodes count from its corner."""
    height, width = page.integer(tiff.HEIGHT), page.integer(tiff.WIDTH)
    top, left, bottom, right = map(int, page.numbers(_ACTIVE_AREA) or (0, 0, height, width))
    if not (0 <= top < min(bottom, height) and 0 <= left < min(right, width)):
        raise FileError(Cause.DAMAGED, "the picture's active area is damaged")
    return top, left, min(bottom, height), min(right, width)


@parsing("camera raw")
def baseline_exposure(first: Directory) -> float:
    """The stops by which the maker means the picture to be brightened."""
    stops = sum(first.numbers(_BASELINE_EXPOSURE)[:1] + first.numbers(_BASELINE_OFFSET)[:1])
    if not abs(stops) <= _MOST_STOPS:
        raise FileError(Cause.DAMAGED, "the DNG's BaselineExposure is damaged")
    return stops


@parsing("camera raw")
def unpack(page: Directory, first: Directory, settings: InputSettings) -> RawImage:
    if opcodes.curves(page, opcodes.BEFORE_LEVELS):
        raise FileError(Cause.UNSUPPORTED, "a DNG with a curve in its OpcodeList1 is not supported")
    with open_page(page, settings) as opened:
        samples = stored_samples(opened)
    for axis, tag in enumerate(_INTERLEAVING):
        if (factor := page.integer(tag, 1)) > 1:  # every nth row or column is stored together
            stored_order = np.argsort(np.arange(samples.shape[axis]) % factor, kind="stable")
            samples = samples.take(np.argsort(stored_order), axis)
    top, left, bottom, right = active_area(page)
    pattern = _pattern(page, samples.shape[2])
    samples = samples[top:bottom, left:right, : len(pattern)]
    levels, broken = _levels(samples, page)
    balance, matrix, warnings = _colours(first)
    if broken:
        warnings.append(f"repaired {broken} NaN or infinite samples")
    across, down = page.numbers(_SCALE) or (1, 1)
    raw = RawImage(
        samples=_without_curves(levels, pattern, page),
        pattern=pattern,
        balance=balance if pattern.size > 1 else np.ones(3),
        matrix=matrix,
        crop=_crop(page, samples.shape),
        pixel_aspect=across / down if down else 1.0,
        orientation=first.integer(tiff.ORIENTATION),
        as_shot=page.integer(tiff.SAMPLE_FORMAT) != tiff.FLOAT_SAMPLES,
        notes=["DNG, developed over its whole range with the camera's white balance"],
        warnings=warnings,
    )
    opcodes.add_corrections(raw, page, samples[..., 0], (top, left))
    return raw


def _pattern(page: Directory, planes: int) -> Array:
    if page.integer(tiff.PHOTOMETRIC) != tiff.MOSAIC:
        return FULL_COLOUR if planes >= 3 else MONOCHROME
    rows, columns = map(int, page.numbers(_PATTERN_SIZE))
    pattern = np.array(page.numbers(_PATTERN), int).reshape(1, rows, columns)
    if set(pattern.flat) != {0, 1, 2} or max(rows, columns) > 8:
        raise FileError(Cause.UNSUPPORTED, "only mosaics of red, green and blue can be developed")
    return pattern


def _crop(page: Directory, shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    left, top = map(round, page.numbers(_CROP_ORIGIN) or (0, 0))
    width, height = map(round, page.numbers(_CROP_SIZE) or (shape[1], shape[0]))
    height, width = min(height, shape[0] - top), min(width, shape[1] - left)
    if min(top, left) < 0 or min(height, width) < 1:
        raise FileError(Cause.DAMAGED, "the picture's crop is damaged")
    return top, left, height, width


def _without_curves(levels: Floats, pattern: Array, page: Directory) -> Floats:
    """Curves meant for after demosaicing are applied now too, since that needs linear light."""
    for opcode in opcodes.curves(page, opcodes.AFTER_LEVELS):
        opcodes.apply_curve(levels, opcode)
    late = opcodes.curves(page, opcodes.AFTER_DEMOSAICING)
    is_mosaic = len(levels) == 1 and pattern.size > 1
    planes = levels.repeat(3, axis=0) if late and is_mosaic else levels
    for opcode in late:
        opcodes.apply_curve(planes, opcode)
    if planes is levels:
        return levels
    colours = tiler(pattern, levels.shape[2])(slice(0, levels.shape[1]))
    return np.take_along_axis(planes, colours, 0)


def _levels(samples: Array, page: Directory) -> tuple[Floats, int]:
    """Planes with 0 at black and 1 at the stated white, and the count of non-finite samples."""
    integers = samples.dtype.kind == "u"
    if integers and (table := page.numbers(_LINEARISATION)):
        samples = np.array(table, np.float32).take(samples, mode="clip")
    levels = samples.astype(np.float32)
    broken = levels.size - np.count_nonzero(np.isfinite(levels))
    if broken:
        np.nan_to_num(levels, copy=False, posinf=levels[np.isfinite(levels)].max(), neginf=0)
    rows, columns = map(int, page.numbers(_BLACK_SIZE) or (1, 1))
    black = np.array(page.numbers(_BLACK) or [0] * rows * columns).reshape(rows, columns, -1)
    white = np.array(page.numbers(_WHITE) or [2 ** page.integer(tiff.BITS) - 1 if integers else 1])
    span = white[:3] - black.max()
    if not (span.min() > 1e-9 and np.abs(black).max() < _BRIGHTEST > span.max()):
        raise FileError(Cause.DAMAGED, "the raw file's black and white levels are damaged")
    levels.clip(-_BRIGHTEST, _BRIGHTEST, out=levels)
    for y, x in np.ndindex(rows, columns):
        levels[y::rows, x::columns] -= black[y, x, :3]
    for tag, shape in ((_BLACK_ACROSS, (-1, 1)), (_BLACK_DOWN, (-1, 1, 1))):
        if tag in page:
            levels -= np.reshape(page.numbers(tag), shape)
    levels /= span
    return np.ascontiguousarray(levels.transpose(2, 0, 1)), int(broken)


def _colours(first: Directory) -> tuple[Floats, Floats, list[str]]:
    """The white balance and the matrix, by the calibration for daylight if there are two."""
    stated = [(light, tag) for light, tag in _MATRIX_BY_LIGHT.items() if tag in first]
    to_camera, warnings = np.linalg.inv(colour.to_xyz(colour.REC709)), []
    if stated:
        _, tag = max(reversed(stated), key=lambda pair: first.integer(pair[0]) in _DAYLIGHTS)
        to_camera = np.reshape(first.numbers(tag), (3, 3))
    elif _NEUTRAL in first:
        warnings.append("the file has no colour matrix, so its colours will look pale")
    to_camera = np.reshape(first.numbers(_ANALOGUE_BALANCE) or (1, 1, 1), (3, 1)) * to_camera
    x, y = first.numbers(_WHITE_XY) or colour.D65
    neutral = np.array(first.numbers(_NEUTRAL) or to_camera @ (x, y, 1 - x - y))
    with np.errstate(all="ignore"):
        balance, matrix = neutral[1] / neutral, matrix_from(to_camera)
    if not (balance.min() > 1 / 64 and balance.max() < 64 and np.abs(matrix).max() < 64):
        raise FileError(Cause.DAMAGED, "the raw file's white balance or colour matrix is damaged")
    return balance, matrix, warnings
