"""The running weighted mean of a merge, at full size."""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.reference.merging import SensorModel, grey
from hdrtm_cli.arrays import Array, Floats, smoothstep
from hdrtm_cli.bands import each, each_band, slices
from hdrtm_cli.merging import deghost
from hdrtm_cli.merging.align import IDENTITY, displacement, in_pixels, transform_points
from hdrtm_cli.merging.planes import blur, erode


class Accumulator:
    """The merge so far and the next frame, as planes in the reference's coordinates."""

    def __init__(self, reference: Array, light: Floats, sensor: SensorModel) -> None:
        self.shape = shape = reference.shape[0], reference.shape[1]
        self.merged, self.frame = (np.empty((3, *shape), np.float32) for _ in range(2))
        # Each pixel's sum of weights, and the light above which it is clipped.
        self.state = np.empty((2, *shape), np.float32)
        pixels = shape[0] * shape[1]
        self.cell = max(2, min(round((pixels / 130e3) ** 0.5), 4), round((pixels / 600e3) ** 0.5))
        self.cells = -(-shape[0] // self.cell), -(-shape[1] // self.cell)

        def weigh(rows: slice) -> None:
            self.state[0, rows] = 1 / sensor.variance(self.merged[:, rows])
            self.state[1, rows] = sensor.ceiling

        self.linearise(reference, light, IDENTITY)
        self.merged, self.frame = self.frame, self.merged
        each_band(weigh, shape)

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

    def add(self, sensor: SensorModel, movement: Floats, shorter: bool, deghosting: bool) -> None:
        """Add the loaded frame to the mean. A `shorter` one also replaces clipped light."""
        planes = self.merged, self.state, self.frame
        means = np.empty((12, *self.cells), np.float32)
        each(
            lambda rows: kernels.compare(*planes, sensor, self.cell, means, rows),
            slices(self.cells[0], 16),
        )
        cells = deghost.Cells(means[:3], means[3:6], means[6:9], *means[9:])
        noise = deghost.noise_scale(cells)
        if deghosting:
            strictness, deviation = 1 / (4 * noise) ** 2, deghost.deviations(cells, noise, shorter)
        else:
            strictness, deviation = 0, np.zeros(self.cells, np.float32)
        weight, covered = deghost.weights(deviation), self._covered(movement)
        guides = (deghost.feather(weight) * blur(erode(covered, 2), 2))[None]
        if shorter:
            guides = np.concatenate([guides, deghost.highlights(cells, deviation, weight, covered)])
        each_band(
            lambda rows: kernels.blend(*planes, sensor, self.cell, guides, strictness, rows),
            self.shape,
        )

    def _covered(self, movement: Floats) -> Floats:
        """1 for the cells that lie within the warped frame, and 0 for the rest."""
        y, x = np.ogrid[: self.cells[0], : self.cells[1]]
        x, y = transform_points(in_pixels(movement, self.shape, self.cell), x, y)
        inside = (x > -0.5) & (x < self.cells[1] - 0.5) & (y > -0.5) & (y < self.cells[0] - 0.5)
        return inside.astype(np.float32)
