"""The opcodes of a DNG file (DNG 1.7, chapter 7): curves, bad photosites, gains and warps."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.development.model import GainMap, RawImage, Warp
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.libraries import parsing
from hdrtm_cli.formats.metadata.directories import Directory

BEFORE_LEVELS, AFTER_LEVELS, AFTER_DEMOSAICING = LISTS = 51008, 51009, 51022  # their tags
_NAMES = {
    1: "WarpRectilinear",
    2: "WarpFisheye",
    3: "FixVignetteRadial",
    4: "FixBadPixelsConstant",
    5: "FixBadPixelsList",
    6: "TrimBounds",
    7: "MapTable",
    8: "MapPolynomial",
    9: "GainMap",
    10: "DeltaPerRow",
    11: "DeltaPerColumn",
    12: "ScalePerRow",
    13: "ScalePerColumn",
    14: "WarpRectilinear2",
}
_WARP, _VIGNETTE, _BAD_CONSTANT, _BAD_LIST, _TABLE, _POLYNOMIAL, _GAIN_MAP = 1, 3, 4, 5, 7, 8, 9
_OPTIONAL = 1  # a flag
_MOST_OPCODES, _HIGHEST_DEGREE, _LARGEST_GAIN = 256, 8, 1000
_MOST_BAD = 0.05  # of the photosites; past that there is too little to mend them from
_VIGNETTE_NODES = 257


class Opcode(NamedTuple):
    number: int
    required: bool
    parameters: bytes

    @property
    def name(self) -> str:
        return _NAMES.get(self.number, f"number {self.number}")


def read_list(page: Directory, tag: int) -> Iterator[Opcode]:
    block, at = page.block(tag), 4
    count = int.from_bytes(block[:4])
    if count > _MOST_OPCODES:
        raise FileError(
            Cause.DAMAGED, f"an opcode list is damaged, or past the limit of {_MOST_OPCODES}"
        )
    for _ in range(count):
        number, flags, size = struct.unpack_from(">I4xII", block, at)
        at += 16 + size
        yield Opcode(number, not flags & _OPTIONAL, block[at - size : at])


def curves(page: Directory, tag: int) -> list[Opcode]:
    """Those that put samples on a curve, as lossy DNG does."""
    return [opcode for opcode in read_list(page, tag) if opcode.number in (_TABLE, _POLYNOMIAL)]


@parsing("camera raw")
def apply_curve(levels: Floats, opcode: Opcode) -> None:
    """In place, on planes that run from 0 to 1."""
    area = levels[_area(opcode)]
    (count,) = struct.unpack_from(">I", opcode.parameters, 32)
    if opcode.number == _TABLE:
        table = np.frombuffer(opcode.parameters, ">u2", count, 36) / np.float32(65535)
        area[:] = table.take(np.rint(area.clip(0, 1) * 65535).astype(np.int32), mode="clip")
        return
    coefficients = np.frombuffer(opcode.parameters, ">f8", count + 1, 36)
    _check(opcode, count <= _HIGHEST_DEGREE and np.abs(coefficients).max() < 1e6)
    area[:] = np.polyval(coefficients[::-1].astype(np.float32), area.clip(-1, 1)).clip(max=1)


@parsing("camera raw")
def add_corrections(raw: RawImage, page: Directory, stored: Array, corner: tuple[int, int]) -> None:
    """Give `raw` the file's opcodes other than curves, and warn of required ones that we lack.

    `stored` is the first plane of `raw` as the file holds it, and `corner` is where the active area
    starts, since the first list counts from outside that.
    """
    skipped, bad = [], None
    for tag in LISTS:
        corrections = raw.optics if tag == AFTER_DEMOSAICING else raw.shading
        for opcode in read_list(page, tag):
            if opcode.number in (_TABLE, _POLYNOMIAL):
                continue
            if tag == BEFORE_LEVELS and opcode.number in (_BAD_CONSTANT, _BAD_LIST):
                bad = np.zeros(raw.shape, bool) if bad is None else bad
                _mark_bad(bad, opcode, stored, corner)
            elif tag != BEFORE_LEVELS and opcode.number == _GAIN_MAP:
                corrections.append(_gain_map(opcode))
            elif tag != BEFORE_LEVELS and opcode.number == _VIGNETTE:
                corrections.append(_vignette(opcode, raw.shape))
            elif tag == AFTER_DEMOSAICING and opcode.number == _WARP:
                corrections.append(_warp(opcode))
            elif opcode.required:
                skipped.append(opcode.name)
    if bad is not None:
        list_bad_photosites(raw, bad)
    if skipped:
        names = ", ".join(dict.fromkeys(skipped))
        raw.warnings.append(f"the DNG requires opcodes that hdrtm does not apply: {names}")


def list_bad_photosites(raw: RawImage, bad: Array) -> None:
    if np.count_nonzero(bad) > _MOST_BAD * bad.size:
        raw.warnings.append("the file marks too many photosites as bad, so they are not repaired")
    else:
        raw.bad_photosites = np.array(np.divmod(np.flatnonzero(bad), bad.shape[1]))


def _check(opcode: Opcode, sound: object) -> None:
    if not sound:
        raise FileError(Cause.DAMAGED, f"the DNG's {opcode.name} opcode is damaged")


def _area(opcode: Opcode) -> tuple[slice, slice, slice]:
    """The planes, rows and columns that it applies to. An empty rectangle stands for all."""
    top, left, bottom, right, plane, planes, row_pitch, column_pitch = struct.unpack_from(
        ">8I", opcode.parameters
    )
    _check(opcode, row_pitch and column_pitch)
    rows, columns = slice(top, bottom or None, row_pitch), slice(left, right or None, column_pitch)
    return slice(plane, plane + planes), rows, columns


def _mark_bad(bad: Array, opcode: Opcode, stored: Array, corner: tuple[int, int]) -> None:
    if opcode.number == _BAD_CONSTANT:
        bad |= stored == struct.unpack_from(">I", opcode.parameters)[0]
        return
    point_count, rectangle_count = struct.unpack_from(">4xII", opcode.parameters)
    numbers = np.frombuffer(opcode.parameters, ">u4", 2 * point_count + 4 * rectangle_count, 12)
    places = numbers.reshape(-1, 2).astype(np.int64) - corner
    points = places[:point_count]
    bad[*points[((points >= 0) & (points < bad.shape)).all(axis=1)].T] = True
    marked = 0
    for top, left, bottom, right in places[point_count:].clip(0).reshape(-1, 4).tolist():
        bad[top:bottom, left:right] = True
        marked += bad[top:bottom, left:right].size
        _check(opcode, marked <= 2 * bad.size)


def _gain_map(opcode: Opcode) -> GainMap:
    rows, columns, *grid, planes = struct.unpack_from(">2I4dI", opcode.parameters, 32)
    gains = np.frombuffer(opcode.parameters, ">f4", rows * columns * planes, 76).astype(np.float32)
    # The spacing of a single row or column means nothing, and some writers leave it 0.
    spacing = grid[0] if rows > 1 else 1, grid[1] if columns > 1 else 1
    _check(opcode, gains.size and np.abs(gains).max() < _LARGEST_GAIN)
    _check(opcode, min(spacing) > 1e-9 and np.abs(grid).max() < 1e6)
    gains = gains.reshape(rows, columns, planes).transpose(2, 0, 1)
    return GainMap(gains, (grid[2], grid[3]), spacing, *_area(opcode))


def _vignette(opcode: Opcode, shape: tuple[int, int]) -> GainMap:
    """The gain is 1 + k₀r² + k₁r⁴ + … + k₄r¹⁰."""
    *coefficients, centre_x, centre_y = numbers = struct.unpack_from(">7d", opcode.parameters)
    _check(opcode, np.abs(numbers).max() < _LARGEST_GAIN)
    centre, farthest = _optical_centre(centre_x, centre_y, shape)
    y, x = (np.linspace(-0.5, side - 0.5, _VIGNETTE_NODES) for side in shape)
    squared_radius = np.add.outer((y - centre[1]) ** 2, (x - centre[0]) ** 2) / farthest**2
    gains = np.polyval([*coefficients[::-1], 1], squared_radius).clip(0, _LARGEST_GAIN)
    return GainMap(gains[None], (0, 0), (1 / (_VIGNETTE_NODES - 1),) * 2)


def _warp(opcode: Opcode) -> Warp:
    """For each plane, a radial polynomial in r² and two tangential terms (Brown 1966)."""
    (planes,) = struct.unpack_from(">I", opcode.parameters)
    _check(opcode, planes in (1, 3))
    numbers = np.frombuffer(opcode.parameters, ">f8", 6 * planes + 2, 4).astype(np.float64)
    _check(opcode, np.abs(numbers).max() < _LARGEST_GAIN)
    by_plane = numbers[:-2].reshape(planes, 6)

    def sources(x: Floats, y: Floats, shape: tuple[int, int]) -> Floats:
        centre, farthest = _optical_centre(numbers[-2], numbers[-1], shape)
        dx, dy = np.meshgrid((x - centre[0]) / farthest, (y - centre[1]) / farthest)
        squared_radius, places = dx**2 + dy**2, []
        for *radial, kt0, kt1 in by_plane:
            scale = np.polyval(radial[::-1], squared_radius)
            across = scale * dx + kt0 * 2 * dx * dy + kt1 * (squared_radius + 2 * dx**2)
            down = scale * dy + kt1 * 2 * dx * dy + kt0 * (squared_radius + 2 * dy**2)
            places.append([centre[0] + farthest * across, centre[1] + farthest * down])
        return np.array(places)

    return Warp(sources, aligns_colours=bool(np.ptp(by_plane, axis=0).any()))


def _optical_centre(x: float, y: float, shape: tuple[int, int]) -> tuple[Floats, float]:
    """In pixels, from shares of the width and height; and its distance to the farthest corner."""
    last = np.array(shape[::-1]) - 1
    centre = last * (x, y)
    return centre, max(float(np.hypot(*np.maximum(abs(centre), abs(last - centre)))), 1)
