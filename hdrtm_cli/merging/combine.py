"""The merge itself: one frame after another is folded into a running mean.

Each pixel is Σ wₖ·xₖ / Σ wₖ, with xₖ a frame's light over its exposure and wₖ the inverse of that
value's variance (Hanji, Zhong and Mantiuk 2020). We give the three channels one weight, so that no
hue shifts. The reference comes first, then the shorter frames and the longer ones, each outward
from it; so the mean so far is what the next frame must agree with.
"""

import math
from collections.abc import Sequence

import numpy as np

from hdrtm_cli._kernels.merging import Sensor
from hdrtm_cli.arrays import Floats
from hdrtm_cli.errors import ContentError
from hdrtm_cli.merging.align import corners, in_pixels, moved, reach
from hdrtm_cli.merging.canvas import Canvas
from hdrtm_cli.merging.model import Coding, Frame, Merged
from hdrtm_cli.merging.survey import Survey, survey
from hdrtm_cli.scene.colour import srgb_encode

# The tones between which a frame fades out. A camera spoils light well before it clips.
_FADE, _LINEAR_FADE = (0.86, 0.97), (0.88, 0.97)


def merge(
    frames: Sequence[Frame],
    coding: Coding,
    *,
    reference: int | None = None,
    exact: bool = False,
    align: bool = True,
    deghosting: bool = True,
    crop: bool = False,
) -> Merged:
    """The light that the frames saw, from the reference's view: by default the middle one's."""
    if not frames:
        raise ContentError("there are no frames to merge")
    if len(frames) == 1:
        raise ContentError(f"{frames[0].name}: one frame alone; give two or more exposures")
    _check_sizes([(frame.name, frame.preview.shape) for frame in frames])
    found = survey(frames, coding, reference, exact, align)
    stops, light = found.stops, _light_of_codes(coding, found)

    base = frames[found.reference]
    canvas = Canvas(base.read().samples, light, _sensor(found, coding, 0, base.iso))
    others = [k for k in range(len(frames)) if k != found.reference]
    for k in sorted(others, key=lambda k: (stops[k] > 0, abs(stops[k]))):
        samples = frames[k].read().samples
        _check_sizes([(base.name, canvas.shape), (frames[k].name, samples.shape[:2])])
        canvas.develop(samples, light * np.float32(2 ** -stops[k]), found.movements[k])
        del samples
        sensor = _sensor(found, coding, stops[k], frames[k].iso)
        canvas.add(sensor, found.movements[k], stops[k] < 0, deghosting)

    rgb, shape = canvas.merged, canvas.shape
    del canvas
    if crop:
        rgb = rgb[:, *_common_part(found.movements, shape)].copy()
    notes = [_note(frame.name, k, found, shape) for k, frame in enumerate(frames)]
    return Merged(rgb.transpose(1, 2, 0), found.reference, 2 ** -min(stops), notes, found.warnings)


def _check_sizes(named: Sequence[tuple[str, tuple[int, ...]]]) -> None:
    shapes = [shape for _, shape in named]
    other, usual = named[shapes.index(max(shapes, key=shapes.count))]
    for name, shape in named:
        if shape != usual:
            raise ContentError(
                f"{name}: is {shape[1]} × {shape[0]}, but {other} is {usual[1]} × {usual[0]}; "
                "leave it out, or export every frame at one size"
            )


def _light_of_codes(coding: Coding, found: Survey) -> Floats:
    """3 × 65536: the light that each 16-bit code stands for in each channel."""
    tones = srgb_encode(coding.curve(np.linspace(0, 1, 65536)))
    channels = 3 if found.levels.black.any() else 1
    light = found.response.light(found.levels.stretched(tones[None])[:channels])
    return np.broadcast_to(light, (3, 65536)).astype(np.float32, order="C")


def _sensor(found: Survey, coding: Coding, stops: float, iso: float) -> Sensor:
    """A typical camera's noise. Only its ratios steer the weights."""
    fade = _LINEAR_FADE if coding.linear else _FADE
    dark, start, stop = found.response.light(np.array([10 / 255, *fade])).tolist()
    gain, ceiling = min(max(iso / 100, 0.5), 256), 2**-stops
    read, shot = 2e-4 * gain**0.7, 4e-5 * gain
    if not coding.linear:  # rounding and compression, by about a code
        read, shot = math.hypot(read, max(dark, 2e-3) / 4), shot + 6e-5
    return Sensor(ceiling, start, stop, (read * ceiling) ** 2, shot * ceiling, 0.01**2)


def _common_part(movements: Sequence[Floats], shape: tuple[int, int]) -> tuple[slice, slice]:
    """An upright rectangle of the reference that every frame covers."""
    seen = [moved(np.linalg.inv(in_pixels(one, shape)), *corners(shape)) for one in movements]
    x, y = np.round(seen, 3).swapaxes(0, 1)
    rows = slice(math.ceil(y[:, :2].max()), math.floor(y[:, 2:].min()) + 1)
    columns = slice(math.ceil(x[:, ::2].max()), math.floor(x[:, 1::2].min()) + 1)
    if rows.start >= rows.stop or columns.start >= columns.stop:
        raise ContentError("no part of the view is in every frame; leave out --crop")
    return rows, columns


def _note(name: str, index: int, found: Survey, shape: tuple[int, int]) -> str:
    movement, exposure = found.movements[index], f"{name}: {found.stops[index]:+.2f} EV"
    if index == found.reference:
        return f"{exposure}, the reference"
    if reach(movement, shape) < 1e-3:
        return f"{exposure}, not moved"
    across, down = movement[:2, 2] / movement[2, 2] * max(shape) / 2
    turn = math.degrees(math.atan2(movement[1, 0] - movement[0, 1], movement[:2, :2].trace()))
    return f"{exposure}, moved {across:+.1f}, {down:+.1f} px and turned {turn:+.2f}°"
