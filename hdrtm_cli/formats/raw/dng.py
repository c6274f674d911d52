"""Float DNG, as HDRMerge and Lightroom's merges write it. LibRaw would round it to 16 bits."""

import numpy as np

from hdrtm_cli.arrays import Array, Floats, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.raw.mosaic import demosaic
from hdrtm_cli.formats.raw.sensor import Sensor, clip_level, matrix_from
from hdrtm_cli.formats.tiff import header as tiff
from hdrtm_cli.formats.tiff.directories import Directory
from hdrtm_cli.formats.tiff.reading import open_page, stored_samples
from hdrtm_cli.scene import colour, spaces
from hdrtm_cli.scene.samples import upright

_PATTERN_SIZE, _PATTERN, _LINEARISATION = 33421, 33422, 50712
_BLACK_SIZE, _BLACK, _BLACK_ACROSS, _BLACK_DOWN, _WHITE = range(50713, 50718)
_CROP_ORIGIN, _CROP_SIZE, _ACTIVE_AREA = 50719, 50720, 50829
_ANALOGUE_BALANCE, _NEUTRAL, _WHITE_XY = 50727, 50728, 50729
_MATRIX_BY_LIGHT = {50778: 50721, 50779: 50722}
_DAYLIGHTS = 1, 4, 9, 10, 20, 21, 22, 23  # among Exif's light sources
_BRIGHTEST = 2.0**60


def develop(page: Directory, first: Directory, settings: Settings) -> Sensor:
    with open_page(page, settings) as opened:
        samples = stored_samples(opened)
    top, left, bottom, right = map(int, page.numbers(_ACTIVE_AREA) or (0, 0, *samples.shape[:2]))
    levels, broken = _levels(samples[top:bottom, left:right, :3], page)
    del samples
    balance, matrix, warnings = _colours(first)
    clip = clip_level(levels, 0, 1)
    if page.integer(tiff.PHOTOMETRIC) == tiff.MOSAIC:
        rows, columns = map(int, page.numbers(_PATTERN_SIZE))
        pattern = np.array(page.numbers(_PATTERN), int).reshape(rows, columns)
        if set(pattern.flat) != {0, 1, 2} or max(rows, columns) > 8:
            raise ContentError("only mosaics of red, green and blue can be developed")
        rgb = demosaic(levels[..., 0], pattern, balance)
    else:
        rgb = new_rgb(*levels.shape[:2])
        rgb[:] = np.maximum(levels, 0, out=levels)

    x, y = map(round, page.numbers(_CROP_ORIGIN) or (0, 0))
    width, height = map(round, page.numbers(_CROP_SIZE) or rgb.shape[1::-1])
    shown = upright(rgb[y : y + height, x : x + width], first.integer(tiff.ORIENTATION))
    if not shown.size:
        raise ContentError("the picture's crop is damaged")
    rgb = new_rgb(*shown.shape[:2])
    rgb[:] = shown
    notes = ["DNG, developed over its whole range with the camera's white balance"]
    warnings += [f"repaired {broken} NaN or infinite samples"] if broken else []
    return Sensor(
        rgb=rgb,
        clip=clip,
        balance=balance,
        matrix=matrix,
        as_shot=page.integer(tiff.SAMPLE_FORMAT) != tiff.FLOAT_SAMPLES,
        notes=notes,
        warnings=warnings,
    )


def _levels(samples: Array, page: Directory) -> tuple[Floats, int]:
    """0 at black and 1 at the stated white, which floats may pass; and how many were not finite."""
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
        raise ContentError("the raw file's black and white levels are damaged")
    levels.clip(-_BRIGHTEST, _BRIGHTEST, out=levels)
    for y, x in np.ndindex(rows, columns):
        levels[y::rows, x::columns] -= black[y, x, :3]
    for tag, shape in ((_BLACK_ACROSS, (-1, 1)), (_BLACK_DOWN, (-1, 1, 1))):
        if tag in page:
            levels -= np.reshape(page.numbers(tag), shape)
    levels /= span
    return levels, int(broken)


def _colours(first: Directory) -> tuple[Floats, Floats, list[str]]:
    """The white balance and the matrix, by the calibration for daylight if there are two."""
    stated = [(light, tag) for light, tag in _MATRIX_BY_LIGHT.items() if tag in first]
    to_camera, warnings = np.linalg.inv(colour.to_xyz(spaces.REC709)), []
    if stated:
        _, tag = max(reversed(stated), key=lambda pair: first.integer(pair[0]) in _DAYLIGHTS)
        to_camera = np.reshape(first.numbers(tag), (3, 3))
    elif _NEUTRAL in first:
        warnings.append("the file has no colour matrix, so its colours will look pale")
    to_camera = np.reshape(first.numbers(_ANALOGUE_BALANCE) or (1, 1, 1), (3, 1)) * to_camera
    x, y = first.numbers(_WHITE_XY) or spaces.D65
    neutral = np.array(first.numbers(_NEUTRAL) or to_camera @ (x, y, 1 - x - y))
    with np.errstate(all="ignore"):
        balance, matrix = neutral[1] / neutral, matrix_from(to_camera)
    if not (balance.min() > 1 / 64 and balance.max() < 64 and np.abs(matrix).max() < 64):
        raise ContentError("the raw file's white balance or colour matrix is damaged")
    return balance, matrix, warnings
