"""The running weighted mean of a merge, at full size."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.reference.merging import SensorModel, enlarge_cells, grey
from hdrtm_cli.arrays import Array, Floats, smoothstep
from hdrtm_cli.bands import each, each_band, slices
from hdrtm_cli.merging import border, deghost
from hdrtm_cli.merging.align import IDENTITY, displacement, in_pixels, transform_points
from hdrtm_cli.merging.planes import blur, dilate, erode

Window = tuple[slice, slice]  # rows and columns

_BLACK = 6  # times the read noise of the longest frame so far: about code 14 in a JPEG


class Accumulator:
    """The merge so far and the next frame, as planes in the reference's coordinates."""

    def __init__(
        self, reference: Array, light: Floats, sensor: SensorModel, strictness: float
    ) -> None:
        """`strictness` is that of deghosting: usually 1, and 0 for none."""
        self.strictness, self.read_noise = strictness, sensor.read**0.5
        self.shape = shape = reference.shape[0], reference.shape[1]
        self.merged, self.frame = (np.empty((3, *shape), np.float32) for _ in range(2))
        # Each pixel's sum of weights, and the light above which it is clipped.
        self.state = np.empty((2, *shape), np.float32)
        pixels = shape[0] * shape[1]
        self.cell = max(2, min(round((pixels / 130e3) ** 0.5), 4), round((pixels / 600e3) ** 0.5))
        self.cells = -(-shape[0] // self.cell), -(-shape[1] // self.cell)
        self.cropped: Floats | None = None  # 1 for the cells that a crop will keep
        self.unsteady: Array | None = None  # the cells in which the first longer frame differed
        self.from_longer: list[tuple[Array, float]] = []  # cells taken whole, and their ceiling

        def weigh(rows: slice) -> None:
            self.state[0, rows] = 1 / sensor.variance(self.merged[:, rows])
            self.state[1, rows] = sensor.ceiling

        self.linearise(reference, light, IDENTITY)
        self.merged, self.frame = self.frame, self.merged
        each_band(weigh, shape)

    def crop_to(self, window: Window) -> None:
        """Say that only this part will be kept. Every frame covers it, so none need fade out."""
        rows, columns = (
            slice(-(-part.start // self.cell), -(-part.stop // self.cell)) for part in window
        )
        self.cropped = np.zeros(self.cells, np.float32)
        self.cropped[rows, columns] = 1

    def linearise(self, codes: Array, light: Floats, movement: Floats) -> None:
        """Load the next frame: warp its code values and look up their `light`."""
        codes, matrix = np.ascontiguousarray(codes), in_pixels(movement, self.shape)
        still = displacement(movement, self.shape) < 1e-3
        each_band(
            lambda rows: kernels.linearise(
                codes, light, None if still else matrix, self.frame, rows
            ),
            self.shape,
        )

    def borrow_colour(self, start: float, stop: float) -> None:
        """Give the loaded frame the merge's colour below the light `start`, fading out by `stop`.

        A JPEG's darkest code values hold little colour, and a cast. That shows after a wide gap in
        exposure, when they must replace clipped light. What was clipped to white stays neutral.
        """

        def recolour(rows: slice) -> None:
            frame, merged = self.frame[:, rows], self.merged[:, rows] + 1e-9
            share = 1 - smoothstep(frame.max(axis=0), start, stop)
            frame += share * (merged * (grey(frame) / grey(merged)) - frame)

        each_band(recolour, self.shape)

    def add_shorter(self, sensor: SensorModel, movement: Floats, banded: bool = False) -> None:
        """Add the loaded frame to the mean, and let it replace clipped light.

        A `banded` frame gives only its highlights.
        """
        covered = self._coverage(movement)
        cells, noise, deviation = self._compare(sensor, covered, shorter=True)
        moving = deghost.find_motion(deviation)
        if not banded:
            taken = deghost.clipped_regions(cells, deviation, moving, self.unsteady) & (covered > 0)
            self._take(taken, sensor)
            moving, deviation = moving & ~taken, deviation * ~taken
        weight = deghost.weights(moving)
        highlights = deghost.highlights(cells, deviation, weight, covered)
        weight = np.zeros_like(weight) if banded else deghost.feather(weight)
        self._blend(sensor, noise, np.concatenate([[weight * _soften(covered)], highlights]))

    def add_longer(self, sensor: SensorModel, movement: Floats) -> None:
        """Add the loaded frame to the mean, and let it replace moving things that are too dark."""
        covered = self._coverage(movement)
        cells, noise, deviation = self._compare(sensor, covered, shorter=False)
        moving = deghost.find_motion(deviation)
        if self.unsteady is None:
            self.unsteady = moving | (covered == 0)
        gain = self.read_noise / sensor.read**0.5
        taken = deghost.dark_regions(cells, moving, _BLACK * self.read_noise, gain) & (covered > 0)
        self._take(taken, sensor)
        if taken.any():
            self.from_longer.append((taken, sensor.ceiling))
        if not covered.all():
            self._match_border(cells, sensor, _soften(covered), noise)
        weight = deghost.feather(deghost.weights(moving & ~taken)) * _soften(covered)
        self._blend(sensor, noise, weight[None])
        self.read_noise = min(self.read_noise, sensor.read**0.5)

    def finish(self) -> tuple[Floats, Floats]:
        """The merged planes, and the light at which each pixel is clipped.

        What was taken from a longer frame clips where that does. This is noted only now, or the
        shorter frames would try to fill it in, with another moment's light.
        """

        def lower(level: float, window: Window, share: Floats) -> None:
            is_from_frame = (share > 0) & (self.merged[:, *window].max(axis=0) < 1.05 * level)
            ceiling = self.state[1, *window]
            np.minimum(ceiling, level, out=ceiling, where=is_from_frame)

        for regions, level in self.from_longer:
            self._each_window(partial(lower, level), dilate(regions).astype(np.float32))
        return self.merged, self.state[1]

    def _coverage(self, movement: Floats) -> Floats:
        """1 for the cells that lie within the warped frame, and 0 for the rest."""
        if self.cropped is not None or displacement(movement, self.shape) < 1e-3:
            return np.ones(self.cells, np.float32)
        y, x = np.ogrid[: self.cells[0], : self.cells[1]]
        x, y = transform_points(in_pixels(movement, self.shape, self.cell), x, y)
        inside = (x > -0.5) & (x < self.cells[1] - 0.5) & (y > -0.5) & (y < self.cells[0] - 0.5)
        return inside.astype(np.float32)

    def _compare(
        self, sensor: SensorModel, covered: Floats, shorter: bool
    ) -> tuple[deghost.Cells, float, Floats]:
        """The cells' means, the scale of the noise, and each cell's deviation from the merge."""
        planes = self.merged, self.state, self.frame
        means = np.empty((12, *self.cells), np.float32)
        each(
            lambda rows: kernels.compare(*planes, sensor, self.cell, means, rows),
            slices(self.cells[0], 16),
        )
        cells = deghost.Cells(means[:3], means[3:6], means[6:9], *means[9:])
        noise = deghost.noise_scale(cells)
        if not self.strictness:
            return cells, noise, np.zeros(self.cells, np.float32)
        # Past a frame's edge there is no picture, which must not be taken for motion.
        judged = covered if self.cropped is None else self.cropped
        return cells, noise, deghost.deviations(cells, noise, shorter) * judged * self.strictness

    def _blend(self, sensor: SensorModel, noise: float, guides: Floats) -> None:
        planes = self.merged, self.state, self.frame
        strictness = (self.strictness / (4 * noise)) ** 2
        each_band(
            lambda rows: kernels.blend(*planes, sensor, self.cell, guides, strictness, rows),
            self.shape,
        )

    def _take(self, regions: Array, sensor: SensorModel) -> None:
        """Replace the merge with the loaded frame in these cells, fading at their edges."""

        def replace(window: Window, share: Floats) -> None:
            merged, frame = self.merged[:, *window], self.frame[:, *window]
            weight, ceiling = self.state[:, *window]
            # A lamp that a longer frame clips keeps the brightness that the merge has for it.
            both_bright = sensor.clipped(np.minimum(merged, frame), sensor.ceiling)
            share = share * (1 - both_bright * (ceiling > sensor.ceiling))
            merged += share * (frame - merged)
            weight += share * (1 / sensor.variance(frame) - weight)

        if regions.any():
            self._each_window(replace, blur(dilate(regions).astype(np.float32), 3))

    def _match_border(
        self, cells: deghost.Cells, sensor: SensorModel, covered: Floats, noise: float
    ) -> None:
        """Make the shadows that a longer frame misses look like those that it covers."""
        estimate = border.estimate(
            cells, covered, _BLACK * self.read_noise, noise * self.read_noise
        )
        if estimate is None:
            return
        light, shares = estimate

        def replace(window: Window, share: Floats) -> None:
            merged = self.merged[:, *window]
            merged += share * (self._enlarge(light, window) - merged)
            # With the longer frame's weight, or a shorter frame's toe would make it pale again.
            self.state[0, *window] += share / sensor.variance(merged)

        self._each_window(replace, shares)

    def _each_window(self, work: Callable[[Window, Floats], None], shares: Floats) -> None:
        """Call `work` on the parts of the picture where the cells' `shares` are not 0."""

        def visit(rows: slice) -> None:
            near = shares[max(rows.start // self.cell - 1, 0) : rows.stop // self.cell + 2]
            used = np.r_[False, dilate(near.max(axis=0, keepdims=True))[0] > 0, False]
            for start, stop in np.flatnonzero(np.diff(used)).reshape(-1, 2) * self.cell:
                window = rows, slice(start, min(stop, self.shape[1]))
                work(window, self._enlarge(shares[None], window)[0])

        each_band(visit, self.shape)

    def _enlarge(self, planes: Floats, window: Window) -> Floats:
        rows, columns = (np.arange(part.start, part.stop) for part in window)
        first = max(columns[0] // self.cell - 1, 0)
        planes = enlarge_cells(
            planes[..., first : columns[-1] // self.cell + 2], rows, self.cell, 1
        )
        return enlarge_cells(planes, columns - first * self.cell, self.cell, 2)


def _soften(covered: Floats) -> Floats:
    return covered if covered.all() else blur(erode(covered, 2), 2)
