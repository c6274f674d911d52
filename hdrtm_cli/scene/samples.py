"""Converting a file's samples to linear light, by its colour tags and `--colorspace`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Array, Floats, new_rgb
from hdrtm_cli.bands import each, each_band
from hdrtm_cli.config import Settings
from hdrtm_cli.resample import Canvas
from hdrtm_cli.scene import colour, curves
from hdrtm_cli.scene.colour import BY_OCIO, HLG, LINEAR, PQ, SRGB, Curve, Primaries, Space
from hdrtm_cli.scene.model import LinearImage


def from_samples(
    samples: Array,
    stated: Space,
    settings: Settings,
    bits: int = 0,
    alpha: Array | None = None,
    premultiplied: bool = False,
    reduction: int = 1,
) -> LinearImage:
    """Linear light from H × W × 1 or 3 samples. Planar float32 ones are converted in place.

    Integers use `bits` of their type, or all. Unless something says otherwise, they are in the sRGB
    curve and floats are linear. Opaque integers are averaged over blocks of side `reduction`.
    """
    integers = samples.dtype.kind in "ui"
    space, notes, warnings = choose_space(stated, SRGB if integers else LINEAR, settings)
    assert space.primaries and space.curve
    if alpha is not None:
        is_opaque = alpha.min() >= _white(alpha, bits)
        alpha = opaque(*alpha.shape) if is_opaque else normalised(alpha, bits)
    cover = None if alpha is None or is_opaque else alpha

    if (
        samples.dtype in (np.uint8, np.uint16)
        and not (space.profile or space.curve == BY_OCIO)
        and (cover is None or not premultiplied)
    ):
        canvas = Canvas(samples.shape[0], samples.shape[1], reduction if cover is None else 1)
        table = light_table(space.curve, _white(samples, bits), space.narrow)

        def convert(rows: slice, band: Floats) -> None:
            kernels.look_up(samples[rows], table, band)
            if space.curve == HLG:
                curves.apply_hlg_ootf(
                    band, colour.luminance_weights(space.primaries or colour.REC2020)
                )

        each(lambda rows: canvas.paint(rows, partial(convert, rows)), canvas.bands)
        rgb = canvas.rgb
    else:
        rgb = as_planar(samples, partial(normalised, bits=bits, narrow=space.narrow))
        warnings += _apply_eotf(rgb, space, cover if premultiplied else None, settings)
    if cover is not None and not premultiplied:
        with np.errstate(over="ignore", invalid="ignore"):
            rgb *= cover[..., None]

    image = LinearImage(rgb=rgb, primaries=space.primaries, notes=notes, warnings=warnings)
    image.alpha = cover if cover is not None or alpha is None else opaque(*rgb.shape[:2])
    image.white_stated = space.curve in (PQ, HLG)
    image.untagged = settings.colorspace == "auto" and not (stated.primaries or integers)
    if space.scrgb and not image.white_stated:
        _from_scrgb(image, bool(settings.view))
    return image


def move_white(image: LinearImage, nits: float, is_screenshot: bool) -> None:
    """Rescale absolute light so that 1 is `nits`, or else a screenshot's own SDR white."""
    origin = "from --sdr-white"
    if not nits and is_screenshot:
        from hdrtm_cli.scene.desktop import desktop_white

        nits, origin = desktop_white(image.rgb) or 0, "going by the desktop's flat white areas"
    if not nits:
        return
    image.notes.append(f"SDR white: {nits:.0f} cd/m², {origin}")
    with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is repaired later
        for light in image.rgb, image.out_of_gamut:
            if light is not None:
                light *= curves.WHITE_NITS / nits


def normalised(samples: Array, bits: int = 0, narrow: bool = False) -> Floats:
    """Float32, with 0 as black and 1 as the samples' white."""
    white = _white(samples, bits)
    with np.errstate(over="ignore", invalid="ignore"):  # repaired later
        if samples.dtype.kind == "f":
            return samples.astype(np.float32, copy=False)
        if narrow:
            return ((samples * np.float32(256 / (white + 1)) - 16) / 219).clip(0, 1).astype("f4")
        return np.divide(samples, white, dtype=np.float32)


def light_table(curve: Curve, white: int, narrow: bool) -> Floats:
    """The linear value of each code value from 0 to `white`."""
    codes = np.arange(white + 1) / white
    if narrow:
        codes = np.maximum(np.arange(white + 1) * 256 / (white + 1) - 16, 0) / 219
    return curves.eotf(codes, curve).astype(np.float32)


def as_planar(samples: Array, convert: Callable[[Array], Array] = np.asarray) -> Floats:
    """Grey or RGB samples in `new_rgb`'s layout: themselves if they are so, or a converted copy."""
    planes = np.moveaxis(samples, 2, 0)
    if planes.dtype == np.float32 and len(planes) == 3 and planes.flags.carray:
        return samples
    rgb = new_rgb(*samples.shape[:2])
    each_band(lambda rows: np.copyto(rgb[rows], convert(samples[rows])), rgb.shape)
    return rgb


def upright(pixels: Array, orientation: int) -> Array:
    """Undo a TIFF or EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)
    return pixels[:: -1 if down else 1, :: -1 if across else 1]


def as_stored(pixels: Array, orientation: int) -> Array:
    """The inverse of `upright`."""
    return upright(pixels, {6: 8, 8: 6}.get(orientation, orientation))


def opaque(height: int, width: int) -> Array:
    """An alpha of 1 everywhere that takes no memory."""
    return np.broadcast_to(np.float32(1), (height, width))


def choose_space(
    stated: Space, usual: Curve, settings: Settings
) -> tuple[Space, list[str], list[str]]:
    """The primaries and the curve to use, with notes that say why, and any warnings."""
    given = colour.from_setting(settings.colorspace)
    if given.curve == BY_OCIO:
        note = f"colour space: '{settings.colorspace}' of the OpenColorIO config"
        return Space(colour.WIDEST, BY_OCIO, narrow=stated.narrow), [note], []
    curve = given.curve or stated.curve or usual
    fallback = colour.REC2020 if curve in (PQ, HLG) else colour.REC709
    primaries = given.primaries or stated.primaries or fallback
    if stated.profile and settings.colorspace == "auto":
        notes = [f"{what}: by the tables of {stated.origin}" for what in ("primaries", "curve")]
        return stated._replace(primaries=colour.REC2020, curve=curve), notes, []

    def why(from_flag: object, from_file: object) -> str:
        if from_flag or from_file:
            return f"from {given.origin if from_flag else stated.origin}"
        return "as the file states none"

    name = colour.name_of(primaries)
    notes = [
        f"primaries: {name}, {why(given.primaries, stated.primaries)}",
        f"curve: {curve.name}, {why(given.curve, stated.curve)}",
    ]
    warnings = [
        f"unknown colour space: {tag}; taken as {name}, {curve.name}; --colorspace overrides"
        for tag in (stated.unknown if settings.colorspace == "auto" else ())
    ]
    return stated._replace(primaries=primaries, curve=curve, profile=b""), notes, warnings


def _white(samples: Array, bits: int) -> int:
    if samples.dtype.kind == "f":
        return 1
    return 2**bits - 1 if bits else int(np.iinfo(samples.dtype).max)


def _apply_eotf(rgb: Floats, space: Space, alpha: Floats | None, settings: Settings) -> list[str]:
    """In place; returns any warnings. Given `alpha`, the code values are premultiplied by it."""
    curve, primaries = space.curve or LINEAR, space.primaries or colour.REC709
    to_light: Callable[[Floats], Floats]
    warnings: list[str] = []
    if curve == BY_OCIO:
        from hdrtm_cli.scene.ocio import input_transform

        to_light, warnings = input_transform(settings)
    elif space.profile:
        to_light = partial(_through_profile, profile=space.profile, primaries=primaries)
    elif curve != LINEAR:
        weights = colour.luminance_weights(primaries)
        to_light = partial(curves.to_linear, curve=curve, weights=weights)
    else:
        return warnings

    def convert(rows: slice) -> None:
        cover = 1.0 if alpha is None else np.where(alpha[rows] > 0, alpha[rows], 1)[..., None]
        with np.errstate(all="ignore"):  # what is not finite is repaired later
            rgb[rows] = to_light(rgb[rows] / cover) * cover

    each_band(convert, rgb.shape)
    return warnings


def _through_profile(codes: Floats, profile: bytes, primaries: Primaries) -> Floats:
    from hdrtm_cli.scene.icc_tables import CONNECTION_SPACE, to_connection_space

    matrix = np.linalg.solve(colour.to_rec709(primaries), colour.to_rec709(CONNECTION_SPACE))
    return np.maximum(to_connection_space(codes, profile) @ matrix.T.astype(np.float32), 0)


def _from_scrgb(image: LinearImage, keep_gamut: bool) -> None:
    """Negative channels are how scRGB holds wide colours. They are no fault, so get no warning."""
    clips = image.primaries == colour.REC709
    if clips and keep_gamut:
        image.out_of_gamut = np.zeros_like(image.rgb)

    def scale(rows: slice) -> None:
        band = image.rgb[rows]
        with np.errstate(invalid="ignore"):  # what is not finite is repaired later
            band *= curves.SCRGB_NITS / curves.WHITE_NITS
            if image.out_of_gamut is not None:
                image.out_of_gamut[rows] = np.where(np.isfinite(band), np.minimum(band, 0), 0)
            if clips:
                np.maximum(band, 0, out=band)

    each_band(scale, image.rgb.shape)
    image.white_stated = True
