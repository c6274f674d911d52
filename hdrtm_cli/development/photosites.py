"""Bad photosites: those that the file lists, and hot ones found in the picture."""

import numpy as np

from hdrtm_cli.arrays import Array, Mask
from hdrtm_cli.bands import each, each_band, slices
from hdrtm_cli.development.model import RawImage

_REACH = 4
_DOWN, _ACROSS = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1)
_DISTANCE = np.hypot(_DOWN, _ACROSS)
_CENTRE = len(_DISTANCE) // 2
_NEARNESS = np.where(_DISTANCE > 0, np.maximum(_DISTANCE, 1) ** -8.0, 0).astype(np.float32)
_AT_ONCE = 2048  # photosites

# A hot photosite exceeds its brightest like neighbour by this factor and these noise deviations.
_HOT_RATIO, _HOT_DEVIATIONS = 1.5, 6
# A sharp lens still gives a star's neighbours this share of its light (a Gaussian of σ = 0.4).
_LEAST_SPILL = 0.05
_TEXTURE = 0.05  # the share by which a surface itself varies from place to place


def repair_photosites(raw: RawImage, noise: float, find_hot: bool) -> None:
    """Replace bad samples, in place, by a mean of the nearest sound ones of their colour."""
    if len(raw.samples) > 1 or min(raw.shape) < 4 * _REACH:
        return
    _replace(raw, raw.bad_photosites)
    if find_hot:
        hot = _hot_photosites(raw, noise * raw.span)
        _replace(raw, hot)
        if hot.size:
            raw.notes.append(f"hot photosites repaired: {hot.shape[1]}")


def _hot_photosites(raw: RawImage, noise: float) -> Array:
    """The rows and columns of samples that stand far above their neighbours, and stand alone."""
    mosaic, (height, width) = raw.samples[0], raw.shape
    _, down, across = raw.pattern.shape
    margin = np.float32(_HOT_DEVIATIONS * noise - (_HOT_RATIO - 1) * raw.blacks.mean())

    def peaks(rows: slice) -> Array:
        band = mosaic[rows]
        highest = np.zeros_like(band)
        highest[:, across:] = band[:, :-across]
        np.maximum(highest[:, :-across], band[:, across:], out=highest[:, :-across])
        for shift in (-down, down):
            start, stop = max(rows.start + shift, 0), min(rows.stop + shift, height)
            part = highest[start - shift - rows.start :][: max(stop - start, 0)]
            np.maximum(part, mosaic[start : start + len(part)], out=part)
        limit = highest * np.float32(_HOT_RATIO)
        limit += margin
        return np.flatnonzero(band > limit) + rows.start * width

    places = np.array(np.divmod(np.concatenate(each_band(peaks, raw.shape)), width))
    # Places at one site of the pattern have the same colours around them.
    sites = places[0] % down * across + places[1] % across
    groups = [places[:, sites == site] for site in range(down * across)]
    parts = [group[:, part] for group in groups for part in slices(group.shape[1], _AT_ONCE)]
    hot = each(lambda part: part[:, _stands_alone(raw, part, noise)], parts)
    return np.hstack([places[:, :0], *hot])


def _stands_alone(raw: RawImage, places: Array, noise: float) -> Mask:
    """Whether no light spills from these peaks, as it does from anything seen through a lens."""
    _, down, across = raw.pattern.shape
    sites = 0, (places[0, 0] + _DOWN) % down, (places[1, 0] + _ACROSS) % across
    colours, gains = raw.pattern[sites], raw.balance[raw.pattern[sites]].astype(np.float32)
    light = (raw.samples[0][_windows(places, raw)] - raw.blacks[sites].astype(np.float32)) * gains
    alike = (colours == colours[_CENTRE]) & (_DISTANCE > 0) & (_DISTANCE < 3)
    spill = np.zeros(len(light))
    for colour in set(colours.tolist()):
        near, far = (colours == colour) * _NEARNESS, (colours == colour) & (_DISTANCE > 3)
        beside, around = (
            light @ (ring / max(ring.sum(), 1e-9)).astype(np.float32) for ring in (near, far)
        )
        by_chance = noise * raw.balance[colour] / 2 + _TEXTURE * around
        spill = np.maximum(spill, beside - around - by_chance)
    own, others = light[:, _CENTRE], light[:, alike]
    least = _HOT_RATIO * others.max(axis=1, initial=0) + _HOT_DEVIATIONS * noise * gains[_CENTRE]
    return (own > least) & (spill < _LEAST_SPILL * (own - others.sum(axis=1) / max(alike.sum(), 1)))


def _replace(raw: RawImage, places: Array) -> None:
    if not places.size:
        return
    mosaic, pattern = raw.samples[0], raw.pattern[0]
    is_bad = np.zeros(raw.shape, bool)
    is_bad[*places] = True
    for part in slices(places.shape[1], _AT_ONCE):
        y, x = _windows(places[:, part], raw)
        colours = pattern[y % pattern.shape[0], x % pattern.shape[1]]
        usable = (colours == colours[:, [_CENTRE]]) & ~is_bad[y, x]
        weights = usable * _NEARNESS
        mended = (mosaic[y, x] * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-30)
        mosaic[*places[:, part]] = np.rint(mended) if mosaic.dtype.kind == "u" else mended


def _windows(places: Array, raw: RawImage) -> tuple[Array, Array]:
    """The rows and columns around each place. Those outside move in by whole periods."""
    windows = []
    for centres, steps, length, period in zip(
        places, (_DOWN, _ACROSS), raw.shape, raw.pattern.shape[1:], strict=True
    ):
        reached = centres[:, None] + steps
        inward = period * -(-(2 * _REACH + 1) // period)  # past the window, so not onto the place
        reached[reached < 0] += inward
        reached[reached >= length] -= inward
        windows.append(reached)
    return windows[0], windows[1]
