"""Converting decoded light to a valid `Scene`: Rec.709, finite, not negative, and known to be a
panorama or not.

The work goes by bands, and a mask's memory is touched only where a pixel needs marking.
"""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import LARGEST, Floats, Mask, brightest_channel
from hdrtm_cli.bands import each_band
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Notice, Topic
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.model import NO_MARGINS, LinearImage, Scene
from hdrtm_cli.scene.repairs import Faults


def clean(image: LinearImage, settings: Settings) -> Scene:
    """Convert to Rec.709, repair bad values and settle alpha. It works in `image`'s own arrays."""
    scene = Scene(**vars(image))
    rgb, faults = scene.rgb, Faults(scene.rgb)
    primaries = colour.from_setting(settings.colorspace).primaries or image.primaries
    matrix = colour.to_rec709(primaries)
    converts = not colour.is_identity(matrix)
    # A view maps the gamut itself. Pages of zeros take no memory until they are written to.
    out_of_gamut = np.zeros(
        (3, *scene.shape) if settings.view else (3, 0, 0), np.float32
    ).transpose(1, 2, 0)

    def clean_band(rows: slice) -> bool:
        band = rgb[rows]
        highest = band.max()
        sound = band.min() >= 0 and highest <= LARGEST  # NaN fails both
        if not sound:
            faults.mark(rows)
        if converts:
            kernels.transform(band, matrix, -LARGEST if settings.view else 0)
        if settings.view and band.min() < 0:
            np.clip(band, -LARGEST, 0, out=out_of_gamut[rows])
            scene.out_of_gamut = out_of_gamut
        if not sound or settings.view:
            np.clip(band, 0, LARGEST, out=band)
        if converts and scene.sdr is not None:
            kernels.transform(scene.sdr[rows], matrix, 0)
        return bool(highest > 0 or (not sound and band.any()))

    lit = any(each_band(clean_band, rgb.shape))
    scene.primaries = colour.REC709
    scene.infinite = faults.repair()
    scene.warnings += faults.warnings()
    if not lit and scene.infinite is None:
        scene.warnings.append(Notice(Topic.WHOLLY_BLACK, "the picture is wholly black"))

    left_out = faults.left_out
    if image.alpha is not None:
        _settle_alpha(scene, image.alpha, settings.keep_alpha, left_out)
    if left_out.any() and not left_out.all():
        scene.valid = np.logical_not(left_out, out=left_out)
    if not 0.01 <= scene.pixel_aspect <= 100:
        scene.pixel_aspect = 1.0
    _settle_panorama(scene, settings)
    return scene


def _settle_alpha(scene: Scene, alpha: Floats, keep: bool, left_out: Mask) -> None:
    """Unpremultiply the colours or leave them over black, and mark the empty background."""
    kept = scene.alpha = np.empty(scene.shape, np.float32) if keep else None

    def settle(rows: slice) -> int:
        band, cover = scene.rgb[rows], np.fmax(alpha[rows], 0).clip(max=1)
        if kept is None:
            if not cover.all():
                left_out[rows] |= (cover == 0) & (brightest_channel(band) == 0)
            return 0
        kept[rows] = cover
        left_out[rows] |= cover == 0
        # Dividing by less would only make noise of a pixel that nobody can see.
        divisor = np.where(cover > 0, np.maximum(cover, 1 / 1024), 1)[..., None]
        with np.errstate(over="ignore"):
            band /= divisor
            for companion in (scene.sdr, scene.out_of_gamut):
                if companion is not None:
                    companion[rows] /= divisor
        np.minimum(band, LARGEST, out=band)
        return int(np.count_nonzero((cover == 0) & (brightest_channel(band) > 0)))

    if hidden := sum(each_band(settle, scene.shape)):
        scene.warnings.append(
            f"--keep-alpha hides the light in {hidden} pixels whose alpha is 0; "
            "without it they show over black"
        )


def _settle_panorama(scene: Scene, settings: Settings) -> None:
    if settings.panorama != "auto":
        scene.panorama = scene.spherical = settings.panorama == "yes"
    elif scene.panorama:
        scene.spherical = True
        scene.notes.append("a panorama, as the file says")
    elif scene.margins == NO_MARGINS and edges_join(scene.rgb):
        # The published methods must keep their results, so they join edges only when told to.
        scene.panorama, scene.spherical = settings.traits.joins_panoramas, True
        scene.panorama_detected = True
        scene.notes.append("a panorama, as it is 2:1 and its edges join; --no-panorama overrides")


SMALLEST_HEIGHT = 16
MOST_ROWS = 128


def has_panorama_shape(height: int, width: int) -> bool:
    return height >= SMALLEST_HEIGHT and abs(width - 2 * height) <= 1


def edges_join(rgb: Floats) -> bool:
    """Whether a 2:1 picture runs on from its right edge into its left.

    The step across the seam must be like the steps beside it, and far smaller than the change over
    a sixteenth of the width. Plain backgrounds and vignettes have equal edges too, so the edges
    must also have some texture, and the sides must not mirror each other. The two edges of a
    symmetrical building share their texture, but less closely than neighbouring columns do.
    """
    height, width = rgb.shape[:2]
    if not has_panorama_shape(height, width):
        return False
    far = max(width // 16, 4)
    # Averaging down the columns keeps noise from hiding the step.
    run = max(height // MOST_ROWS, 1)
    columns = rgb[: height // run * run, [-1 - far, -3, -2, -1, 0, 1, 2, far]].astype(np.float64)
    columns = columns.reshape(-1, run, 8, 3).mean(axis=1)
    levels = np.log2(columns + 0.01 * columns.mean(axis=(1, 2), keepdims=True) + 1e-40)
    steps = np.abs(np.diff(levels, axis=1)).mean(axis=(0, 2))
    seam, beside, distant = steps[3], steps[[1, 2, 4, 5]].mean(), steps[[0, 6]].mean()
    mirrored = np.abs(levels[:, 0] - levels[:, 7]).mean()
    texture = np.diff(levels, axis=0)
    relief = np.abs(texture[:, 1:]) + np.abs(texture[:, :-1])
    # 0 for columns of the same texture, and 0.7 for unrelated ones.
    unlike = np.abs(np.diff(texture, axis=1)).mean(axis=(0, 2)) / (relief.mean(axis=(0, 2)) + 1e-9)
    return bool(
        seam <= 4 * beside + 0.02
        and beside > distant / (8 * far)
        and seam < 0.6 * min(distant, mirrored)
        and distant > 0.02
        and np.median(relief[:, 3]) > 0.002
        and unlike[3] < np.clip(1.7 * unlike[[1, 2, 4, 5]].mean(), 0.3, 0.55)
    )
