"""From a file's samples to linear light, by what the file and `--colorspace` say of them."""

from typing import Literal

import numpy as np

from hdrtm_cli.arrays import Array, new_rgb
from hdrtm_cli.config import Settings
from hdrtm_cli.scene import colour, spaces
from hdrtm_cli.scene.model import Stored
from hdrtm_cli.scene.spaces import HLG, LINEAR, PQ, SRGB, Curve, Space
from hdrtm_cli.threads import each_band

Alpha = Literal["straight", "premultiplied", "none"]


def interpret(stored: Stored, stated: Space, settings: Settings) -> Stored:
    """Undo the curve of float values, in place. They are linear unless something says otherwise."""
    curve = _choose(stored, stated, LINEAR, settings)
    _undo_curve(stored, curve)
    return stored


def from_samples(
    samples: Array, stated: Space, settings: Settings, bits: int = 0, alpha: Alpha = "straight"
) -> Stored:
    """`samples` are grey or RGB, perhaps with `alpha`. Integers use `bits` of their type, or all.

    Integers are taken to be in the sRGB curve unless something says otherwise.
    """
    samples = np.atleast_3d(samples)
    colours = 3 if samples.shape[2] >= 3 else 1
    integers = samples.dtype.kind in "ui"
    white = 1 if not integers else 2**bits - 1 if bits else np.iinfo(samples.dtype).max
    stored = Stored(rgb=new_rgb(*samples.shape[:2]))
    curve = _choose(stored, stated, SRGB if integers else LINEAR, settings)
    if alpha != "none" and samples.shape[2] > colours:
        stored.alpha = _alpha(samples[..., colours], white)
    premultiplied = alpha == "premultiplied" and stored.alpha is not None

    if samples.dtype.kind == "u" and samples.itemsize <= 2 and not premultiplied:
        _look_up(stored, samples[..., :colours], white, curve, stated.narrow)
    else:

        def copy(rows: slice) -> None:
            with np.errstate(over="ignore", invalid="ignore"):  # repaired later
                stored.rgb[rows] = samples[rows, :, :colours]
                if integers:
                    stored.rgb[rows] /= white

        each_band(copy, samples.shape)
        _undo_curve(stored, curve, premultiplied)
    if stored.alpha is not None and not premultiplied and not stored.alpha.min() >= 1:
        with np.errstate(over="ignore", invalid="ignore"):
            stored.rgb *= stored.alpha[..., None]
    return stored


def upright(pixels: Array, orientation: int) -> Array:
    """Undo a TIFF or Exif orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)
    return pixels[:: -1 if down else 1, :: -1 if across else 1]


def opaque(height: int, width: int) -> Array:
    """An alpha of 1 everywhere that takes no memory."""
    return np.broadcast_to(np.float32(1), (height, width))


def _alpha(samples: Array, white: int) -> Array:
    if samples.min() >= white:
        return opaque(*samples.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.divide(samples, white, dtype=np.float32)


def _choose(stored: Stored, stated: Space, usual: Curve, settings: Settings) -> Curve:
    """Settle the primaries and the curve, and say why."""
    given = spaces.from_setting(settings.colorspace)
    curve = given.curve or stated.curve or usual
    for_screens = curve in (PQ, HLG)
    fallback = spaces.REC2020 if for_screens else spaces.REC709
    stored.primaries = given.primaries or stated.primaries or fallback
    stored.white_stated = for_screens

    def why(from_flag: object, from_file: object) -> str:
        if from_flag or from_file:
            return f"from {given.origin if from_flag else stated.origin}"
        return "as the file states none"

    name = colour.name_of(stored.primaries)
    stored.notes += [
        f"primaries: {name}, {why(given.primaries, stated.primaries)}",
        f"curve: {curve.name}, {why(given.curve, stated.curve)}",
    ]
    if settings.colorspace == "auto":
        stored.warnings += [
            f"unknown colour space: {tag}; taken as {name}, {curve.name}; --colorspace overrides"
            for tag in stated.unknown
        ]
    return curve


def _look_up(stored: Stored, samples: Array, white: int, curve: Curve, narrow: bool) -> None:
    from hdrtm_cli.scene import curves

    codes = np.arange(white + 1) / white
    if narrow:
        codes = np.maximum(np.arange(white + 1) * 256 / (white + 1) - 16, 0) / 219
    table = curves.undo_each(codes, curve).astype(np.float32)
    weights = colour.luminance_weights(stored.primaries)

    def convert(rows: slice) -> None:
        band = stored.rgb[rows]
        for channel in range(3):
            source = samples[rows, :, channel % samples.shape[2]]
            table.take(source, mode="clip", out=band[..., channel])
        if curve == HLG:
            band[:] = curves.hlg_display_light(band, weights)

    each_band(convert, samples.shape)


def _undo_curve(stored: Stored, curve: Curve, premultiplied: bool = True) -> None:
    if curve == LINEAR:
        return
    from hdrtm_cli.scene import curves

    weights = colour.luminance_weights(stored.primaries)

    def convert(rows: slice) -> None:
        cover: Array | float = 1.0
        if premultiplied and stored.alpha is not None:
            cover = np.where(stored.alpha[rows] > 0, stored.alpha[rows], 1)[..., None]
        with np.errstate(all="ignore"):  # what is not finite is repaired later
            stored.rgb[rows] = curves.to_linear(stored.rgb[rows] / cover, curve, weights) * cover

    each_band(convert, stored.rgb.shape)
