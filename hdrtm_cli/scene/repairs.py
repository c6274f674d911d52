"""Finding and repairing invalid pixel values: NaN, infinities and negatives."""

import numpy as np

from hdrtm_cli.arrays import LARGEST, Array, Floats, Mask, brightest_channel, luminance
from hdrtm_cli.bands import slices

# As shares of the picture's median: a negative below FAINT is noise around black, and one whose
# surroundings are below DARK is black too, since no dot would show there.
FAINT, DARK = 1 / 256, 1 / 32
_KINDS = "NaN or infinite", "negative"
_AROUND = np.array([(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x])
_PIECE = 1 << 15  # pixels at a time


class Faults:
    """One picture's bad pixels: marked band by band, from any thread, and then repaired."""

    def __init__(self, rgb: Floats) -> None:
        self.rgb = rgb
        masks = (np.zeros(rgb.shape[:2], bool) for _ in range(4))
        self.left_out, self._holes, self._negative, self._infinite = masks
        self._counts: list[tuple[int, int]] = []
        probe = rgb[:: len(rgb) // 48 + 1, :: rgb.shape[1] // 48 + 1]
        lit = np.sort(probe[(probe > 0) & (probe <= LARGEST)])
        self._median = float(lit[len(lit) // 2]) if len(lit) else np.inf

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
        unlit = values.max(axis=1) <= 0
        holes = broken | (deficit > np.where(unlit, FAINT, 1) * self._median)
        left_out = holes | unlit
        band[y[holes], x[holes]] = 0
        for mask, chosen in (
            (self.left_out, left_out),
            (self._holes, holes),
            (self._negative, holes & ~broken),
            (self._infinite, infinite),
        ):
            mask[rows][y[chosen], x[chosen]] = True
        self._counts.append((int(broken.sum()), int((~broken).sum())))

    def repair(self) -> Mask | None:
        """Fill the holes. Returns the pixels that must come out white, if there are any."""
        if not self._counts or not self._holes.any():
            return None
        if self._negative.any():
            self._spare_borders()
        undershoots = _fill(self.rgb, self._holes, self._negative)
        if len(undershoots):
            self._settle_negatives(undershoots)
        if not self._infinite.any():
            return None
        self.rgb[self._infinite] = min(max(16 * float(self.rgb.max()), 1), LARGEST)
        return self._infinite

    def _spare_borders(self) -> None:
        """Negative areas that reach the border, such as letterbox bars, stay black and unfilled."""
        for turn in range(4):
            negative, holes = np.rot90(self._negative, turn), np.rot90(self._holes, turn)
            (lines,) = np.nonzero(negative[:, 0])
            for piece in slices(len(lines), 256):
                holes[lines[piece]] &= ~np.logical_and.accumulate(negative[lines[piece]], axis=1)
        self._negative &= self._holes

    def _settle_negatives(self, undershoots: Array) -> None:
        dark = DARK * self._median
        for rows in slices(len(self.rgb), 256):
            band, filled = self.rgb[rows], self._negative[rows]
            band[filled] *= luminance(band[filled])[:, None] >= dark
        for piece in slices(len(undershoots), _PIECE):
            _lift_pits(self.rgb, undershoots[piece], self._median / 2)

    def warnings(self) -> list[str]:
        totals = zip(map(sum, zip(*self._counts, strict=True)), _KINDS, strict=False)
        found = " and ".join(f"{count} {kind}" for count, kind in totals if count)
        return [f"repaired {found} pixels"] if found else []


def _fill(rgb: Floats, holes: Mask, negative: Mask) -> Array:
    """From the rim inward, give each hole (now 0) the value of its sound or filled neighbours.

    That is their mean; but a negative pixel is on the dark side of an edge, and takes the median.
    Returns the flat indices of the negative ones on the rim.
    """
    rim = np.concatenate([_rim(holes, rows) for rows in slices(len(holes), 256)])
    undershoots = rim[negative.flat[rim]]
    while len(rim):
        values, beyond = np.empty((len(rim), 3), np.float32), []
        for piece in slices(len(rim), _PIECE):
            y, x = _neighbours(rim[piece], holes.shape)
            around, missing = rgb[y, x], holes[y, x]
            sound = 8 - missing.sum(axis=0)
            mean = around.sum(axis=0, dtype=np.float64) / sound[:, None]
            median = _ranked(around, missing, (sound - 1) // 2)
            values[piece] = np.where(negative.flat[rim[piece]][:, None], median, mean)
            beyond.append((y * holes.shape[1] + x)[missing])
        rgb[np.divmod(rim, holes.shape[1])] = values
        holes.flat[rim] = False
        rim = np.concatenate(beyond)
        rim = np.unique(rim[holes.flat[rim]])
    return undershoots


def _lift_pits(rgb: Floats, undershoots: Array, least: float) -> None:
    """Fill the near-zero pixels at the edge of a negative ring, which would show as dark dots."""
    shape = rgb.shape[:2]
    beside = np.unique(np.ravel_multi_index(_neighbours(undershoots, shape), shape))
    around = rgb[_neighbours(beside, shape)]
    floor = _ranked(around, np.False_, np.full(len(beside), 2))
    pits = luminance(rgb[np.divmod(beside, shape[1])]) < luminance(floor) / 2
    pits &= luminance(floor) >= least
    rgb[np.divmod(beside[pits], shape[1])] = floor[pits]


def _neighbours(places: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The rows and the columns, each 8 × places, around flat indices."""
    y, x = np.divmod(places, shape[1])
    return (y + _AROUND[:, :1]).clip(0, shape[0] - 1), (x + _AROUND[:, 1:]).clip(0, shape[1] - 1)


def _ranked(around: Floats, missing: Mask | np.bool_, ranks: Array) -> Floats:
    """Of each pixel's eight neighbours, the one of this rank from the darkest."""
    order = np.argsort(np.where(missing, np.inf, luminance(around)), axis=0)
    pixels = np.arange(len(ranks))
    return around[order[ranks, pixels], pixels]


def _rim(holes: Mask, rows: slice) -> Array:
    """The flat indices of the holes in these rows that touch a sound pixel."""
    if not holes[rows].any():
        return np.empty(0, np.intp)
    block = holes.take(range(rows.start - 1, rows.stop + 1), axis=0, mode="clip")
    tall = np.pad(block[:-2] & block[1:-1] & block[2:], ((0, 0), (1, 1)), "edge")
    buried = tall[:, :-2] & tall[:, 1:-1] & tall[:, 2:]
    return np.flatnonzero(holes[rows] & ~buried) + rows.start * holes.shape[1]
