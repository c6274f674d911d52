"""The merge itself: the frames are added one at a time to a running weighted mean.

Each pixel is Σ wₖ·xₖ / Σ wₖ, with xₖ a frame's light over its exposure and wₖ the inverse of that
value's variance (Hanji, Zhong and Mantiuk 2020). We give the three channels one weight, so that no
hue shifts. The reference comes first, then the longer frames and the shorter ones, each outward
from it. Each frame is deghosted against the mean so far.
"""

import math
from collections.abc import Sequence

import numpy as np

from hdrtm_cli._kernels.reference.merging import SensorModel
from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.config.brackets import MergeSettings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.merging.accumulator import Accumulator
from hdrtm_cli.merging.align import IDENTITY, corners, displacement, in_pixels, transform_points
from hdrtm_cli.merging.calibration import Calibration, check_sizes
from hdrtm_cli.merging.model import Coding, Frame, Merged
from hdrtm_cli.scene.colour import srgb_encode

# The sRGB values between which a frame's weight fades out. Cameras distort colours before clipping.
_FADE = 0.86, 0.97
_COLOUR_FADE = 0.125, 0.25  # the sRGB values between which a dark frame's colour becomes reliable


def combine(
    frames: Sequence[Frame], coding: Coding, calibration: Calibration, settings: MergeSettings
) -> Merged:
    """The scene's radiance, from the reference's point of view."""
    stops, light = calibration.stops, _light_of_codes(coding, calibration)
    movements = calibration.movements if settings.align else dict.fromkeys(stops, IDENTITY)

    def read(k: int) -> Array:
        return np.rot90(frames[k].read().samples, calibration.turns[k])

    base = frames[calibration.reference]
    accumulator = Accumulator(
        read(calibration.reference),
        light,
        _sensor_model(calibration, coding, 0, base.iso),
        settings.deghost_strictness if settings.deghost else 0,
    )
    kept = common_part(list(movements.values()), accumulator.shape) if settings.crop else None
    if kept:
        accumulator.crop_to(kept)
    highest = 1.0  # the light at which the merge so far clips
    others = stops.keys() - {calibration.reference}
    for k in sorted(others, key=lambda k: (stops[k] < 0, abs(stops[k]))):
        samples = read(k)
        check_sizes([(base.name, accumulator.shape), (frames[k].name, samples.shape[:2])])
        accumulator.linearise(
            samples, _balance(light, k, calibration) * np.float32(2 ** -stops[k]), movements[k]
        )
        del samples
        sensor = _sensor_model(calibration, coding, stops[k], frames[k].iso)
        start, stop = (calibration.response.light(np.array(_COLOUR_FADE)) * sensor.ceiling).tolist()
        if not coding.linear and sensor.fade_start * highest < stop:
            accumulator.borrow_colour(start, stop)
        highest = max(highest, sensor.ceiling)
        if stops[k] < 0:
            accumulator.add_shorter(sensor, movements[k], k in calibration.banded)
        elif k not in calibration.banded:
            accumulator.add_longer(sensor, movements[k])

    rgb, ceiling = accumulator.finish()
    shape = accumulator.shape
    del accumulator
    if kept:
        rgb, ceiling = rgb[:, *kept].copy(), ceiling[kept]
    notes = [
        f"{frame.name}: {stops[k]:+.2f} EV, "
        + (
            "the reference"
            if k == calibration.reference
            else _describe_movement(movements[k], shape)
        )
        for k, frame in enumerate(frames)
        if k in stops
    ]
    return Merged(rgb.transpose(1, 2, 0), ceiling, notes)


def _light_of_codes(coding: Coding, calibration: Calibration) -> Floats:
    """3 × 65536: the light that each 16-bit code value stands for in each channel."""
    tones = srgb_encode(coding.curve(np.linspace(0, 1, 65536)))
    channels = 3 if calibration.levels.black.any() else 1
    light = calibration.response.light_with_toe(calibration.levels.stretch(tones[None])[:channels])
    return np.broadcast_to(light, (3, 65536)).astype(np.float32, order="C")


def _balance(light: Floats, k: int, calibration: Calibration) -> Floats:
    """Give frame `k`'s table of `light` the reference's white balance.

    The gains fade to 1 over the tones that have lost their weight, so that clipped stays white.
    """
    gains = calibration.gains[k]
    if (gains == 1).all():
        return light
    knees = calibration.response.light(np.array(_FADE[:1])) / np.maximum(gains, 1)
    tables = [
        np.interp(table, [0, knee, 1], [0, knee * gain, 1])
        for table, knee, gain in zip(light, knees, gains, strict=True)
    ]
    return np.array(tables, np.float32)


def _sensor_model(
    calibration: Calibration, coding: Coding, stops: float, iso: float
) -> SensorModel:
    """A typical camera's noise model. The weights depend only on its ratios between frames."""
    dark, start, stop = calibration.response.light(np.array([10 / 255, *_FADE])).tolist()
    gain, ceiling = min(max(iso / 100, 0.5), 256), 2**-stops
    read, shot = 2e-4 * gain**0.7, 4e-5 * gain
    if not coding.linear:  # rounding and compression, of about one code value
        read, shot = math.hypot(read, max(dark, 2e-3) / 4), shot + 6e-5
    return SensorModel(ceiling, start, stop, (read * ceiling) ** 2, shot * ceiling, 0.01**2)


def common_part(movements: Sequence[Floats], shape: tuple[int, int]) -> tuple[slice, slice]:
    """An upright rectangle of the reference that every frame covers."""
    seen = [
        transform_points(np.linalg.inv(in_pixels(movement, shape)), *corners(shape))
        for movement in movements
    ]
    x, y = np.round(seen, 3).swapaxes(0, 1)
    rows = slice(math.ceil(y[:, :2].max()), math.floor(y[:, 2:].min()) + 1)
    columns = slice(math.ceil(x[:, ::2].max()), math.floor(x[:, 1::2].min()) + 1)
    if rows.start >= rows.stop or columns.start >= columns.stop:
        raise FileError(
            Cause.UNMERGEABLE, "no part of the view is in every frame", remedy="leave out --crop"
        )
    return rows, columns


def _describe_movement(movement: Floats, shape: tuple[int, int]) -> str:
    if displacement(movement, shape) < 1e-3:
        return "not moved"
    across, down = movement[:2, 2] / movement[2, 2] * max(shape) / 2
    turn = math.degrees(math.atan2(movement[1, 0] - movement[0, 1], movement[:2, :2].trace()))
    return f"moved {across:+.1f}, {down:+.1f} px and turned {turn:+.2f}°"
