"""Finding and mending the values that are no light: NaN, infinities and negatives."""

import numpy as np

from hdrtm_cli.arrays import LARGEST, Array, Floats, Mask, brightest_channel, luminance
from hdrtm_cli.threads import slices

# A negative this far below the picture's median is noise around black, and no hole.
FAINT = 1 / 256
_KINDS = "NaN or infinite", "negative"
_AROUND = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]


class Faults:
    """One picture's bad pixels: marked band by band, from any thread, and then repaired."""

    def __init__(self, rgb: Floats) -> None:
        self.rgb = rgb
        self.left_out, self._holes, self._infinite = (np.zeros(rgb.shape[:2], bool) for _ in "123")
        self._counts: list[tuple[int, int]] = []
        probe = rgb[:: len(rgb) // 48 + 1, :: rgb.shape[1] // 48 + 1]
        lit = np.sort(probe[(probe > 0) & (probe <= LARGEST)])
        self._faint = FAINT * float(lit[len(lit) // 2]) if len(lit) else np.inf

    def mark(self, rows: slice) -> None:
        """Note the bad pixels of these rows, and set them to 0. Colours out of gamut stay."""
        band = self.rgb[rows]
        lowest = np.minimum(np.minimum(band[..., 0], band[..., 1]), band[..., 2])
        y, x = np.nonzero(~((lowest >= 0) & (brightest_channel(band) < np.inf)))
        values = band[y, x]
        broken = ~np.isfinite(values).all(axis=1)
        infinite = np.isposinf(values).any(axis=1)
        values[broken] = 0
        values = values.astype(np.float64)
        # Less than no light, as a sharp filter leaves around a sun. A real colour outside the
        # gamut has negative channels too, but its luminance or its sum is above 0.
        deficit = -np.maximum(luminance(values), values.mean(axis=1))
        holes = broken | (deficit > self._faint)
        left_out = holes | (values.max(axis=1) <= 0)
        band[y[holes], x[holes]] = 0
        marks = (self._holes, holes), (self._infinite, infinite), (self.left_out, left_out)
        for mask, chosen in marks:
            mask[rows][y[chosen], x[chosen]] = True
        self._counts.append((int(broken.sum()), int((~broken).sum())))

    def repair(self) -> Mask | None:
        """Fill the holes. Returns the pixels that must come out white, if there are any."""
        if not self._counts or not self._holes.any():
            return None
        _fill(self.rgb, self._holes)
        if not self._infinite.any():
            return None
        self.rgb[self._infinite] = min(max(16 * float(self.rgb.max()), 1), LARGEST)
        return self._infinite

    def warnings(self) -> list[str]:
        totals = zip(map(sum, zip(*self._counts, strict=True)), _KINDS, strict=False)
        found = " and ".join(f"{count} {kind}" for count, kind in totals if count)
        return [f"repaired {found} pixels"] if found else []


def _fill(rgb: Floats, holes: Mask) -> None:
    """From the rim inward, give each hole (now 0) the mean of its sound or filled neighbours."""
    height, width = holes.shape

    def neighbours(places: Array) -> list[tuple[Array, Array]]:
        y, x = np.divmod(places, width)
        return [((y + v).clip(0, height - 1), (x + h).clip(0, width - 1)) for v, h in _AROUND]

    rim = np.concatenate([_rim(holes, rows) for rows in slices(height, 256)])
    while len(rim):
        means, beyond = np.empty((len(rim), 3), np.float32), []
        for piece in slices(len(rim), 1 << 16):
            around = neighbours(rim[piece])
            total = sum(rgb[near].astype(np.float64) for near in around)
            means[piece] = total / np.sum([~holes[near] for near in around], axis=0)[:, None]
            beyond += [(y * width + x)[holes[y, x]] for y, x in around]
        rgb[np.divmod(rim, width)] = means
        holes.flat[rim] = False
        rim = np.concatenate(beyond)
        rim = np.unique(rim[holes.flat[rim]])


def _rim(holes: Mask, rows: slice) -> Array:
    """The flat indices of the holes in these rows that touch a sound pixel."""
    if not holes[rows].any():
        return np.empty(0, np.intp)
    block = holes.take(range(rows.start - 1, rows.stop + 1), axis=0, mode="clip")
    tall = np.pad(block[:-2] & block[1:-1] & block[2:], ((0, 0), (1, 1)), "edge")
    buried = tall[:, :-2] & tall[:, 1:-1] & tall[:, 2:]
    return np.flatnonzero(holes[rows] & ~buried) + rows.start * holes.shape[1]
