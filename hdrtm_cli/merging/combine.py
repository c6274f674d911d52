"""The merge itself: one frame after another is folded into a running mean.

Each pixel is Σ wₖ·xₖ / Σ wₖ, with xₖ a frame's light over its exposure and wₖ the inverse of that
value's variance (Hanji, Zhong and Mantiuk 2020). We give the three channels one weight, so that no
hue shifts. The reference comes first, then the shorter frames and the longer ones, each outward
from it; so the mean so far is what the next frame must agree with.
"""

import math
from collections.abc import Sequence

import numpy as np

from hdrtm_cli._kernels.merging import Sensor, kernels
from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.errors import ContentError
from hdrtm_cli.merging import deghost
from hdrtm_cli.merging.align import corners, in_pixels, moved, reach
from hdrtm_cli.merging.model import Coding, Frame, Merged
from hdrtm_cli.merging.planes import blurred, eroded
from hdrtm_cli.merging.survey import Survey, survey
from hdrtm_cli.scene.colour import srgb_encode
from hdrtm_cli.threads import each, each_band, slices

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
    _check(frames)
    found = survey(frames, coding, reference, exact, align)
    shape, stops = frames[0].shape, found.stops
    light = _light_of_codes(coding, found)
    canvas = _Canvas(shape)
    others = [k for k in range(len(frames)) if k != found.reference]
    for k in [found.reference, *sorted(others, key=lambda k: (stops[k] > 0, abs(stops[k])))]:
        sensor = _sensor(found, coding, stops[k], frames[k].iso)
        canvas.develop(frames[k].read(1), light * np.float32(2 ** -stops[k]), found.movements[k])
        if k == found.reference:
            canvas.start(sensor)
        else:
            canvas.add(sensor, found.movements[k], stops[k] < 0, deghosting)

    rgb = canvas.merged
    if crop:
        rgb = rgb[:, *_common_part(found.movements, shape)].copy()
    notes = [_note(frame, k, found) for k, frame in enumerate(frames)]
    return Merged(rgb.transpose(1, 2, 0), found.reference, notes, found.warnings)


class _Canvas:
    """The merge so far, and the frame in hand, as planes in the reference's coordinates."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self.merged, self.frame = (np.empty((3, *shape), np.float32) for _ in range(2))
        # Each pixel's sum of weights, and the light above which it is clipped.
        self.state = np.empty((2, *shape), np.float32)
        pixels = shape[0] * shape[1]
        self.cell = max(2, min(round((pixels / 130e3) ** 0.5), 4), round((pixels / 600e3) ** 0.5))
        self.cells = -(-shape[0] // self.cell), -(-shape[1] // self.cell)

    def develop(self, codes: Array, light: Floats, movement: Floats) -> None:
        codes, matrix = np.ascontiguousarray(codes), in_pixels(movement, self.shape)
        still = reach(movement, self.shape) < 1e-3
        each_band(
            lambda rows: kernels.develop(codes, light, None if still else matrix, self.frame, rows),
            self.shape,
        )

    def start(self, sensor: Sensor) -> None:
        self.merged, self.frame = self.frame, self.merged
        self.state[1] = sensor.ceiling

        def weigh(rows: slice) -> None:
            self.state[0, rows] = 1 / sensor.variance(self.merged[:, rows])

        each_band(weigh, self.shape)

    def add(self, sensor: Sensor, movement: Floats, shorter: bool, deghosting: bool) -> None:
        planes = self.merged, self.state, self.frame
        means = np.empty((12, *self.cells), np.float32)
        each(
            lambda rows: kernels.compare(*planes, sensor, self.cell, means, rows),
            slices(self.cells[0], 16),
        )
        cells = deghost.Cells(means[:3], means[3:6], means[6:9], *means[9:])
        noise = deghost.noise_scale(cells)
        strictness = deghosting / (4 * noise) ** 2
        missed = deghost.misses(cells, noise) if deghosting else np.zeros(self.cells, np.float32)
        trusted, covered = deghost.trust(missed), self._covered(movement)
        guides = (deghost.feathered(trusted) * blurred(eroded(covered, 2), 2))[None]
        if shorter:
            guides = np.concatenate([guides, deghost.highlights(cells, missed, trusted, covered)])
        each_band(
            lambda rows: kernels.blend(*planes, sensor, self.cell, guides, strictness, rows),
            self.shape,
        )

    def _covered(self, movement: Floats) -> Floats:
        """1 for the cells that a frame saw."""
        y, x = np.ogrid[: self.cells[0], : self.cells[1]]
        x, y = moved(in_pixels(movement, self.shape, self.cell), x, y)
        inside = (x > -0.5) & (x < self.cells[1] - 0.5) & (y > -0.5) & (y < self.cells[0] - 0.5)
        return inside.astype(np.float32)


def _check(frames: Sequence[Frame]) -> None:
    if not frames:
        raise ContentError("there are no frames to merge")
    if len(frames) == 1:
        raise ContentError(f"{frames[0].name}: one frame alone; give two or more exposures")
    shapes = [frame.shape for frame in frames]
    usual = frames[shapes.index(max(shapes, key=shapes.count))]
    for frame in frames:
        if frame.shape != usual.shape:
            ours, theirs = (f"{one.shape[1]} × {one.shape[0]}" for one in (frame, usual))
            raise ContentError(
                f"{frame.name}: is {ours}, but {usual.name} is {theirs}; "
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


def _note(frame: Frame, index: int, found: Survey) -> str:
    movement, exposure = found.movements[index], f"{frame.name}: {found.stops[index]:+.2f} EV"
    if index == found.reference:
        return f"{exposure}, the reference"
    if reach(movement, frame.shape) < 1e-3:
        return f"{exposure}, not moved"
    across, down = movement[:2, 2] / movement[2, 2] * max(frame.shape) / 2
    turn = math.degrees(math.atan2(movement[1, 0] - movement[0, 1], movement[:2, :2].trace()))
    return f"{exposure}, moved {across:+.1f}, {down:+.1f} px and turned {turn:+.2f}°"
