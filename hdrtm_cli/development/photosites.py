"""Bad photosites: those that the file lists, and hot ones found in the picture."""

import numpy as np

from hdrtm_cli.arrays import Array, Floats, Mask
from hdrtm_cli.bands import each, each_band, slices
from hdrtm_cli.development.model import RawImage

_REACH = 4
_DOWN, _ACROSS = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1)
_DISTANCE = np.hypot(_DOWN, _ACROSS)
_NEARNESS = np.where(_DISTANCE > 0, np.maximum(_DISTANCE, 1) ** -8.0, 0).astype(np.float32)
_AT_ONCE = 2048  # photosites

# A hot photosite exceeds its brightest like neighbour by this factor and these noise deviations.
_HOT_RATIO, _HOT_DEVIATIONS = 1.5, 6
# A sharp lens still gives a star's neighbours this share of its light (a Gaussian of σ = 0.42).
_LEAST_SPILL = 0.06


def repair_photosites(raw: RawImage, noise: float, find_hot: bool) -> None:
    """Replace bad samples, in place, by a mean of the nearest sound ones of their colour."""
    if len(raw.samples) > 1 or min(raw.shape) <= 2 * _REACH:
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
    parts = [places[:, part] for part in slices(places.shape[1], _AT_ONCE)]
    hot = each(lambda part: part[:, _stands_alone(raw, part, noise)], parts)
    return np.hstack([places[:, :0], *hot])


def _stands_alone(raw: RawImage, places: Array, noise: float) -> Mask:
    """Whether no light spills from these peaks, as it does from anything seen through a lens."""
    y, x = _windows(places, raw.shape)
    site = 0, y % raw.pattern.shape[1], x % raw.pattern.shape[2]
    colours = raw.pattern[site]
    light = (raw.samples[0, y, x] - raw.blacks[site]) * raw.balance[colours]
    own, own_colour = light[:, len(_DISTANCE) // 2], colours[:, len(_DISTANCE) // 2]
    alike = (colours == own_colour[:, None]) & (_DISTANCE > 0) & (_DISTANCE < 3)
    brightest = np.where(alike, light, -np.inf).max(axis=1)
    spill = np.zeros_like(own)
    for colour in set(raw.pattern.flat):
        near = _mean(light, (colours == colour) * _NEARNESS)
        far = _mean(light, (colours == colour) & (_DISTANCE > 3))
        spill = np.maximum(spill, near - far - noise * raw.balance[colour] / 2)
    excess = own - _mean(light, alike)
    is_peak = own > _HOT_RATIO * brightest + _HOT_DEVIATIONS * noise * raw.balance[own_colour]
    return is_peak & (spill < _LEAST_SPILL * excess)


def _replace(raw: RawImage, places: Array) -> None:
    if not places.size:
        return
    mosaic, pattern = raw.samples[0], raw.pattern[0]
    is_bad = np.zeros(raw.shape, bool)
    is_bad[*places] = True
    for part in slices(places.shape[1], _AT_ONCE):
        y, x = _windows(places[:, part], raw.shape)
        colours = pattern[y % pattern.shape[0], x % pattern.shape[1]]
        usable = (colours == colours[:, [len(_DISTANCE) // 2]]) & ~is_bad[y, x]
        mended = _mean(mosaic[y, x], usable * _NEARNESS)
        mosaic[*places[:, part]] = np.rint(mended) if mosaic.dtype.kind == "u" else mended


def _windows(places: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
    """The rows and columns around each place. What lies outside is mirrored about the place."""

    def around(centres: Array, steps: Array, length: int) -> Array:
        reached = centres[:, None] + steps
        return np.where((reached >= 0) & (reached < length), reached, reached - 2 * steps)

    return around(places[0], _DOWN, shape[0]), around(places[1], _ACROSS, shape[1])


def _mean(values: Array, weights: Array) -> Floats:
    return (values * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-30)
