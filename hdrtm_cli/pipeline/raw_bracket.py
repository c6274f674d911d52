"""Merging raw frames in the sensor's own colours and orientation, to be developed once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hdrtm_cli._kernels.contracts import DEMOSAIC_MARGIN
from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import each, each_band, slices
from hdrtm_cli.config import Settings
from hdrtm_cli.development.demosaicing import bin_photosites, demosaic, smallest_block
from hdrtm_cli.development.highlights import rebuild_highlights
from hdrtm_cli.development.levels import Levels, linearise, measure_levels
from hdrtm_cli.development.model import FULL_COLOUR, GREEN, RawImage, is_bayer, tiler
from hdrtm_cli.development.photosites import repair_photosites
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.merging.align import displacement
from hdrtm_cli.merging.calibration import Calibration, calibrate
from hdrtm_cli.merging.codes import Codes, reduction
from hdrtm_cli.merging.combine import combine, common_part
from hdrtm_cli.merging.model import PREVIEW_PIXELS, Coding, Frame, Merged
from hdrtm_cli.resample import average_blocks

_LINEAR = Coding(lambda codes: codes, linear=True)
_FULL_SCALE = 65535
_KEPT_FRAMES = 3  # any others are unpacked again, so that memory does not grow with the set
_STRIP_MARGINS = 17  # the height of a strip that is demosaiced, in its margins
_USABLE_RANGE = 0.995  # of the level at which the first channel saturates
# Code values cannot be negative, so noise rides on a pedestal of this many deviations. That grows
# with a frame's exposure, and may take only this share of the longest frame's range.
_PEDESTAL, _LARGEST_PEDESTAL = 8, 0.03


class RawFrame:
    """One raw exposure: what is known of it, and its samples while they are kept."""

    def __init__(self, unpack: Callable[[], RawImage], settings: Settings, keep: bool) -> None:
        self._unpack, self._settings = unpack, settings
        raw = unpack()
        self.levels = measure_levels(raw)
        repair_photosites(raw, self.levels.noise.floor, settings.repair_hot_pixels)
        self.shape, self.white = raw.shape, _USABLE_RANGE * min(self.levels.clipping.min(), 1)
        self.description = replace(raw, samples=np.empty(0), interpolate=None)
        factor = reduction(raw.shape, PREVIEW_PIXELS)
        if factor >= smallest_block(raw.pattern):
            self.preview = _binned_codes(raw, factor)
        else:  # LibRaw overwrites the samples that it demosaics
            self.preview = average_blocks(_demosaiced_codes(raw, self.levels, 0), factor)
            keep = False
        self._kept = raw if keep else None

    def take(self) -> RawImage:
        """The repaired samples, which the caller may use up."""
        raw, self._kept = self._kept, None
        if raw is None:
            raw = self._unpack()
            repair_photosites(raw, self.levels.noise.floor, self._settings.repair_hot_pixels)
        return raw


def merge_raw_frames(
    frames: Sequence[Frame],
    unpack: Callable[[str], RawImage],
    settings: Settings,
    reference: int | None,
    exact: bool,
) -> tuple[RawImage, list[str], Calibration]:
    """The merge as one raw image, its notes, and its calibration. Frames are unpacked by name."""
    raws = each(
        lambda k: RawFrame(partial(unpack, frames[k].name), settings, keep=k < _KEPT_FRAMES),
        range(len(frames)),
    )
    if not exact:
        frames = [_as_stored(frame, raw) for frame, raw in zip(frames, raws, strict=True)]
    previews = [Codes(raw.preview, raw.shape, raw.white) for raw in raws]
    calibration = calibrate(frames, previews, _LINEAR, reference, exact)
    del previews
    stops, base = calibration.stops, raws[calibration.reference]
    pedestal = min(
        _PEDESTAL * base.levels.noise.floor, _LARGEST_PEDESTAL / 2 ** max(stops.values())
    )
    as_mosaics = _can_merge_mosaics(raws, calibration, settings)

    def read(index: int) -> Codes:
        raw, lift = raws[index], pedestal * 2 ** stops[index]
        if as_mosaics:
            return Codes(_packed_codes(raw.take(), lift), raw.shape)
        return Codes(_demosaiced_codes(raw.take(), raw.levels, lift), raw.shape)

    frames = [replace(frame, read=partial(read, index)) for index, frame in enumerate(frames)]
    merged = combine(frames, _LINEAR, calibration, replace(settings, crop=False))
    white = min(raws[index].white for index in stops)  # which is 1 in the merge
    raw = replace(base.description, black=pedestal / white, white=(1 + pedestal) / white)
    raw.bad_photosites = raw.bad_photosites[:, :0]
    if as_mosaics:
        raw.samples, raw.ceiling = _unpacked(merged, raw.pattern, base.shape)
    else:
        raw.samples, raw.ceiling = merged.rgb.transpose(2, 0, 1), merged.ceiling
        raw.pattern = FULL_COLOUR
    if settings.crop and settings.align:
        raw.crop = _within(raw, *common_part(list(calibration.movements.values()), raw.shape))
    return raw, merged.notes, calibration


def _as_stored(frame: Frame, raw: RawFrame) -> Frame:
    """EXIF's ISO speed includes the baseline exposure, which the samples do not."""
    if frame.stops is None:
        return frame
    return replace(frame, stops=frame.stops - raw.description.baseline_exposure)


def _can_merge_mosaics(
    raws: Sequence[RawFrame], calibration: Calibration, settings: Settings
) -> bool:
    """Whether every frame has the same Bayer pattern, and none needs resampling."""
    base = raws[calibration.reference]
    return is_bayer(base.description.pattern) and all(
        np.array_equal(raws[index].description.pattern, base.description.pattern)
        and not calibration.turns[index]
        and not (settings.align and displacement(movement, base.shape) > 1e-3)
        for index, movement in calibration.movements.items()
    )


def _within(raw: RawImage, rows: slice, columns: slice) -> tuple[int, int, int, int]:
    """The part of the camera's crop that lies in these rows and columns."""
    top, left, height, width = raw.crop or (0, 0, *raw.shape)
    bottom, right = min(top + height, rows.stop), min(left + width, columns.stop)
    top, left = max(top, rows.start), max(left, columns.start)
    if top >= bottom or left >= right:
        raise FileError(
            Cause.UNMERGEABLE, "no part of the view is in every frame", remedy="leave out --crop"
        )
    return top, left, bottom - top, right - left


def _as_codes(planes: Floats, gains: Floats, offsets: Floats) -> Array:
    """H × W × 3 code values for planes·gains + offsets, which runs from 0 to 1."""
    codes = np.empty((*planes.shape[1:], 3), np.uint16)

    def encode(rows: slice) -> None:
        for colour, plane in enumerate(planes):
            gain, offset = _FULL_SCALE * float(gains[colour]), _FULL_SCALE * float(offsets[colour])
            codes[rows, :, colour] = (plane[rows] * gain + (offset + 0.5)).clip(0, _FULL_SCALE)

    each_band(encode, codes.shape)
    return codes


def _binned_codes(raw: RawImage, factor: int) -> Array:
    height, width = (side // factor for side in raw.shape)
    planes = bin_photosites(
        raw.samples[:, : height * factor, : width * factor], raw.pattern, factor
    )
    colours = range(3) if raw.pattern.size > 1 else [GREEN] * 3
    black = np.array([raw.blacks[raw.pattern == colour].mean() for colour in colours])
    return _as_codes(planes, np.full(3, 1 / raw.span), -black / raw.span)


def _demosaiced_codes(raw: RawImage, levels: Levels, pedestal: float) -> Array:
    """In strips, since a whole frame in floats beside the merge would take half as much again."""
    height, width = raw.shape
    margin = raw.pattern.shape[1] * (DEMOSAIC_MARGIN + 2)  # whole periods
    codes = np.empty((height, width, 3), np.uint16)
    for rows in slices(height, height if raw.interpolate else _STRIP_MARGINS * margin):
        start = max(rows.start - margin, 0)
        strip = replace(raw, samples=raw.samples[:, start : rows.stop + margin].copy())
        light, clipped = linearise(strip, levels)
        rgb = demosaic(light, strip, levels.noise.floor)
        # Demosaicing spreads clipped green's shortfall to its neighbours, as a magenta rim.
        rebuild_highlights(rgb, clipped, raw.pattern)
        inner = rgb[:, rows.start - start : rows.stop - start]
        codes[rows] = _as_codes(inner, 1 / raw.balance, np.full(3, pedestal))
    return codes


def _packed_codes(raw: RawImage, pedestal: float) -> Array:
    """A Bayer mosaic as H × W/2 × 3: each green sample, with the red and blue of its 2 × 2 cell."""
    mosaic = raw.samples[0]
    if mosaic.shape[0] % 2 or mosaic.shape[1] % 2:
        mosaic = np.pad(mosaic, [(0, side % 2) for side in mosaic.shape], "reflect")
    height, width = mosaic.shape
    gain = np.float32(_FULL_SCALE / raw.span)
    offsets = tiler((_FULL_SCALE * pedestal + 0.5 - gain * raw.blacks).astype(np.float32), width)
    packed = np.empty((height, width // 2, 3), np.uint16)

    def pack(rows: slice) -> None:
        codes = (mosaic[rows] * gain + offsets(rows)[0]).clip(0, _FULL_SCALE).astype(np.uint16)
        for (y, x), colour in np.ndenumerate(raw.pattern[0]):
            for row in [y] if colour == GREEN else [0, 1]:
                packed[rows][row::2, :, colour] = codes[y::2, x::2]

    each_band(pack, mosaic.shape)
    return packed


def _unpacked(merged: Merged, pattern: Array, shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """The mosaic, and each of its samples' ceilings, from a merge of packed frames."""
    mosaic, ceiling = np.empty((1, *shape), np.float32), np.empty(shape, np.float32)

    def unpack(rows: slice) -> None:
        for (y, x), colour in np.ndenumerate(pattern[0]):
            width = (shape[1] - x + 1) // 2
            mosaic[0, rows][y::2, x::2] = merged.rgb[rows][y::2, :width, colour]
            ceiling[rows][y::2, x::2] = merged.ceiling[rows][y::2, :width]

    each_band(unpack, shape)
    return mosaic, ceiling
