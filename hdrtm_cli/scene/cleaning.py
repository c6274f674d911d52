"""From what a file stores to a scene that any operator can take."""

from dataclasses import replace

import numpy as np

from hdrtm_cli.arrays import LARGEST, Floats, Mask, brightest_channel
from hdrtm_cli.config import Settings
from hdrtm_cli.scene import colour
from hdrtm_cli.scene.model import Scene, Stored
from hdrtm_cli.threads import each_band


def clean(stored: Stored, settings: Settings) -> Scene:
    """Convert to Rec.709, repair bad values and settle alpha. It works in `stored`'s own arrays."""
    scene = Scene(**vars(stored))
    rgb = scene.rgb
    broken, infinite, negative = np.zeros((3, *scene.shape), bool)
    matrix = colour.to_rec709(colour.NAMED.get(settings.colorspace, stored.primaries))
    converts = not np.allclose(matrix, np.eye(3), atol=5e-4)

    def clean_band(rows: slice) -> bool:
        band = rgb[rows]
        sound = bool(band.min() >= 0 and band.max() <= LARGEST)  # NaN fails both
        if not sound:
            broken[rows] = ~np.isfinite(band).all(axis=2)
            infinite[rows] = np.isposinf(band).any(axis=2)
            band[broken[rows]] = 0
            negative[rows] = (band < 0).any(axis=2)
        if converts:
            wide = band.astype(np.float64)
            for channel, (red, green, blue) in enumerate(matrix):
                mixed = red * wide[..., 0] + green * wide[..., 1] + blue * wide[..., 2]
                band[..., channel] = mixed.clip(0, LARGEST)
        elif not sound:
            np.clip(band, 0, LARGEST, out=band)
        return sound

    valid = np.ones(scene.shape, bool)
    if not all(each_band(clean_band, rgb.shape)):
        # One negative channel is only a colour outside the gamut: such a pixel still counts.
        valid &= ~broken & ~(negative & (brightest_channel(rgb) == 0))
        _fill_from_neighbours(rgb, broken)
        rgb[infinite] = min(max(16 * float(rgb.max()), 1), LARGEST)
        scene.infinite = infinite if infinite.any() else None
        counts = {"NaN or infinite": broken.sum(), "negative": negative.sum()}
        found = " and ".join(f"{count} {kind}" for kind, count in counts.items() if count)
        scene.warnings += [f"repaired {found} pixels"] if found else []

    if stored.alpha is not None:
        valid &= _settle_alpha(scene, np.fmax(stored.alpha, 0).clip(max=1), settings.keep_alpha)
    return replace(
        scene,
        primaries=colour.REC709,
        valid=None if valid.all() or not valid.any() else valid,
        pixel_aspect=stored.pixel_aspect if 0.01 <= stored.pixel_aspect <= 100 else 1.0,
        panorama=stored.panorama if settings.panorama == "auto" else settings.panorama == "yes",
    )


def _fill_from_neighbours(rgb: Floats, holes: Mask) -> None:
    """Give each hole, now 0, the mean of the sound pixels around it."""
    y, x = np.nonzero(holes)
    total, count = np.zeros((len(y), 3)), np.zeros((len(y), 1))
    for down in (-1, 0, 1):
        for across in (-1, 0, 1):
            near = (y + down).clip(0, len(holes) - 1), (x + across).clip(0, holes.shape[1] - 1)
            total += rgb[near]
            count += ~holes[near][:, None]
    rgb[y, x] = total / np.maximum(count, 1)


def _settle_alpha(scene: Scene, alpha: Floats, keep: bool) -> Mask:
    """Make the colours straight or leave them over black; return where there is a picture."""
    scene.alpha = alpha if keep else None
    covered = alpha > 0
    if covered.all() and not keep:
        return covered
    if not keep:
        return covered | (brightest_channel(scene.rgb) > 0)
    # Dividing by less would only make noise of a pixel that nobody can see.
    with np.errstate(over="ignore"):
        scene.rgb /= np.where(covered, np.maximum(alpha, 1 / 1024), 1)[..., None]
    np.minimum(scene.rgb, LARGEST, out=scene.rgb)
    return covered
